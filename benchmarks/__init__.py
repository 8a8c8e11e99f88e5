"""Simulation studies and timings. Run each with ``python -m benchmarks.<name>``."""

import os

# One BLAS thread, for tsdiag and its peers alike; the studies use processes instead.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
