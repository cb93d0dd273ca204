"""Bad settings and bad arrays get a sentence that names the cause and the cure."""

import numpy as np
import pytest

import livecal
from tests.estimation.helpers import RATE, assert_right, bead


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        ({"model": "spring"}, "'bead' or 'cantilever'"),
        ({"segment_lenght": 1024}, "did you mean segment_length"),
        ({"segment_length": 2**30}, "4194304 samples"),
        ({"bead_diameter_um": 0}, "µm"),
        ({"bead_diameter_um": 1e-6}, "µm"),
        ({"bead_diameter_um": True}, "must be a number"),
        ({"temperature_c": 298}, "not kelvin"),
        ({"temperature_c": float("nan")}, "finite"),
        ({"viscosity_pa_s": 0.89}, "Pa s"),
        ({"bead_diameter_um": 2, "wall_distance_um": 0.5}, "inside the bead"),
        ({"fit_range_hz": (500, 100)}, "low < high"),
        ({"fit_range_hz": (11e3, 12e3)}, "half the sample rate"),
        ({"fit_range_hz": (100, 101), "segment_length": 1024}, "raise segment_length"),
        ({"exclude_hz": [(i, i + 0.5) for i in range(65)]}, "at most 64"),
        ({"exposure_s": 2}, "longer than a frame"),
        ({"diode": "fixed"}, "diode_hz and diode_alpha"),
        ({"diode_hz": 8000}, "diode = 'fixed' or 'fit'"),
        ({"hydrodynamics": True}, "bead_diameter_um"),
        ({"method": "closed_form", "noise_floor": True}, "no closed form with noise_floor"),
        ({"length_um": 200, "width_um": 20}, "does not apply to a bead"),
        ({"drive_hz": 30}, "drive_amplitude_nm"),
    ],
)
def test_settings_are_refused(chosen, words):
    with pytest.raises(livecal.SettingsError, match=words):
        livecal.Calibrator(RATE, **{"model": "bead", **chosen})


@pytest.mark.parametrize("rate", [0, -1, float("nan"), "fast", None, True])
def test_rates_are_refused(rate):
    with pytest.raises(livecal.SettingsError, match="sample_rate_hz"):
        livecal.Calibrator(rate, model="bead")


@pytest.mark.parametrize("samples", [np.zeros((2, 50)), ["a"], [1j], 3.0, [[1], [1, 2]]])
def test_samples_are_refused_and_nothing_is_lost(samples):
    calibrator = livecal.Calibrator(RATE, model="bead")
    calibrator.push(bead(2))
    before = calibrator.result()
    with pytest.raises(livecal.InputError, match="samples must"):
        calibrator.push(samples)
    assert calibrator.result() == before


def test_integer_samples_do_not_overflow():
    counts = np.round(bead() * 3e5).astype(np.int16)
    assert_right(livecal.fit(counts, RATE, model="bead"), fc=500, D=9e10)


def test_settings_survive_a_round_trip():
    chosen = livecal.Settings.parse(
        {"model": "bead", "exclude_hz": [49, 51], "segment_length": 64.0}
    )
    assert chosen.exclude_hz == ((49, 51),)
    assert livecal.Settings.parse(chosen.to_dict()).to_dict() == chosen.to_dict()
