"""Long runs and timings. Run each from the checkout, as `python -m benchmarks.NAME`."""

import os

# Before numpy loads: small matrices gain nothing from threads, and worker processes share cores.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
