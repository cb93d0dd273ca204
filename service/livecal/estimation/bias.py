"""The known biases of a fit: the closed form's own, and those that the window leaves."""

import numpy as np
from scipy.fft import irfft, rfft

from livecal.estimation.closed_form import closed_form
from livecal.estimation.model import Curve, curve_at
from livecal.estimation.response import Response
from livecal.estimation.solution import NoSolution
from livecal.estimation.spectrum import Counts, Spectrum
from livecal.physics.quantities import Array

_NOISELESS = Counts(np.inf, 1.0)


def closed_form_bias(response: Response) -> Array:
    """Relative bias of each parameter, to be multiplied by `closed_form_bias_scale`.

    Nørrelykke & Flyvbjerg (2010), appendix F: a bin's noise enters both its value and its
    weight, so each pulls the fit down in proportion to its leverage.
    """
    slopes = response.slopes
    leverage = (slopes * (response.inverse_information @ slopes)).sum(axis=0)
    return -response.shift(leverage) / response.theta


def closed_form_bias_scale(counts: Counts) -> float:
    return 2 * (counts.n_bin + 2) / (counts.n_bin + 1) / counts.n_sum


def hann_blur_bias(response: Response) -> Array:
    """Relative bias of the closed form from the blur of a Hann window, which it cannot model.

    Finds the parameters whose blurred spectrum the closed form would read as `response.theta`.
    """
    bins, model, seen = response.bins, response.curve.model, response.theta
    form = closed_form(model, bins.f, seen[0])
    sharp = Curve(model, bins.quadrature(blurred=False))

    def estimate(curve: Curve, theta: Array) -> Array:
        power = curve(theta)
        return form.solve(form.sums(power / power.max(), bins.width), power.max(), _NOISELESS).theta

    ratio = np.ones_like(seen)
    try:
        for _ in range(4):
            ratio, last = (
                estimate(response.curve, seen / ratio) / estimate(sharp, seen / ratio),
                ratio,
            )
            if np.abs(ratio - last).max() < 1e-3:
                break
    except NoSolution:  # far too narrow a peak, which is flagged as such
        return np.zeros_like(seen)
    return ratio - 1


def leakage(response: Response, spectrum: Spectrum) -> Array:
    """Relative distortion of each group by the leakage of untapered segments.

    Their expected periodogram is the transform of the autocovariance times 1 - |lag| / length.
    """
    length, rate = spectrum.segment_length, spectrum.sample_rate_hz
    assert length is not None and rate is not None
    f = np.maximum(np.arange(length + 1), 1e-3) * rate / (2 * length)
    curve = curve_at(response.curve.model, f)
    exact = curve.thermal(response.theta.tolist())
    overlap = np.abs(np.arange(2 * length) / length - 1)  # negative lags are the second half
    leaked = rfft(irfft(exact) * overlap).real - exact
    first = round(spectrum.f[0] * length / rate)
    bins = response.bins
    distortion: Array = bins.totals(leaked[2 * first :: 2]) / bins.width / response.value
    return distortion
