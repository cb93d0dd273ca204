"""Stage 5: whether a fit can be trusted, and what is wrong with it if not."""
