"""Stage 6: finds from a spectrum the parts of the instrument that the user has not stated."""
