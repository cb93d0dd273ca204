"""The simulator against published formulas and check values, none of which it uses itself."""

import numpy as np
import pytest
from scipy.signal import welch

from livecal_drivers.simulated import SimulatedDriver, SimulatedSignal, simulate
from livecal_drivers.simulated.channel import Plan

SPHERE = {
    "fc_hz": 500,
    "hydrodynamics": True,
    "bead_diameter_um": 1,
    "viscosity_pa_s": 1e-3,
    "fluid_density_kg_m3": 1000,
    "aliasing": False,
}


def expected_spectrum(frequency_hz, rate_hz, **params):
    """What the generating filters give on average, free of sampling noise, for D = 1."""
    (mode,) = Plan(SimulatedSignal(**params), rate_hz).modes.values()
    recursion = mode.recursion
    angles = 2 * np.pi * np.atleast_1d(frequency_hz) / rate_hz

    def gain(taps):
        return np.array([abs(np.exp(-1j * w * np.arange(len(taps))) @ taps) ** 2 for w in angles])

    shape = gain(np.fft.irfft(recursion.shape.transform)) if recursion.shape else 1
    return shape * gain(recursion.b) / gain(recursion.a) * 2 / rate_hz


def lorentzian(f, fc):
    return 1 / (np.pi**2 * (fc**2 + f**2))


def oscillator(f, f0, q):
    return 1 / (np.pi**2 * ((q / f0) ** 2 * (f0**2 - f**2) ** 2 + f**2))


def folded(spectrum, f, rate_hz):
    return spectrum(np.abs(f[:, None] + rate_hz * np.arange(-20_000, 20_001))).sum(axis=1)


@pytest.mark.parametrize(
    ("frequency_hz", "rate_hz", "params", "published"),
    [
        (1000, 1e4, {"fc_hz": 500}, 8.445112e-8),
        (1000, 1e4, {"fc_hz": 500, "aliasing": False}, 8.105695e-8),
        (100, 500, {"fc_hz": 50, "exposure_s": 2e-3}, 7.137051e-6),
        (1e3, 5e4, SPHERE, 8.143374e-8),
        (1e4, 5e4, SPHERE, 9.292079e-10),
        (1e3, 5e4, {**SPHERE, "wall_distance_um": 1}, 6.484684e-8),
        (1e4, 5e4, {**SPHERE, "wall_distance_um": 1}, 7.668174e-10),
        (1e4, 5e4, {**SPHERE, "diode_hz": 8e3, "diode_alpha": 0.3}, 9.292079e-10 * 0.4451220),
    ],
)
def test_check_values(frequency_hz, rate_hz, params, published):
    assert expected_spectrum(frequency_hz, rate_hz, **params) / published == pytest.approx(1, 1e-5)


@pytest.mark.parametrize("q", [0.02, 0.5, 0.5 + 1e-9, 3, 30_000])
@pytest.mark.parametrize("f0", [1e-4, 0.01, 0.3, 0.5, 1, 2.7])
def test_cantilever_is_sampled_exactly(f0, q):
    rate = 1e5
    f = np.append(np.geomspace(1, rate / 2, 12), abs(f0 - round(f0)) * rate)
    exact = folded(lambda f: oscillator(f, f0 * rate, q), f, rate)
    assert expected_spectrum(f, rate, f0_hz=f0 * rate, q=q) / exact == pytest.approx(1, 1e-5)


@pytest.mark.parametrize(
    ("params", "analog"),
    [
        (
            {"fc_hz": 5, "diode_hz": 9e3, "lowpass_hz": 4e4, "lowpass_order": 3},
            lambda f: lorentzian(f, 5) / (1 + (f / 9e3) ** 2) / (1 + (f / 4e4) ** 6),
        ),
        (
            {"fc_hz": 900, "lowpass_hz": 1e4, "lowpass_order": 8},
            lambda f: lorentzian(f, 900) / (1 + (f / 1e4) ** 16),
        ),
        (
            {"fc_hz": 6e4, "exposure_s": 3e-6},
            lambda f: lorentzian(f, 6e4) * np.sinc(f * 3e-6) ** 2,
        ),
        (
            {"f0_hz": 1.4e5, "q": 1e4, "lowpass_hz": 5e4},
            lambda f: oscillator(f, 1.4e5, 1e4) / (1 + (f / 5e4) ** 2),
        ),
        ({"f0_hz": 1e4, "q": 3e4, "aliasing": False}, lambda f: oscillator(f, 1e4, 3e4)),
        ({"f0_hz": 4e4, "q": 300, "aliasing": False}, lambda f: oscillator(f, 4e4, 300)),
    ],
)
def test_filters_act_before_sampling(params, analog):
    rate = 5e4
    f = np.append(np.geomspace(5.5, 0.499 * rate, 20), 1e4)
    exact = folded(analog, f, rate) if params.get("aliasing", True) else analog(f)
    assert expected_spectrum(f, rate, **params) / exact == pytest.approx(1, 3e-5)


