import os

# Set before NumPy loads, and inherited by notebook kernels. The matrices are small, so more threads only slow them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)
