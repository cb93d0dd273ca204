"""Stage 4: from fitted parameters to stiffness and sensitivity, with their errors."""
