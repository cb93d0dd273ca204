import numpy as np

from livecal_drivers.simulated import simulate

RATE = 20_000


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
