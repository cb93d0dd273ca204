"""Filters, converters, noises and the beam in a fluid, against formulas and check values."""

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import brentq

from livecal_drivers.simulated import SimulatedDriver, SimulatedSignal, simulate
from livecal_drivers.simulated.beam import Beam
from livecal_drivers.simulated.cascade import flicker_sections, highpass_sections
from tests.drivers.simulated.test_spectra import (
    assert_has_spectrum,
    expected_spectrum,
    folded,
    lorentzian,
    oscillator,
)

SILENT = {"fc_hz": 100, "diffusion": 1e-40}
WATER = {"fluid_density_kg_m3": 997, "viscosity_pa_s": 8.9e-4}
NEW_PARTS = {
    "fc_hz": 300,
    "lowpass_hz": 3000,
    "lowpass_kind": "bessel",
    "delta_sigma": True,
    "highpass_hz": 5,
    "input_noise": 1e-8,
    "noise_floor": 1e-9,
    "flicker_noise": 1e-6,
    "flicker_knee_hz": 0.01,
    "bumps": [[80, 5, 1e-6], [400, 9, 1e-6]],
}


def analog_power(b, a):
    """The power gain of a transfer function, rescaled to 1 at 0 and to 1/2 at 1."""

    def power(w):
        return np.abs(np.polyval(b, 1j * w) / np.polyval(a, 1j * w) * a[-1] / b[-1]) ** 2

    half = brentq(lambda w: power(w) - 0.5, 0, 10)
    return lambda ratio: power(ratio * half)


@pytest.mark.parametrize(
    ("kind", "order", "b_and_a"),
    [
        ("bessel", 3, ([15], [1, 6, 15, 15])),
        ("bessel", 8, signal.bessel(8, 1, analog=True)),
        ("chebyshev", 4, signal.cheby1(4, 0.5, 1, analog=True)),
        ("chebyshev", 7, signal.cheby1(7, 0.5, 1, analog=True)),
        ("elliptic", 1, ([1], [1, 1])),
        ("elliptic", 6, signal.ellip(6, 0.5, 80, 1, analog=True)),
        ("rc", 2, ([1], [1, 2, 1])),
    ],
)
def test_each_kind_of_filter_acts_before_sampling(kind, order, b_and_a):
    power, f = analog_power(*b_and_a), np.linspace(10, 4990, 20)
    exact = folded(lambda f: lorentzian(f, 300) * power(f / 4000), f, 1e4)
    lowpass = {"lowpass_hz": 4000, "lowpass_kind": kind, "lowpass_order": order}
    assert expected_spectrum(f, 1e4, fc_hz=300, **lowpass) / exact == pytest.approx(1, 3e-5)


@pytest.mark.parametrize("aliasing", [True, False])
def test_delta_sigma_is_flat_and_then_halves_the_amplitude_at_nyquist(aliasing):
    f = np.array([10, 1000, 4500, 5000])
    found = expected_spectrum(f, 1e4, fc_hz=300, delta_sigma=True, aliasing=aliasing)
    assert found / lorentzian(f, 300) == pytest.approx([1, 1, 1, 2 * 0.5**2], 5e-5)


def test_delta_sigma_lets_only_its_transition_band_alias():
    lines = [[4400, 1], [5100, 1], [5500, 1], [9000, 1]]
    samples = simulate(10_000, 1e4, seed=1, delta_sigma=True, lines=lines, **SILENT)
    passed, partly, *stopped = np.abs(np.fft.rfft(samples))[[4400, 4900, 4500, 1000]] / 5000
    assert passed == pytest.approx(1)
    assert 0.1 < partly < 0.3
    assert max(stopped) < 1e-5


def test_delta_sigma_removes_a_mode_above_its_band():
    samples = simulate(2**18, 1e4, seed=1, f0_hz=8000, q=500, delta_sigma=True)
    f, psd = signal.welch(samples, 1e4, nperseg=256)
    assert psd[2:115] / oscillator(f[2:115], 8000, 500) == pytest.approx(1, abs=0.12)


def butterworth(f):
    return 1 / (1 + (f / 3000) ** 4)


@pytest.mark.parametrize(
    ("params", "spectrum"),
    [
        (
            SILENT
            | {"input_noise": 2, "noise_floor": 0.1, "lowpass_hz": 3000, "lowpass_order": 2}
            | {"diode_hz": 500, "gain": 7},
            lambda f: 0.1 + 2 * sum(butterworth(f + n * 1e4) for n in range(-30, 31)),
        ),
        (SILENT | {"input_noise": 2, "aliasing": False}, lambda f: 2),
        (
            {"fc_hz": 100, "aliasing": False, "gain": 2, "diode_hz": 900}
            | {"bumps": [[400, 3, 5e-6], [2000, 8, 1e-6]]},
            lambda f: (
                (lorentzian(f, 100) + bump(f, 400, 3, 5e-6) + bump(f, 2000, 8, 1e-6))
                * 4
                / (1 + (f / 900) ** 2)
            ),
        ),
        (
            {"fc_hz": 100, "aliasing": False, "drift": 2, "highpass_hz": 200, "noise_floor": 1e-6},
            lambda f: (
                (lorentzian(f, 100) + 2e-8 / np.sin(np.pi * f / 1e4) ** 2) / (1 + (200 / f) ** 2)
                + 1e-6
            ),
        ),
    ],
)
def test_samples_have_the_spectrum(params, spectrum):
    assert_has_spectrum(simulate(2**20, 1e4, seed=1, **params), 1e4, spectrum)


def bump(f, centre, q, height):
    return height * oscillator(f, centre, q) / oscillator(centre, centre, q)


