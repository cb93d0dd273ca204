"""How much averaging lies behind a spectrum made elsewhere, judged from its own scatter.

Second differences of ln P take out the spectrum's slope. Far apart they give the variance of
one bin, and so the count; close together they give the correlation that a taper leaves.
"""

import math

import numpy as np
from scipy.special import polygamma

from livecal.errors import InputError
from livecal.estimation.result import Finding
from livecal.estimation.spectrum import Counts
from livecal.physics.quantities import Array

_LAGS = 6  # bins further apart are taken as independent
_LEAST_POINTS = 100
_MOST_SPECTRA = 1e12
_MOST_FROM_A_TAPER = 0.7  # summed correlation: 0.47 for Hann, 0.63 for Blackman


def _variance(log_power: Array, lag: int) -> float:
    """Of second differences, over 6, leaving out the outliers that lines and peaks make."""
    differences = log_power[: -2 * lag] - 2 * log_power[lag:-lag] + log_power[2 * lag :]
    size = np.abs(differences)
    return float(np.mean(differences[size <= 7 * np.median(size)] ** 2)) / 6


def _count(variance: float) -> float:
    """The n for which the logarithm of a mean of n periodogram values has this variance."""
    n = min(0.5 + 1 / max(variance, 1 / _MOST_SPECTRA), _MOST_SPECTRA)
    for _ in range(8 if n < 1e3 else 0):
        n = max(n - float((polygamma(1, n) - variance) / polygamma(2, n)), 0.5)
    return max(n, 1.0)


def _correlation(log_power: Array, variance: float) -> tuple[float, ...]:
    """The variance at lag l is that of one bin times (6 - 8 rho[l] + 2 rho[2l]) / 6."""
    rho = np.zeros(2 * _LAGS)
    for lag in range(_LAGS - 1, 0, -1):
        rho[lag] = (6 - 6 * _variance(log_power, lag) / variance + 2 * rho[2 * lag]) / 8
    seen = rho[1:_LAGS] > max(4.5 / math.sqrt(len(log_power)), 0.05)
    return tuple(rho[1 : 1 + int(np.argmin(np.append(seen, False)))].tolist())


def spectra_averaged(counts: Counts) -> float:
    """Over time. Smoothing over frequency lowers the scatter too, but adds no information."""
    return counts.n_sum if sum(counts.correlation) > _MOST_FROM_A_TAPER else counts.n_bin


def counts_from_scatter(power: Array, stated: float | None) -> tuple[Counts, list[Finding]]:
    """The stated count stands unless the scatter clearly exceeds what it allows."""
    if len(power) < _LEAST_POINTS or not power.min() > 0:
        if stated is None and len(power) < _LEAST_POINTS:
            raise InputError(
                f"n_spectra is needed: {len(power)} points are too few to estimate it from the "
                "scatter. Give the number of values averaged into each point."
            )
        return Counts(stated or 1.0, stated or 1.0), []
    log_power = np.log(power)
    variance = _variance(log_power, _LAGS)
    measured = _count(variance)
    n = stated or measured
    if measured < n / (1.1 + 10 / math.sqrt(len(power))):
        n = measured
    noisy = measured < min(20 * n, _MOST_SPECTRA)  # a smooth model curve says nothing of a taper
    correlation = _correlation(log_power, variance) if noisy else ()
    if sum(correlation) > _MOST_FROM_A_TAPER:
        n = measured
    counts = Counts(n, n / (1 + 2 * sum(correlation)), correlation)

    findings = []
    if n != stated:
        given = f"n_spectra was given as {stated:g}" if stated else "n_spectra was not given"
        message = (
            f"{given}. The scatter is that of about {spectra_averaged(counts):.3g} spectra, and "
            "the error bars follow it."
        )
        findings.append(Finding("n_spectra_estimated", message, "ok"))
    if correlation:
        message = (
            "Neighbouring points are correlated, as by a taper or by smoothing. The error bars "
            "allow for it."
        )
        findings.append(Finding("correlated_bins", message, "ok"))
    return counts, findings
