"""Runs the other stages on a stream of samples, a recording or a finished spectrum."""