def power_gain(sections, cycles):
    return np.abs(signal.sosfreqz(np.array(sections), cycles, fs=1)[1]) ** 2


@pytest.mark.parametrize("knee", [1e-9, 1e-6, 1e-3])
def test_flicker_noise_goes_as_one_over_f_down_to_its_knee(knee):
    cycles = np.geomspace(10 * knee, 0.25, 200)
    assert 2 * power_gain(flicker_sections(knee), cycles) * cycles == pytest.approx(1, 0.01)
    assert 0.5 < 2 * power_gain(flicker_sections(knee), np.zeros(1))[0] * knee < 2


def test_flicker_noise_with_a_low_knee_has_its_density_at_1_hz():
    samples = simulate(2**20, 1e4, seed=1, flicker_noise=3, flicker_knee_hz=1e-3, **SILENT)
    f, psd = signal.welch(samples, 1e4, nperseg=2048)
    assert (psd * f)[16:516].reshape(5, -1).mean(axis=1) == pytest.approx(3, 0.02)


@pytest.mark.parametrize("corner", [1e-7, 1e-3, 0.02])
def test_ac_coupling_is_an_rc_filter(corner):
    cycles = np.geomspace(corner / 100, 0.5, 50)
    exact = cycles**2 / (cycles**2 + corner**2)
    assert power_gain(highpass_sections(corner), cycles) / exact == pytest.approx(1, 3e-3)


@pytest.mark.parametrize(
    ("reynolds", "published"), [(1, 3.733959 + 4.074611j), (10, 1.918318 + 0.9816220j)]
)
def test_hydrodynamic_function(reynolds, published):
    assert Beam(2, 1, 1).hydrodynamic_function(np.array(reynolds)) == pytest.approx(published, 2e-6)


def test_a_fluid_damps_and_loads_a_beam_at_any_reynolds_number():
    gamma = Beam(2, 1, 1).hydrodynamic_function(np.geomspace(1e-25, 1e25, 5000))
    assert (gamma.real > 0).all()
    assert (gamma.imag > 0).all()


def test_a_lever_in_water_has_the_spectrum_of_a_finite_element_beam():
    f0, q, variance = 8533.384, 1.740260, 0.970688 * 1.380649e-23 * 298.15 / 0.1
    lever = {"f0_hz": f0, "q": q, "lever_width_um": 20, "aliasing": False, **WATER}
    found = expected_spectrum([1e3, 1e4], 1e5, **lever) * variance * 2 * np.pi * f0 * q
    assert found / [8.339557e-25, 2.938667e-24] == pytest.approx(1, 3e-5)


def test_both_modes_of_a_lever_in_water_obey_equipartition():
    first = {"f0_hz": 8e3, "q": 2, "lever_width_um": 20, "tolerance": 1e-3, **WATER}
    second = {"second_f0_hz": 6e4, "second_q": 5, "second_diffusion": 10}
    alone = simulate(2**19, 1e5, seed=1, **first)
    added = simulate(2**19, 1e5, seed=1, **first, **second) - alone
    assert alone.var() * 2 * np.pi * 8e3 * 2 == pytest.approx(1, 0.02)
    assert added.var() * 2 * np.pi * 6e4 * 5 == pytest.approx(10, 0.02)


def test_the_tolerance_bounds_the_error():
    bead = {"fc_hz": 500, "hydrodynamics": True, "bead_diameter_um": 4}
    f = np.geomspace(5.1, 24e3, 40)
    ratio = expected_spectrum(f, 5e4, **bead, tolerance=1e-3) / expected_spectrum(f, 5e4, **bead)
    assert 1e-5 < np.abs(ratio - 1).max() < 1e-3


def test_blocks_and_changes_to_other_parts_leave_the_samples_alone():
    driver = SimulatedDriver([SimulatedSignal(**NEW_PARTS)], 1e4, 5, paced=False, block_size=333)
    driver.open()
    blocks = []
    for _ in range(15):
        blocks.append(driver.read().samples[0])
        driver.change(0, clip=1e9)
    np.testing.assert_array_equal(np.hstack(blocks), simulate(15 * 333, 1e4, 5, **NEW_PARTS))


def test_input_noise_follows_a_change_of_the_filter():
    noise = SimulatedSignal(input_noise=1, lowpass_hz=100, **SILENT)
    driver = SimulatedDriver([noise], 1e4, 5, paced=False)
    driver.open()
    driver.change(0, lowpass_hz=2000)
    assert driver.read().samples.var() == pytest.approx(np.pi / 2 * 2000, 0.04)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"fc_hz": 5, "lowpass_kind": "bessel"}, "needs lowpass_hz"),
        ({"fc_hz": 5, "lowpass_hz": 50, "lowpass_kind": "gauss"}, "butterworth"),
        ({"fc_hz": 5, "input_noise": 1}, "use noise_floor"),
        ({"fc_hz": 5, "highpass_hz": 201}, "highpass_hz must be from 0 to 200"),
        ({"fc_hz": 5, "flicker_knee_hz": 11}, "flicker_knee_hz must be"),
        ({"fc_hz": 5, "bumps": [[80, 5]]}, "bumps"),
        ({"fc_hz": 5, "bumps": [1e7, 5, 1]}, "bumps must be"),
        ({"fc_hz": 5, "bumps": [[80, 5, 1]] * 9}, "at most 8"),
        ({"fc_hz": 5, "lever_width_um": 20}, "needs f0_hz"),
        ({"f0_hz": 4e4, "q": 1.2, "lever_width_um": 40}, "q must exceed"),
    ],
)
def test_impossible_parts_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        simulate(10, 1e4, **params)
