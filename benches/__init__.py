"""Benchmarks of pointproc beside its peers. Run `python -m benches --help` from the checkout."""

import os

# Every figure is for one thread, and numerical libraries read these only as they load.
for _pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[_pool] = "1"
