"""Samples to spectra to parameters, errors and diagnostics. No I/O and no clock."""
