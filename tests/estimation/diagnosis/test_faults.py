"""Never a confident wrong number: each fault that is not modelled is named."""

import numpy as np
import pytest

from livecal_drivers.simulated import simulate
from tests.estimation.helpers import RATE, assert_flagged, assert_right, bead, codes, fit, lever

SPREAD = (2 * np.pi * 500) ** -0.5


@pytest.mark.parametrize(
    ("signal", "code"),
    [
        ({"clip": 2 * SPREAD}, "clipping"),
        ({"quantisation_step": SPREAD / 2}, "quantisation"),
        ({"quantisation_step": 3 * SPREAD}, "quantisation"),
        ({"noise_floor": 4e-10}, "noise_floor"),
        ({"noise_floor": 4e-8}, "noise_floor"),
        ({"drift": 0.01}, "drift"),
        ({"flicker_noise": 4e-5}, "drift"),
        ({"second_fc_hz": 100, "second_diffusion": 0.1}, "second_corner"),
        ({"diode_hz": 5e3, "diode_alpha": 0.5}, "roll_off"),
        ({"aliasing": False}, "anti_aliasing"),
        ({"fc_hz": 9000}, "corner_above_nyquist"),
        ({"fc_hz": 3}, "under_resolved"),
    ],
)
def test_a_fault_is_named_without_auto_model(signal, code):
    assert_flagged(fit(bead(**signal), auto_model=False), code)


@pytest.mark.parametrize(
    ("signal", "code"),
    [
        ({"clip": 2 * SPREAD}, "clipping"),
        ({"quantisation_step": 3 * SPREAD}, "quantisation"),
        ({"second_fc_hz": 100, "second_diffusion": 0.3}, "second_corner"),
        ({"fc_hz": 9000}, "corner_above_nyquist"),
    ],
)
def test_a_fault_that_no_model_cures_is_named(signal, code):
    assert_flagged(fit(bead(**signal)), code)


@pytest.mark.parametrize(
    ("chosen", "code"),
    [
        ({"aliasing": False, "auto_model": False}, "aliasing"),
        ({"fit_range_hz": (1500, 9000)}, "corner_below_range"),
        ({"fit_range_hz": (5, 200)}, "corner_above_range"),
        ({"window": "rectangular", "segment_length": 256}, "leakage"),
        ({"exclude_hz": [(0, 1e4)]}, "too_few_bins"),
        ({"diode": "fit", "auto_model": False}, "diode_not_seen"),
    ],
)
def test_a_wrong_setting_is_named(chosen, code):
    assert_flagged(fit(bead(), **chosen), code)


@pytest.mark.parametrize("model", ["bead", "cantilever"])
@pytest.mark.parametrize("waveform", ["white", "random_walk", "sine", "dead"])
def test_signals_that_are_not_thermal(model, waveform):
    for seed in range(3):
        result = fit(simulate(2**17, RATE, seed, waveform=waveform), model)
        assert_flagged(result, "dead_channel" if waveform == "dead" else "not_thermal")


def test_the_wrong_model_is_never_ok():
    assert fit(lever()).status != "ok"
    assert fit(bead(), "cantilever").status != "ok"


def test_a_slight_misfit_after_long_averaging_widens_the_error_bars():
    result = fit(bead(200, noise_floor=5e-11), auto_model=False)
    assert result.goodness["shape_p"] < 1e-4
    assert codes(result) == ["noise_floor"]
    assert_right(result, fc=500, D=1)
    assert result.params["D"].sigma > 5 * fit(bead(200)).params["D"].sigma


@pytest.mark.parametrize("size", np.geomspace(1e-4, 1e-3, 6))
@pytest.mark.parametrize("auto_exclude", [True, False])
def test_a_few_high_bins_never_leave_a_confident_wrong_number(size, auto_exclude):
    """The closed form weights them by their square, so a small misfit can move it far."""
    signal = {"drift": size} if auto_exclude else {"lines": [[333.3, 10 * size]]}
    for seed in range(4):
        result = fit(bead(seed=seed, **signal), auto_exclude=auto_exclude)
        if result.status == "ok":
            assert_right(result, fc=500, D=1)


def test_too_little_data_is_not_ok():
    assert fit(bead(0.02)).status != "ok"
    assert_flagged(fit(bead(0.001)), "too_few_spectra")