def assert_has_spectrum(samples, rate_hz, spectrum):
    f, psd = welch(samples, rate_hz, nperseg=2048)
    ratio = (psd[16:-1] / spectrum(f[16:-1])).reshape(16, -1).mean(axis=1)
    sigma = np.sqrt(2048 / samples.size / 63)
    assert np.abs(ratio - 1).max() < 4 * sigma


@pytest.mark.parametrize(
    ("params", "spectrum"),
    [
        ({"fc_hz": 500}, lambda f: np.sinh(np.pi / 10) / (5e6 * np.pi) / _ring(f)),
        ({"fc_hz": 500, "aliasing": False, "gain": -3}, lambda f: 9 * lorentzian(f, 500)),
        (
            {"f0_hz": 900, "q": 2, "diffusion": 1e-18},
            lambda f: 1e-18 * sum(oscillator(f + n * 1e4, 900, 2) for n in range(-30, 31)),
        ),
        (
            {"fc_hz": 100, "aliasing": False, "noise_floor": 1e-8, "flicker_noise": 1e-4},
            lambda f: lorentzian(f, 100) + 1e-8 + 1e-4 / f,
        ),
        (
            {"fc_hz": 100, "aliasing": False, "second_fc_hz": 2000, "second_diffusion": 3},
            lambda f: lorentzian(f, 100) + 3 * lorentzian(f, 2000),
        ),
        (
            {"f0_hz": 500, "q": 5, "aliasing": False}
            | {"second_f0_hz": 3100, "second_q": 15, "second_diffusion": 2},
            lambda f: oscillator(f, 500, 5) + 2 * oscillator(f, 3100, 15),
        ),
        ({"waveform": "white", "gain": 2}, lambda f: 4 / 5e3),
        (
            {"waveform": "random_walk", "diffusion": 2},
            lambda f: 2e-8 / np.sin(np.pi * f / 1e4) ** 2,
        ),
        (
            {"fc_hz": 1, "diffusion": 1e-9, "drift": 2},
            lambda f: 2e-8 / np.sin(np.pi * f / 1e4) ** 2,
        ),
    ],
)
def test_samples_have_the_spectrum(params, spectrum):
    assert_has_spectrum(simulate(2**20, 1e4, seed=1, **params), 1e4, spectrum)


def _ring(f):
    return np.cosh(np.pi / 10) - np.cos(2 * np.pi * f / 1e4)


@pytest.mark.parametrize(
    ("params", "variance", "step_variance"),
    [
        ({"fc_hz": 1}, 1 / (2 * np.pi), 2e-4),
        ({"f0_hz": 10, "q": 3e4}, 1 / (6e5 * np.pi), (2e-3 * np.pi) ** 2 / (6e5 * np.pi)),
        ({"f0_hz": 2500, "q": 1e3}, 1 / (5e6 * np.pi), 2 / (5e6 * np.pi)),
        ({"f0_hz": 2500, "q": 3e4, "lowpass_hz": 2500}, 1 / (3e8 * np.pi), 1 / (1.5e8 * np.pi)),
    ],
)
def test_starts_in_the_stationary_state(params, variance, step_variance):
    driver = SimulatedDriver([SimulatedSignal(**params)] * 600, 1e4, 2, paced=False, block_size=2)
    driver.open()
    first, second = driver.read().samples.T
    assert np.mean(first**2) / variance == pytest.approx(1, abs=0.2)
    assert np.mean((second - first) ** 2) / step_variance == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("params", "published_m2"),
    [
        ({"fc_hz": 500}, 4.589203e-17),
        ({"fc_hz": 500, "lowpass_hz": 32, "lowpass_order": 5}, 4.589203e-17 / 2),
        (SPHERE, 4.638231e-17),
        ({**SPHERE, "wall_distance_um": 1}, 8.783546e-17),
    ],
)
def test_driven_bead_has_the_published_power(params, published_m2):
    drive = {"drive_hz": 32, "drive_amplitude_nm": 150, "diffusion": 1e-30}
    position_um = simulate(10_000, 1e4, seed=3, **params, **drive)
    assert np.mean(position_um**2) * 1e-12 / published_m2 == pytest.approx(1, 1e-6)


def test_driven_bead_obeys_its_equation_of_motion():
    signal = SimulatedSignal(fc_hz=50, diffusion=1e-30, drive_hz=32, drive_amplitude_nm=150)
    driver = SimulatedDriver([signal], 1e5, paced=False, stage_of=[0])
    driver.open()
    bead_um, stage_nm = driver.read().samples
    assert stage_nm == pytest.approx(150 * np.sin(2e-5 * np.pi * 32 * np.arange(stage_nm.size)))
    slip_velocity = np.gradient(bead_um - stage_nm / 1000, 1e-5)
    assert slip_velocity[1:-1] == pytest.approx(-2 * np.pi * 50 * bead_um[1:-1], abs=1e-4)
