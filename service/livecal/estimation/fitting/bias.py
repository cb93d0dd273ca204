"""Removes a fit's known biases: the estimator's own, and those that the window leaves."""

import numpy as np
from scipy.fft import irfft, rfft

from livecal.estimation.catalogue import Finding, FitFailed, warning
from livecal.estimation.fitting import least_squares
from livecal.estimation.fitting.closed_form import ClosedForm
from livecal.estimation.fitting.fit import NEGLIGIBLE, Fit, LinearFit
from livecal.estimation.models.curve import Curve, curve_at
from livecal.estimation.spectrum.averaged import Counts, Spectrum
from livecal.physics.quantities import Array

_NOISELESS = Counts(np.inf, 1.0)


class Bias:
    """Relative biases near one fit. They hardly change from one spectrum to the next."""

    def __init__(self, linear: LinearFit, method: str, spectrum: Spectrum) -> None:
        self._model, self._method = linear.model, method
        self._own = self._of_window = np.zeros_like(linear.theta)
        self._is_none = method == "ml" and spectrum.window != "rectangular"
        if method == "closed_form":
            self._own = _closed_form_bias(linear)
            if spectrum.window == "hann":
                self._of_window = _hann_blur_bias(linear)
        if spectrum.window == "rectangular":
            self._of_window = linear.shift(_leakage(linear, spectrum)) / linear.theta

    def remove(self, fit: Fit, spectrum: Spectrum) -> tuple[Fit, list[Finding]]:
        """Removes the biases, or else flags those that matter.

        Without a Hann window the closed form stays exactly as the paper prints it.
        """
        if self._is_none:
            return fit, []
        wanted, main, n = self._model.settings.bias_correction, self._model.main, spectrum.counts
        relative = self._own * (2 * (n.n_bin + 2) / (n.n_bin + 1) / n.n_sum)
        correct = wanted and spectrum.window == "hann"
        if self._method in least_squares.SCHEMES:
            relative, correct = 1 / least_squares.bias_factors(self._model, n) - 1, wanted
        findings = []
        if spectrum.window == "hann":
            relative = relative + self._of_window
        elif fit.in_sigma(self._of_window * fit.theta, main) > NEGLIGIBLE:
            findings.append(warning("leakage", bias=np.abs(self._of_window[:main]).max()))
        if correct:
            factors = np.array([1 / max(1 + each, 0.1) for each in relative.tolist()])
            covariance = fit.covariance * (factors[:, None] * factors)
            return Fit(fit.theta * factors, covariance, fit.converged), findings
        if fit.in_sigma(relative * fit.theta, main) > NEGLIGIBLE:
            cure = "Use method = 'ml'" if wanted else "Set bias_correction = true"
            bias = np.abs(relative[:main]).max()
            findings.append(warning("estimator_bias", bias=bias, cure=cure))
        return fit, findings


def _closed_form_bias(linear: LinearFit) -> Array:
    """Relative bias of each parameter, for one spectrum and up to a factor of about 2.

    Nørrelykke & Flyvbjerg (2010), appendix F: a bin's noise enters both its value and its
    weight, so each pulls the fit down in proportion to its leverage.
    """
    slopes = linear.slopes
    leverage = (slopes * (linear.inverse_information @ slopes)).sum(axis=0)
    return -linear.shift(leverage) / linear.theta


def _hann_blur_bias(linear: LinearFit) -> Array:
    """Relative bias of the closed form from the blur of a Hann window, which it cannot model.

    Finds the parameters whose blurred spectrum the closed form would read as `linear.theta`.
    """
    groups, model, seen = linear.groups, linear.model, linear.theta
    form = ClosedForm(model.inverse_polynomial(groups.f, seen[0]))
    sharp = Curve(model, groups.quadrature(blurred=False))

    def estimate(curve: Curve, theta: Array) -> Array:
        power = curve(theta)
        return form.solve(
            form.sums(power / power.max(), groups.width), power.max(), _NOISELESS
        ).theta

    ratio = np.ones_like(seen)
    try:
        for _ in range(4):
            last = ratio
            ratio = estimate(linear.curve, seen / last) / estimate(sharp, seen / last)
            if np.abs(ratio - last).max() < 1e-3:
                break
    except FitFailed:  # far too narrow a peak, which is flagged as such
        return np.zeros_like(seen)
    return ratio - 1


def _leakage(linear: LinearFit, spectrum: Spectrum) -> Array:
    """Relative distortion of each group by the leakage of untapered segments.

    Their expected periodogram is the transform of the autocovariance times 1 - |lag| / length.
    """
    length, rate = spectrum.segment_length, spectrum.sample_rate_hz
    assert length is not None and rate is not None
    f = np.maximum(np.arange(length + 1), 1e-3) * rate / (2 * length)
    curve = curve_at(linear.model, f)
    exact = curve.thermal(linear.theta.tolist())
    overlap = np.abs(np.arange(2 * length) / length - 1)  # negative lags are the second half
    leaked = rfft(irfft(exact) * overlap).real - exact
    first = round(spectrum.f[0] * length / rate)
    groups = linear.groups
    distortion: Array = groups.totals(leaked[2 * first :: 2]) / groups.width / linear.psd
    return distortion
