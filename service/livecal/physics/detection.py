"""What a detector does to a spectrum: filter it (all are power gains), then fold it."""

import numpy as np

from livecal.physics.quantities import Array, Broadcast

# Gauss's three-point rule on [0, 1], as columns.
_GAUSS_NODES = 0.5 + 0.15**0.5 * np.array([[-1.0], [0.0], [1.0]])
_GAUSS_WEIGHTS = np.array([[5.0], [8.0], [5.0]]) / 18


def diode_gain(f: Array, diode_hz: Broadcast, alpha_squared: Broadcast) -> Array:
    """A silicon photodiode in the infrared (Berg-Sørensen et al. 2003)."""
    return alpha_squared + (1 - alpha_squared) / (1 + (f / diode_hz) ** 2)


def lowpass_gain(f: Array, cutoff_hz: float, order: int) -> Array:
    """A Butterworth filter; order 1 is a plain RC stage."""
    return 1 / (1 + (f / cutoff_hz) ** (2 * order))


def blur_gain(f: Array, exposure_s: float) -> Array:
    """Averaging over a camera's exposure (Wong & Halvorsen 2006)."""
    return np.sinc(f * exposure_s) ** 2


def alias_images(f: Array, rate: float, pairs: int = 4) -> tuple[Array, Array]:
    """Frequencies and weights, one row an image, such that sum(weights * P(frequencies), axis=0)
    is P folded by point sampling: the sum over all n of P(|f + n rate|).

    The images beyond `pairs` are an integral, taken by Gauss's rule in 1/f. Leaving them out
    would lose 2 % of a Lorentzian at the Nyquist frequency even with ten pairs.
    """
    near = np.abs(f + rate * np.arange(-pairs, pairs + 1)[:, None])
    frequencies, factors = [near], [np.ones_like(near)]
    for side in (f, -f):
        start = pairs + 0.5 + side / rate
        start = start + 1 / (12 * start)  # Euler-Maclaurin correction for a 1/f^2 tail
        frequencies.append(rate * start / _GAUSS_NODES)
        factors.append(_GAUSS_WEIGHTS * start / _GAUSS_NODES**2)
    return np.concatenate(frequencies), np.concatenate(factors)
