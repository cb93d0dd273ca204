"""Saves a run to disk: a log of its results and, on request, its raw samples."""
