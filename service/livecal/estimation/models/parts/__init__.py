"""One file for each part of a model. `livecal.estimation.models.model` finds them all."""
