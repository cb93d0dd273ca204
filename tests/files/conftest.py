import numpy as np
import pytest

from tests.files.helpers import bead


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a recording of beads at 200 Hz (x) and 400 Hz (y)."""
    monkeypatch.chdir(tmp_path)
    np.savez("trap.npz", x=bead(2**15, seed=1), y=bead(2**15, fc=400, seed=2), fs=5000)
    return tmp_path
