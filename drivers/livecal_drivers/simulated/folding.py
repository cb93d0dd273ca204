"""One-sided spectra of the samples: filtered first, then folded about the Nyquist frequency."""

from collections.abc import Callable

import numpy as np

from livecal_drivers.simulated.arrays import Reals
from livecal_drivers.simulated.response import Body, Detector

Spectrum = Callable[[Reals], Reals]  # density at frequencies in Hz

_IMAGES = 1024  # summed on each side of the sampled band
_SMOOTH_POINTS = 33


def thermal_spectrum(body: Body, detector: Detector, rate_hz: float) -> Spectrum:
    """Of a bead or a mode with D = 1."""

    def analog(f: Reals) -> Reals:
        f = np.abs(f)
        return np.asarray(body.thermal_spectrum(f) * np.abs(detector.transfer(f)) ** 2)

    # An integral stands for the images that are not summed.
    nodes, weights = np.polynomial.legendre.leggauss(32)
    nodes, weights = (nodes + 1) / 2, weights / 2
    edge = (_IMAGES + 0.5) * rate_hz
    beyond = 2 * np.sum(weights * analog(edge / nodes) * edge / nodes**2) / rate_hz
    peak = round(body.frequency_hz / rate_hz) if body.q else 0
    return _folded(analog, detector, rate_hz, peak, beyond)


def white_spectrum(detector: Detector, rate_hz: float) -> Spectrum:
    """Of noise with a density of 1. It ends at the last image, as some filters never reach zero."""
    return _folded(lambda f: np.abs(detector.transfer(np.abs(f))) ** 2, detector, rate_hz, 0, 0)


def _folded(
    analog: Spectrum, detector: Detector, rate_hz: float, peak_image: int, beyond: float
) -> Spectrum:
    if detector.decimated_to_hz:
        return lambda f: analog(f) + analog(rate_hz - f)
    if not detector.aliasing:
        return analog

    # Only the images that touch the band or hold a resonance can have fine structure.
    steps = (-1, 0, 1)
    near = sorted({side * peak_image + step for side in steps for step in steps})
    far = np.setdiff1d(np.arange(-_IMAGES, _IMAGES + 1), near)

    def far_images(f: Reals) -> Reals:
        total: Reals = analog(f[:, None] + far * rate_hz).sum(axis=1) + beyond
        return total

    smooth = np.polynomial.Chebyshev.interpolate(far_images, _SMOOTH_POINTS, [0, rate_hz / 2])

    def spectrum(frequency_hz: Reals) -> Reals:
        total: Reals = np.maximum(smooth(frequency_hz), 0)
        for image in near:
            total += analog(frequency_hz + image * rate_hz)
        return total

    return spectrum
