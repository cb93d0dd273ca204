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
    result = large_bead(auto_model=False, **PYLAKE)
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


def assert_agrees(result, **reference):
    """With another program's answer, within an error that is small enough to be of use."""
    assert result.status == "ok", result.warnings
    for name, value in reference.items():
        found = result.params[name]
        assert abs(found.value - value) < 2 * found.total, name
        assert found.total < 0.12 * value, name


def test_large_bead_unaided(large_bead):
    result = large_bead(bead_diameter_um=4.4, temperature_c=20)
    assert_agrees(result, fc=748, stiffness=0.195, sensitivity=7037)
    assert result.found["hydrodynamics"]


def test_large_bead_without_auto_model_is_told_what_cures_it(large_bead):
    result = large_bead(auto_model=False)
    assert_flagged(result, "anti_aliasing")
    assert "auto_model = true" in result.warnings[0].message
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
    unaided = livecal.fit_spectrum(*spectrum, model="bead", bead_diameter_um=4.34, temperature_c=28)
    assert_agrees(unaided, fc=137.4, D=6.50e-4, stiffness=0.0294)


def table(name, after):
    return np.loadtxt((DATA / name).read_text(encoding="utf-8").partition(after)[2].splitlines())


@pytest.mark.parametrize(("column", "fc"), [(1, 239), (3, 199), (5, 439), (7, 393)])
def test_dual_trap_spectra(column, fc):
    rows = table("dual-trap-spectra.txt", after="aodYFit")
    spectrum = rows[:, 0], rows[:, column], 125, 1e5
    assert_agrees(livecal.fit_spectrum(*spectrum, model="bead", bead_diameter_um=2.1), fc=fc)
    chosen = {"model": "bead", "fit_range_hz": (10, 10_000), "auto_model": False, "aliasing": False}
    result = livecal.fit_spectrum(*spectrum, noise_floor=True, **chosen)
    assert values(result)["fc"] == pytest.approx(fc, rel=0.04)
    assert_flagged(livecal.fit_spectrum(*spectrum, **chosen), "noise_floor")


@pytest.mark.parametrize(("column", "fc"), [(1, 700), (2, 641), (3, 712), (4, 700)])
def test_fast_dual_trap_spectra(column, fc):
    rows = table("dual-trap-fast-spectra.txt", after="Fit AODy")
    spectrum = rows[:, 0], rows[:, column], 64, 8e4
    assert_agrees(livecal.fit_spectrum(*spectrum, model="bead", bead_diameter_um=2.1), fc=fc)


@pytest.mark.parametrize("column", [0, 1, 3, 4])
def test_undersampled_trap_is_never_ok(column):
    samples = table("dual-trap-undersampled.txt", after="TrackingReferenceTime")[:, column]
    stretches = [samples, samples[:4000], samples[4000:], samples[5000:7000], samples[2500:3500]]
    for stretch in stretches:
        for chosen in ({}, {"aliasing": True}, {"bead_diameter_um": 2.1, "segment_length": 128}):
            assert livecal.fit(stretch, 1000, model="bead", **chosen).status != "ok"


def test_cantilever_in_water():
    rows = np.loadtxt(DATA / "cantilever-in-water.tnd", encoding="utf-8")
    spectrum = rows[:, 0], rows[:, 2]
    result = livecal.fit_spectrum(*spectrum, model="cantilever")
    assert_agrees(result, f0=24_580, Q=1.88)
    assert result.found["liquid_damping"] == pytest.approx(0.72, abs=0.1)
    assert result.goodness["shape_p"] > 0.01
    assert result.n_spectra == pytest.approx(58, rel=0.15)
    given = {"noise_floor": True, "fit_range_hz": (5e3, 50e3), "auto_model": False}
    plain = values(livecal.fit_spectrum(*spectrum, model="cantilever", **given))
    assert [plain["f0"], plain["Q"]] == pytest.approx([24_850, 2.09], rel=0.04)


@pytest.mark.parametrize("chosen", [{}, {"fit_range_hz": (70_300, 70_800)}])
def test_high_q_cantilever(chosen):
    with h5py.File(DATA / "cantilever-high-q-spectrum.h5") as file:
        result = livecal.fit_spectrum(file["x"][:], file["y"][:], 32, model="cantilever", **chosen)
    assert result.status == "ok"
    assert values(result)["f0"] == pytest.approx(70_561.3, abs=0.1)
    assert values(result)["Q"] == pytest.approx(29_200, abs=1000)
