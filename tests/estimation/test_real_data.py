"""Other laboratories' measurements, against what other programs made of them."""

import h5py
import numpy as np
import pytest

import livecal
from tests.checkout import DATA, needs_data
from tests.estimation.helpers import assert_flagged

pytestmark = needs_data


def values(result):
    return {name: found.value for name, found in result.params.items()}


@pytest.fixture(scope="module")
def large_bead():
    def fit(**chosen):
        with np.load(DATA / "bead-4400nm-78125hz.npz") as file:
            return livecal.fit(file["arr_0"], 78_125, model="bead", **chosen)

    return fit


PYLAKE = {
    "aliasing": False,
    "fit_range_hz": (100, 23_000),
    "diode": "fit",
    "bead_diameter_um": 4.4,
    "temperature_c": 20,
    "viscosity_pa_s": 1.002e-3,
}


def test_large_bead_closed_form(large_bead):
    result = large_bead(aliasing=False, fit_range_hz=(100, 2500), segment_length=4096)
    assert result.status == "ok"
    assert 640 <= values(result)["fc"] <= 660


def test_large_bead_with_a_diode(large_bead):
    result = large_bead(**PYLAKE)
    found = values(result)
    assert found["fc"] == pytest.approx(657, abs=32)
    expected = {"D": 1.83e-3, "diode_hz": 7900, "diode_alpha": 0.5, "sensitivity": 7290}
    for name, value in (expected | {"stiffness": 0.1715}).items():
        assert found[name] == pytest.approx(value, rel=0.04), name
    assert_flagged(result, "needs_hydrodynamics")


def test_large_bead_with_hydrodynamics(large_bead):
    result = large_bead(hydrodynamics=True, **PYLAKE)
    assert result.status == "ok"
    assert values(result)["fc"] == pytest.approx(748, abs=31)
    assert values(result)["stiffness"] == pytest.approx(0.195, rel=0.04)


def test_large_bead_with_no_settings_names_the_filter_and_masks_the_line(large_bead):
    result = large_bead()
    assert_flagged(result, "anti_aliasing")
    assert any(low < 31_250 < high for low, high in result.masked_hz)


def test_low_corner_is_right_over_the_whole_range():
    chosen = {"model": "bead", "hydrodynamics": True, "bead_diameter_um": 4.34, "temperature_c": 28}
    chosen |= {"diode": "fixed", "diode_hz": 14_613.94, "diode_alpha": 0.431786}
    with np.load(DATA / "bead-low-fc-spectrum.npz") as file:
        spectrum = file["frequency"], file["power"], 100
    result = livecal.fit_spectrum(*spectrum, noise_floor=True, **chosen)
    assert result.status == "ok"
    assert values(result)["fc"] == pytest.approx(137.4, abs=6.7)
    assert values(result)["D"] == pytest.approx(6.50e-4, rel=0.04)
    assert values(result)["stiffness"] == pytest.approx(0.0294, rel=0.04)
    assert_flagged(livecal.fit_spectrum(*spectrum, **chosen), "noise_floor")


@pytest.mark.parametrize(("column", "fc"), [(1, 239), (3, 199), (5, 439), (7, 393)])
def test_dual_trap_spectra(column, fc):
    text = (DATA / "dual-trap-spectra.txt").read_text(encoding="utf-8")
    table = np.loadtxt(text.partition("aodYFit")[2].splitlines())
    spectrum = table[:, 0], table[:, column], 125
    chosen = {"model": "bead", "fit_range_hz": (10, 10_000)}
    result = livecal.fit_spectrum(*spectrum, noise_floor=True, **chosen)
    assert values(result)["fc"] == pytest.approx(fc, rel=0.04)
    assert_flagged(livecal.fit_spectrum(*spectrum, **chosen), "noise_floor")


@pytest.mark.parametrize("length", [None, 128, 512, 1024])
@pytest.mark.parametrize("aliasing", [True, False])
def test_undersampled_trap_is_not_a_confident_wrong_number(length, aliasing):
    text = (DATA / "dual-trap-undersampled.txt").read_text(encoding="utf-8")
    samples = np.loadtxt(text.partition("TrackingReferenceTime")[2].splitlines(), usecols=0)
    result = livecal.fit(samples, 1000, model="bead", segment_length=length, aliasing=aliasing)
    assert result.status in ("unreliable", "failed")


def test_cantilever_in_water():
    table = np.loadtxt(DATA / "cantilever-in-water.tnd", encoding="utf-8")
    spectrum = table[:, 0], table[:, 2]
    given = {"noise_floor": True, "fit_range_hz": (5e3, 50e3)}
    for chosen, f0, q in ((given, 24_850, 2.09), ({}, 24_250, 2.05)):
        result = livecal.fit_spectrum(*spectrum, model="cantilever", **chosen)
        assert [values(result)["f0"], values(result)["Q"]] == pytest.approx([f0, q], rel=0.04)
        assert result.n_spectra == pytest.approx(58, rel=0.15)


@pytest.mark.parametrize("chosen", [{}, {"noise_floor": True, "fit_range_hz": (70_300, 70_800)}])
def test_high_q_cantilever(chosen):
    with h5py.File(DATA / "cantilever-high-q-spectrum.h5") as file:
        result = livecal.fit_spectrum(file["x"][:], file["y"][:], 32, model="cantilever", **chosen)
    assert result.status == "ok"
    assert values(result)["f0"] == pytest.approx(70_561.3, abs=0.1)
    assert values(result)["Q"] == pytest.approx(29_200, abs=1000)
