"""Stage 2: the spectra that a bead or a cantilever should give through a real instrument."""
