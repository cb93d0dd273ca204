"""The least-squares schemes of Nørrelykke & Flyvbjerg (2010), section V, and their bias.

Their bias comes from the scatter of single bins, so they fit the spectrum ungrouped.
"""

import math
import warnings

import numpy as np

from livecal.errors import InputError
from livecal.estimation.catalogue import Finding, FitFailed, warning
from livecal.estimation.fitting.closed_form import variance_ratio
from livecal.estimation.fitting.fit import Fit, inverse
from livecal.estimation.fitting.likelihood import Objective, gamma_likelihood, minimise
from livecal.estimation.models.curve import Curve
from livecal.estimation.models.model import Model
from livecal.estimation.spectrum.averaged import Counts
from livecal.physics.quantities import Array

SCHEMES = ("wls_experiment", "wls_theory", "irls", "ols")

_AMPLITUDES = ("D", "noise_floor", "flicker")


def _bias_factor(n: float, method: str) -> float:
    if method == "wls_experiment":
        return n / (n - 2)
    return n / (n + 1) if method == "wls_theory" else 1.0


def correct_diffusion(diffusion: float, n_spectra: float, method: str) -> float:
    """Remove the bias from a D that least squares gave on the mean of `n_spectra` spectra.

    The factor is n/(n-2) for "wls_experiment" (weights from the data), n/(n+1) for "wls_theory"
    (weights from the model), and 1 for "irls" and "ols". It applies to D's error bar too.
    Count every value averaged into a fitted point, those from blocking over frequency included.
    """
    if method not in SCHEMES:
        raise InputError(f"method must be one of {', '.join(SCHEMES)}")
    if not 1 <= n_spectra < math.inf:
        raise InputError(f"n_spectra must be 1 or more, not {n_spectra}")
    if method == "wls_experiment" and n_spectra <= 2:
        raise InputError(warning("too_few_spectra.no_mean").message)
    if method == "wls_experiment" and n_spectra <= 4:
        warnings.warn(warning("too_few_spectra.no_variance").message, stacklevel=2)
    return diffusion * _bias_factor(n_spectra, method)


def _theory_weights(data: Array, curve: Array) -> tuple[Array, Array, Array]:
    ratio = data / curve
    return (ratio - 1) ** 2 / 2, (ratio - 1) * ratio, ratio**2


def _fixed_weights(scatter: Array | float) -> Objective:
    def objective(data: Array, curve: Array) -> tuple[Array, Array, Array]:
        residual, size = (data - curve) / scatter, curve / scatter
        return residual**2 / 2, residual * size, size**2

    return objective


def _experimental_variance_ratio(n: float) -> float:
    """Over the full likelihood's, from the gamma distribution's inverse moments."""
    n = max(n, 5.0)  # infinite up to 4, where the result is flagged
    return n**2 * (n - 1) / ((n - 2) * (n - 3) * (n - 4))


def fit_least_squares(
    curve: Curve, data: Array, counts: Counts, start: Array
) -> tuple[Fit, list[Finding]]:
    """`start` is the likelihood's answer. The fit is not yet corrected for bias."""
    method, n = curve.model.settings.method, counts.n_bin
    findings = []
    if method == "wls_experiment" and n <= 2:
        raise FitFailed("too_few_spectra.no_mean")
    if method == "wls_experiment" and n <= 4:
        findings.append(warning("too_few_spectra.no_variance"))
    objectives: dict[str, Objective] = {
        "wls_experiment": _fixed_weights(data),
        "wls_theory": _theory_weights,
        "irls": gamma_likelihood,  # reweighting by the last fit is the same iteration as scoring
        "ols": _fixed_weights(float(data.max()) / math.sqrt(len(data))),
    }
    weights = np.full(len(data), counts.n_sum)
    found, _ = minimise(curve, data, weights, start, objectives[method])
    value, slopes = curve.linearised(found.theta)
    if method == "ols":
        weighted = slopes * (value / value.max()) ** 2
        response = inverse(weighted @ slopes.T) @ weighted
        covariance = response @ response.T / counts.n_sum
    else:
        ratios = {
            "wls_experiment": _experimental_variance_ratio(n),
            "wls_theory": variance_ratio(counts),
        }
        covariance = inverse(slopes @ slopes.T) * ratios.get(method, 1.0) / counts.n_sum
    return Fit(found.theta, covariance, found.converged), findings


def bias_factors(model: Model, counts: Counts) -> Array:
    """What to multiply each parameter by: the whole spectrum is biased, not its shape."""
    factor = _bias_factor(counts.n_bin, model.settings.method)
    return np.array([factor if name in _AMPLITUDES else 1.0 for name in model.names])
