"""A cantilever's fundamental is found, or the way to it is named."""

import re

import numpy as np
import pytest

from tests.estimation.helpers import (
    assert_flagged,
    assert_right,
    fit,
    is_masked,
    lever,
)


def test_an_under_resolved_peak_names_a_segment_length_that_works():
    samples = lever(120, q=300)
    result = fit(samples, "cantilever", segment_length=4096)
    assert_flagged(result, "under_resolved")
    length = int(re.search(r"segment_length = (\d+)", result.warnings[0].message)[1])
    assert_right(fit(samples, "cantilever", segment_length=length), f0=2000, Q=300, D=1)


@pytest.mark.parametrize("q", [1, 3, 100])
@pytest.mark.parametrize("trouble", ["none", "flicker", "second mode", "mains", "floor"])
def test_the_fundamental_is_found_unaided(q, trouble):
    peak = 1 / (np.pi * 1000) ** 2
    signal = {
        "none": {},
        "flicker": {"flicker_noise": 100 * peak / q},
        "second mode": {"second_f0_hz": 6270, "second_q": 300, "second_diffusion": 200},
        "mains": {"lines": [[50, 0.1], [150, 0.03]]},
        "floor": {"noise_floor": peak / 30},
    }[trouble]
    result = fit(lever(30, f0_hz=1000, q=q, **signal), "cantilever")
    assert result.fit_range_hz[0] < 1000 < result.fit_range_hz[1] < 6000
    assert_right(result, f0=1000, Q=q, D=1)
    assert not is_masked(result, 1000)
