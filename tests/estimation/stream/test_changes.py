"""A change of the signal is noticed, and none is imagined."""

import numpy as np
import pytest

import livecal
from tests.estimation.helpers import (
    RATE,
    assert_flagged,
    assert_right,
    bead,
    calibrated,
    lever,
)


def test_forgetting_follows_a_step_and_flags_the_mixture():
    calibrator = calibrated(bead(), memory_s=1, auto_reset=False)
    steady = calibrator.result().params["fc"].sigma / 500
    assert steady > 2 * calibrated(bead()).result().params["fc"].sigma / 500
    calibrator.push(bead(1.5, 2, fc_hz=900))
    assert_flagged(calibrator.result(), "signal_changed")
    calibrator.push(bead(12, 3, fc_hz=900))
    assert_right(calibrator.result(), fc=900, D=1)
    assert calibrator.epoch == 0


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("fc", [480, 720])
def test_a_step_of_20_per_cent_is_noticed_within_two_seconds(fc, seed):
    calibrator = calibrated(bead(5, seed, fc_hz=600))
    assert calibrator.epoch == 0
    calibrator.push(bead(2, seed + 100, fc_hz=fc))
    assert calibrator.epoch == 1
    assert "Hz" in calibrator.reset_reason
    calibrator.push(bead(5, seed + 200, fc_hz=fc))
    assert_right(calibrator.result(), fc=fc, D=1)


def test_a_bump_and_a_lost_signal_are_noticed():
    samples = bead(12)
    samples[100_000:100_200] += 0.3
    calibrator = calibrated(samples)
    assert calibrator.epoch >= 1
    assert_right(calibrator.result(), fc=500, D=1)
    calibrator.push(np.zeros(2 * RATE))
    assert_flagged(calibrator.result(), "dead_channel")
    calibrator.push(bead(5, 2))
    assert_right(calibrator.result(), fc=500, D=1)


def test_a_resonance_that_moves_is_noticed():
    calibrator = calibrated(lever(q=100), model="cantilever")
    calibrator.push(lever(12, 2, q=100, f0_hz=2030))
    assert calibrator.epoch == 1
    assert_right(calibrator.result(), f0=2030, Q=100)


@pytest.mark.parametrize("chosen", [{}, {"window": "rectangular", "segment_length": 1024}])
def test_steady_data_is_left_alone(chosen):
    result = calibrated(bead(120, fc_hz=100), **chosen).result()
    assert (result.epoch, result.masked_hz) == (0, ())


def test_a_recording_that_ends_unsteadily_gives_its_longest_stretch_flagged():
    result = livecal.fit(np.concatenate([bead(10), bead(0.7, 2) * 2]), RATE, model="bead")
    assert_flagged(result, "signal_changed")
    assert result.duration_s > 9
