import numpy as np
import pytest


def close(expected, rel=1e-5):
    return pytest.approx(expected, rel=rel, abs=0)


def at(*frequencies):
    return np.array(frequencies, dtype=float)
