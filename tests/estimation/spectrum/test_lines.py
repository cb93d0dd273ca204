"""Interference is found and masked."""

import numpy as np
import pytest

from livecal.estimation.spectrum.lines import _high_bins
from tests.estimation.helpers import assert_right, bead, fit, is_masked, lever


@pytest.mark.parametrize(
    "lines",
    [[[50, 0.02], [100, 0.004], [150, 0.01]], [[7321.7, 0.003]], [[60, 3]], [[497, 0.01]]],
)
def test_lines_are_masked_and_listed(lines):
    samples = bead(lines=lines)
    result = fit(samples)
    assert_right(result, fc=500, D=1)
    assert all(is_masked(result, frequency_hz) for frequency_hz, _ in lines)
    assert fit(samples, auto_exclude=False, auto_model=False).status != "ok"


def test_a_comb_too_weak_to_see_line_by_line_is_masked():
    result = fit(bead(lines=[[60 * h, 0.001] for h in range(1, 9)]))
    assert all(is_masked(result, 60 * harmonic) for harmonic in range(1, 6))
    assert_right(result, fc=500, D=1)


def test_a_line_on_the_flank_of_a_resonance_is_masked_and_the_resonance_is_not():
    result = fit(lever(30, lines=[[2150, 0.001]]), "cantilever")
    assert is_masked(result, 2150)
    assert not is_masked(result, 2000)
    assert_right(result, f0=2000, Q=30, D=1)


@pytest.mark.parametrize("bins", [32, 33, 64, 95, 1000, 4094])
def test_no_bin_above_the_baseline_is_passed_over(bins):
    random = np.random.default_rng(bins)
    power = random.exponential(size=bins) * np.exp(random.normal(0, 0.4, bins).cumsum())
    starts = np.array([*range(0, bins - 31, 32), bins - 32])
    medians = [np.median(power[start : start + 32]) for start in starts]
    baseline = np.interp(np.arange(bins), starts + 15.5, medians)
    at, there = _high_bins(power, 2.0)
    assert at.tolist() == [i for i in range(1, bins - 1) if power[i] > 2 * baseline[i]]
    assert len(at) and there == pytest.approx(baseline[at])
