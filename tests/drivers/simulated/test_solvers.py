"""Both solvers give the recursion, whatever the blocks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter, lfiltic

from livecal_drivers.simulated.solvers import Banded, SlowDecay, solver

KICKS = np.random.default_rng(1).standard_normal(70_000)
RECENT = np.array([-2.0, 3.0])


@pytest.mark.parametrize(
    ("a", "kind"),
    [
        ((1, -1.0, 0), SlowDecay),
        ((1, -0.9999, 0), SlowDecay),
        ((1, -0.93, 0), SlowDecay),
        ((1, -0.92, 0), Banded),
        ((1, 0, 0), Banded),
        ((1, -1.8, 0.95), Banded),
    ],
)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, len(KICKS)), max_size=6), st.sampled_from([1e-30, 1, 1e30]))
def test_any_blocks_give_the_same_solution(a, kind, cuts, scale):
    whole, pieces = (solver(a, RECENT * scale) for _ in range(2))
    solved = whole.solve(KICKS * scale)
    expected = lfilter([1], a, KICKS, zi=lfiltic([1], a, RECENT[::-1]))[0]
    assert type(whole) is kind
    assert abs(solved / scale - expected).max() < 1e-11 * expected.std()
    blocks = np.split(KICKS * scale, sorted([1, 2, len(KICKS) - 1, *cuts]))
    assert np.array_equal(np.concatenate([pieces.solve(block) for block in blocks]), solved)
    assert np.array_equal(pieces.recent, solved[-2:])
