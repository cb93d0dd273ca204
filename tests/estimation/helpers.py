import numpy as np

import livecal
from livecal.estimation.models.curve import curve_at
from livecal.estimation.models.model import Model
from livecal_drivers.simulated import simulate

RATE = 20_000
KT = 1.380649e-23 * 298.15
WATER = {"temperature_c": 25, "viscosity_pa_s": 1e-3}
DRAG = 9.424778e-9  # of a 1 µm bead in that
DIFFUSION = KT / DRAG * 1e12  # µm²/s
STIFFNESS = 0.02960881  # pN/nm, for fc = 500 Hz
DRIVE = {"drive_hz": 31.7, "drive_amplitude_nm": 200}


def bead(seconds=10, seed=1, **signal):
    return simulate(int(seconds * RATE), RATE, seed, **{"fc_hz": 500, "diffusion": 1, **signal})


def lever(seconds=10, seed=1, **signal):
    defaults = {"f0_hz": 2000, "q": 30, "diffusion": 1}
    return simulate(int(seconds * RATE), RATE, seed, **{**defaults, **signal})


def codes(result):
    return [warning.code for warning in result.warnings]


def assert_right(result, **truth):
    """Says ok, and is within three and a half of its own error bars."""
    assert result.status == "ok", result.warnings
    for name, value in truth.items():
        found = result.params[name]
        assert abs(found.value - value) < 3.5 * found.sigma, (name, found)


def assert_flagged(result, code):
    assert result.status in ("unreliable", "failed"), result
    assert code in codes(result), result.warnings


def averaged_periodogram(samples, rate, length):
    """One-sided, of separate untapered segments, without bins 0, 1 and Nyquist."""
    segments = samples[: len(samples) // length * length].reshape(-1, length)
    power = 2 * np.mean(np.abs(np.fft.rfft(segments)) ** 2, axis=0) / (length * rate)
    return np.fft.rfftfreq(length, 1 / rate)[2:-1], power[2:-1], len(segments)


def fit(samples, model="bead", **chosen):
    return livecal.fit(samples, RATE, model=model, **chosen)


def exact(theta, n_spectra=1e6, **chosen):
    """A fit to a noise-free spectrum."""
    f = np.arange(2, 20_000) * 2.0
    model = Model(livecal.Settings.parse(chosen), None)
    return livecal.fit_spectrum(f, curve_at(model, f)(np.array(theta)), n_spectra, **chosen)


def values(result, *names):
    return [result.params[name].value for name in names]


def is_masked(result, frequency_hz):
    return any(low <= frequency_hz <= high for low, high in result.masked_hz)


def calibrated(samples, **chosen):
    calibrator = livecal.Calibrator(RATE, **{"model": "bead", **chosen})
    calibrator.push(samples)
    return calibrator
