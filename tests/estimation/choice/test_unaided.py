"""Instruments that nobody describes: a quick, seeded part of benchmarks/unaided.py, and cases."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import livecal
from benchmarks import instruments, unaided
from livecal_drivers.simulated import simulate
from tests.estimation.helpers import RATE, assert_right, bead, codes, fit, lever

HYDRODYNAMIC = {"hydrodynamics": True, "bead_diameter_um": 3, "viscosity_pa_s": 1e-3}
SIZE = {"bead_diameter_um": 3, "viscosity_pa_s": 1e-3, "temperature_c": 22}


@pytest.mark.parametrize(
    ("name", "runs"),
    [
        ("traps, 10 s", 16),
        ("traps, 1 s", 12),
        ("rough traps, 10 s", 4),
        ("cameras", 12),
        ("levers in air", 3),
        ("levers in water", 3),
    ],
)
def test_random_instruments(name, runs):
    row = next(row for row in unaided.ROWS if row.name == name)
    outcomes = [row.run(seed) for seed in range(runs)]
    found = unaided.tally(row, outcomes)
    assert found.misses() == []
    assert found.ok >= 0.85 * runs
    assert found.wrong_seeds == []
    assert 0.6 < np.std([z for outcome in outcomes for z in outcome.z.values()]) < 1.5


def test_a_clean_bead_keeps_the_closed_form_and_a_small_total():
    samples = bead()
    result, plain = fit(samples), fit(samples, auto_model=False)
    assert result.method == "closed_form"
    assert result.params == plain.params
    fc = result.params["fc"]
    assert fc.sigma < fc.total < 0.03 * 500
    assert result.found == {"aliasing": True, "fit_range_hz": list(result.fit_range_hz)}
    assert plain.found == {}


def test_total_holds_the_inputs_errors():
    stiffness = fit(bead(), bead_diameter_um=1, bead_diameter_sigma_um=0.1).params["stiffness"]
    assert stiffness.total > np.hypot(stiffness.sigma, stiffness.systematic) > 0.1 * stiffness.value


@pytest.mark.parametrize(
    "signal",
    [
        {"noise_floor": 3e-11},
        {"flicker_noise": 5e-7},
        {"second_fc_hz": 100, "second_diffusion": 0.01},
        {"second_fc_hz": 2500, "second_diffusion": 0.04},
        {"diode_hz": 1.5e5, "diode_alpha": 0.5},
    ],
)
def test_total_holds_a_fault_too_slight_to_see(signal):
    results = [fit(bead(seed=seed, **signal)) for seed in range(6)]
    for result in (result for result in results if result.status == "ok"):
        for name, truth in {"fc": 500, "D": 1}.items():
            assert abs(result.params[name].value - truth) < 3 * result.params[name].total
    assert sum(result.status == "ok" for result in results) >= 5


@pytest.mark.parametrize(
    ("signal", "key", "value"),
    [
        ({"diode_hz": 6e3, "diode_alpha": 0.4}, "diode_hz", 6e3),
        ({"highpass_hz": 25}, "highpass_hz", 25),
        ({"bumps": [[150, 3, 2e-6]]}, "bumps_hz", [150]),
        ({"second_fc_hz": 80, "second_diffusion": 0.04}, "second_corner_hz", 80),
        ({"aliasing": False}, "aliasing", False),
        ({"noise_floor": 1e-8}, "noise_floor", True),
        ({"drift": 0.01}, "slow_noise", True),
        ({"lowpass_hz": 5e3, "lowpass_order": 8, "noise_floor": 1e-9}, "smooth_gain", True),
    ],
)
def test_a_part_is_found_and_named(signal, key, value):
    result = fit(bead(20, **HYDRODYNAMIC, **signal), **SIZE)
    assert_right(result, fc=500, D=1)
    assert result.found[key] == pytest.approx(value, rel=0.3)
    assert result.found["hydrodynamics"]
    assert result.found_text.startswith("hydrodynamics")


def test_a_filter_far_below_the_nyquist_frequency_shortens_the_range():
    samples = simulate(2**20, 2e5, 1, fc_hz=300, lowpass_hz=1e4, lowpass_order=8, noise_floor=1e-12)
    result = livecal.fit(samples, 2e5, model="bead")
    assert_right(result, fc=300, D=1)
    assert result.found["fit_range_hz"][1] < 1e4


@pytest.mark.parametrize(("corner_hz", "status"), [(1000, "unreliable"), (2500, "ok")])
def test_a_slow_filter_is_modelled_or_else_flagged(corner_hz, status):
    samples = simulate(2**20, 5e4, 1, fc_hz=500, lowpass_hz=corner_hz, noise_floor=1e-12)
    result = livecal.fit(samples, 5e4, model="bead")
    assert (result.status, codes(result)) == (status, ["fc_near_diode"])
    assert result.found["lowpass_hz"] == pytest.approx(corner_hz, rel=0.15)
    assert result.params["fc"].value == pytest.approx(500, rel=0.08)


def test_filtered_noise_is_neither_a_bead_nor_a_lever():
    white = np.random.default_rng(1).standard_normal((2, 2**18))
    slow = np.exp(-2 * np.pi * 6e3 / 1e5)
    through_a_diode = 0.4 * white[0] + 0.6 * lfilter([1 - slow], [1, -slow], white[0])
    assert codes(livecal.fit(through_a_diode, 1e5, model="bead")) == ["fc_near_diode"]
    through_a_filter = lfilter(*butter(4, 0.2), white[0]) + 0.01 * white[1]
    assert livecal.fit(through_a_filter, 1e5, model="cantilever").status != "ok"


def test_a_bead_of_unknown_size_gets_hydrodynamics():
    result = fit(bead(30, **HYDRODYNAMIC), viscosity_pa_s=1e-3)
    assert_right(result, fc=500, D=1)
    assert result.found["hydrodynamic_diameter_um"] == pytest.approx(3, abs=1)


def test_found_hydrodynamics_leave_fc_the_local_one_near_a_wall():
    samples, chosen = bead(20, **HYDRODYNAMIC, wall_distance_um=6), SIZE | {"wall_distance_um": 6}
    found, stated = fit(samples, **chosen), fit(samples, hydrodynamics=True, **chosen)
    assert found.found["hydrodynamics"]
    assert_right(found, stiffness=stated.params["stiffness"].value)
    assert_right(found, fc=500 / found.calibration["wall_factor"])


def test_a_drive_is_read_through_the_parts_that_were_found():
    drive = {"drive_hz": 31.7, "drive_amplitude_nm": 300}
    samples = bead(20, **HYDRODYNAMIC, **drive, highpass_hz=20, diffusion=0.14)
    assert_right(fit(samples, **SIZE, **drive), sensitivity=1000)


@pytest.mark.parametrize("seed", range(3))
def test_a_shutter_open_for_the_whole_frame(seed):
    samples = simulate(8000, 100, seed, fc_hz=18, diffusion=0.3, exposure_s=0.01)
    result = livecal.fit(samples, 100, model="bead", signal_unit="um")
    assert_right(result, fc=18, D=0.3)
    assert result.found["exposure_s"] == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_block_averages_of_a_corner_above_nyquist_are_never_ok(seed):
    signal = {"fc_hz": 600, "exposure_s": 1e-3, "second_fc_hz": 90, "second_diffusion": 0.03}
    assert livecal.fit(simulate(3000, 1000, seed, **signal), 1000, model="bead").status != "ok"


@pytest.mark.parametrize(
    "stated",
    [
        {"fit_range_hz": (30, 6000)},
        {"aliasing": True},
        {"noise_floor": True},
        {"diode": "fit"},
        {"hydrodynamics": True, "noise_floor": True, "diode": "fit"},
    ],
)
def test_a_stated_setting_stands_and_the_rest_is_still_found(stated):
    for seed in range(2):
        trap = instruments.trap(seed)
        result = livecal.fit(trap.samples(5), trap.rate, **trap.settings, **stated)
        assert_right(result, **trap.truth)
        assert not result.found.keys() & stated.keys()
        assert "noise_floor" in result.params or "noise_floor" not in stated
        if "fit_range_hz" in stated:
            assert result.fit_range_hz == pytest.approx(stated["fit_range_hz"], abs=10)


def test_a_part_that_is_stated_absent_is_not_added():
    result = fit(
        bead(**HYDRODYNAMIC, noise_floor=1e-9), **SIZE, hydrodynamics=False, noise_floor=False
    )
    assert not result.found.keys() & {"hydrodynamics", "noise_floor"}
    assert result.status != "ok"


def test_a_diode_that_the_data_cannot_fix_is_dropped_with_a_note():
    result = fit(bead(), diode="fit")
    assert_right(result, fc=500, D=1)
    assert codes(result) == ["diode_not_seen"]
    assert "diode_hz" not in result.params


def test_a_cantilevers_range_keeps_its_floor():
    samples, band = lever(noise_floor=3e-9), (1000, 3000)
    assert_right(fit(samples, "cantilever", fit_range_hz=band), f0=2000, Q=30, D=1)
    assert fit(samples, "cantilever", fit_range_hz=band, auto_model=False).status != "ok"


def test_the_wing_of_a_neighbouring_peak_is_modelled():
    samples = lever(30, second_f0_hz=2700, second_q=60, second_diffusion=0.5)
    result = fit(samples, "cantilever", fit_range_hz=(1500, 2350))
    assert_right(result, f0=2000, Q=30, D=1)
    assert result.found["other_peaks_hz"] == pytest.approx([2700], rel=0.01)


@pytest.mark.parametrize("chosen", [{}, {"memory_s": 3}])
def test_live_the_choice_holds_still(chosen):
    trap = instruments.trap(2)
    calibrator = livecal.Calibrator(trap.rate, **trap.settings, **chosen)
    results = [calibrator.result() for block in trap.blocks(15) if calibrator.push(block)][10:]
    assert {result.status for result in results} == {"ok"}
    models = [tuple(result.found) for result in results]
    assert sum(a != b for a, b in pairwise(models)) <= 2


def test_the_choice_does_not_hang_on_when_results_were_asked_for():
    samples = bead(8, **HYDRODYNAMIC, noise_floor=2e-9, drift=1e-3)
    eager, lazy = (livecal.Calibrator(RATE, model="bead", **SIZE) for _ in range(2))
    for block in np.split(samples, 40):
        eager.push(block)
        eager.prepare()
        eager.result()
    lazy.push(samples)
    assert eager.result().found["hydrodynamics"]
    assert eager.result() == lazy.result()
