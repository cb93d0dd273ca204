"""Stage 3: the parameters with which a model best matches a spectrum, and their covariance."""
