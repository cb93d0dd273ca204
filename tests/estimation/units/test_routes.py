"""Stiffness and sensitivity by every route, their errors, and the limits of each."""

import math

import numpy as np
import pytest

from tests.estimation.helpers import (
    DIFFUSION,
    DRAG,
    DRIVE,
    RATE,
    STIFFNESS,
    WATER,
    assert_flagged,
    assert_right,
    bead,
    codes,
    exact,
    fit,
    lever,
    values,
)


def test_passive_values_units_and_errors():
    result = exact([500, 1.0], model="bead", bead_diameter_um=1, **WATER)
    names = ["stiffness", "sensitivity", "force_per_volt"]
    assert values(result, *names) == pytest.approx([STIFFNESS, 660.8813, 19.56791], rel=1e-5)
    assert [result.params[name].unit for name in names] == ["pN/nm", "nm/V", "pN/V"]
    relative = np.array(result.covariance) / np.outer(*2 * [values(result, *result.params)])
    fc, diffusion, shared = relative[0, 0], relative[1, 1], relative[0, 1]
    expected = [fc, diffusion / 4, fc + diffusion / 4 - shared]
    assert relative.diagonal()[2:] == pytest.approx(expected, rel=1e-8, abs=0)
    assert result.calibration["method"] == "passive"


def test_a_wall_enters_once():
    near = {"model": "bead", "bead_diameter_um": 1, "wall_distance_um": 1, **WATER}
    assert values(exact([500, 1.0], **near), "stiffness") == pytest.approx([0.04104152], rel=1e-5)
    axial = exact([500, 1.0], axial=True, **near)
    assert values(axial, "stiffness") == pytest.approx([2.124801 * STIFFNESS], rel=1e-5)
    bulk = exact([500, 1.0], hydrodynamics=True, **near)
    assert values(bulk, "stiffness") == pytest.approx([STIFFNESS], rel=1e-5)


@pytest.mark.parametrize(("unit", "gain"), [("m", 1e-6), ("um", 1), ("nm", 1e3)])
def test_length_units_need_no_bead_size(unit, gain):
    result = fit(bead(diffusion=DIFFUSION, gain=gain), signal_unit=unit, temperature_c=25)
    assert_right(result, stiffness=STIFFNESS, drag=DRAG)
    assert result.params["D"].unit == f"{unit}^2/s"
    assert "sensitivity" not in result.params


def test_systematic_errors_stand_apart():
    chosen = {"model": "bead", "bead_diameter_um": 1, "temperature_c": 25}
    plain = exact([500, 1.0], **chosen).params["stiffness"]
    uncertain = exact([500, 1.0], bead_diameter_sigma_um=0.03, temperature_sigma_c=1, **chosen)
    stiffness = uncertain.params["stiffness"]
    assert plain.systematic is None
    assert uncertain.params["fc"].systematic is None
    assert stiffness.sigma == plain.sigma
    assert stiffness.systematic / stiffness.value == pytest.approx(
        math.hypot(0.03, 0.0228), rel=0.01
    )


def test_the_diameter_also_moves_a_hydrodynamic_fit():
    samples = bead(hydrodynamics=True, bead_diameter_um=4)
    chosen = {"hydrodynamics": True, "temperature_c": 22}
    result = fit(samples, bead_diameter_um=4, bead_diameter_sigma_um=0.04, **chosen)
    moved = fit(samples, bead_diameter_um=4.04, **chosen)
    for name in ("fc", "stiffness", "sensitivity"):
        change = abs(moved.params[name].value - result.params[name].value)
        assert result.params[name].systematic == pytest.approx(change, rel=0.1)


def test_a_missing_temperature_is_said_and_shows_in_the_systematic_error():
    result = fit(bead(), bead_diameter_um=1)
    assert "temperature_assumed" in codes(result)
    assert result.params["stiffness"].systematic > 0.05 * result.params["stiffness"].value


@pytest.mark.parametrize("drive_hz", [13 * RATE / 8192, 13.5 * RATE / 8192, 31.7])
def test_active_calibration_on_and_between_bins(drive_hz):
    drive = {"drive_hz": drive_hz, "drive_amplitude_nm": 2000}
    result = fit(bead(40, diffusion=DIFFUSION, gain=2, **drive), temperature_c=25, **drive)
    assert_right(result, sensitivity=500, stiffness=STIFFNESS, drag=DRAG)
    assert result.calibration["method"] == "active"


def test_active_calibration_from_a_stage_channel():
    samples = bead(20, diffusion=DIFFUSION, gain=2, **DRIVE)
    noise = np.random.default_rng(1).normal(0, 1e-3, len(samples))
    stage = 3 + 0.02 * np.sin(2 * np.pi * 31.7 / RATE * np.arange(len(samples))) + noise
    result = fit(samples, stage=stage, stage_nm_per_v=1e4, temperature_c=25)
    assert result.calibration["drive_hz"] == pytest.approx(31.7, rel=1e-3)
    assert result.calibration["drive_amplitude_nm"] == pytest.approx(200, rel=1e-3)
    assert_right(result, sensitivity=500, stiffness=STIFFNESS)
    assert_flagged(fit(samples, stage=noise, stage_nm_per_v=1e4), "no_drive_peak")


def test_a_missing_or_misplaced_drive_is_an_error():
    missing = fit(bead(diffusion=DIFFUSION), **DRIVE)
    assert (missing.status, codes(missing)[0], missing.params) == ("failed", "no_drive_peak", {})
    strong = bead(diffusion=DIFFUSION, drive_hz=32.7, drive_amplitude_nm=2000)
    assert_flagged(fit(strong, **DRIVE), "drive_frequency")
    untapered = fit(strong, drive_hz=32.7, drive_amplitude_nm=2000, window="rectangular")
    assert_flagged(untapered, "leakage")


LEVER = [2e4, 50, 98.69604]
AIR = {"model": "cantilever", "temperature_c": 25, "viscosity_pa_s": 1.86e-5}


@pytest.mark.parametrize(
    ("kind", "factor", "stiffness"),
    [("static", 0.8174, 0.08568264), ("dynamic", 0.9707, 0.1017521)],
)
def test_equipartition_takes_the_right_mode_factor(kind, factor, stiffness):
    result = exact(LEVER, invols_nm_per_v=50, invols_kind=kind, invols_sigma_nm_per_v=1, **AIR)
    found = result.params["stiffness"]
    assert (found.value, found.unit) == (pytest.approx(stiffness, rel=1e-5), "N/m")
    assert found.systematic == pytest.approx(0.04 * stiffness, rel=1e-3)
    assert result.calibration["mode_factor"] == factor


def test_sader_gives_stiffness_and_sensitivity_without_contact():
    result = exact(LEVER, length_um=200, width_um=30, fluid_density_kg_m3=1.18, **AIR)
    found = values(result, "stiffness", "sensitivity", "sensitivity_dynamic")
    assert found == pytest.approx([0.08845971, 49.20890, 53.62519], rel=1e-5)
    assert (result.status, result.calibration["method"]) == ("ok", "sader")


def test_sader_is_flagged_at_low_q():
    result = fit(lever(q=2), "cantilever", length_um=200, width_um=30, fluid="water")
    assert_flagged(result, "sader_invalid")
