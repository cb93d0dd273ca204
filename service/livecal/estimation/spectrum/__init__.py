"""Stage 1: from samples to an averaged power spectrum, and what shows in it without a model."""
