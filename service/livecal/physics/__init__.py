"""Spectrum models, fluids, drag and stiffness, as pure functions in SI units."""
