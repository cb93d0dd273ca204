"""The threads that take samples from the source and turn them into results."""
