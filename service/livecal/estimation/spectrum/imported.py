"""Takes in a spectrum made elsewhere, and judges from its scatter how much averaging it had.

Second differences of ln P take out the spectrum's slope. Far apart they give the variance of
one bin, and so the count; close together they give the correlation that a taper leaves.
"""

import math
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import polygamma

from livecal.errors import InputError
from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.spectrum.averaged import Counts, Spectrum
from livecal.estimation.spectrum.segments import as_samples
from livecal.estimation.spectrum.selection import LEAST_BINS
from livecal.estimation.spectrum.windows import make_window
from livecal.physics.quantities import Array
from livecal.settings import Settings
from livecal.validation import brief

_LAGS = 6  # bins further apart are taken as independent
LEAST_POINTS = 100  # for their scatter to say anything
_POINTS_FOR_SCATTER = 1000
_LEAST_FROM_A_TAPER = 0.25  # summed correlation between bins
_MOST_SPECTRA = 1e12
_MOST_FROM_A_TAPER = 0.7  # summed correlation: 0.47 for Hann, 0.63 for Blackman


def imported_spectrum(
    frequency_hz: ArrayLike, psd: ArrayLike, count: object, rate: float | None, settings: Settings
) -> tuple[Spectrum, list[Finding]]:
    """`count` is the number of spectra averaged, if the user knows it."""
    f, power = _usable_points(frequency_hz, psd, rate)
    level = float(power.max()) or 1.0
    spectrum = Spectrum(f, power / level, level, Counts(1, 1), None, rate)
    return _with_counts(spectrum, settings, _checked_count(count))


def _checked_count(n_spectra: object) -> float | None:
    if n_spectra is None:
        return None
    if isinstance(n_spectra, Real) and 1 <= float(n_spectra) < math.inf:
        return float(n_spectra)
    raise InputError(f"n_spectra must be a number of 1 or more, not {brief(n_spectra)}")


def _usable_points(
    frequency_hz: ArrayLike, psd: ArrayLike, rate: float | None
) -> tuple[Array, Array]:
    """In rising order, without blanks, zero frequency and the Nyquist frequency."""
    f, power = as_samples(frequency_hz, "frequency_hz"), as_samples(psd, "psd")
    if len(f) != len(power):
        raise InputError(f"frequency_hz has {len(f)} values and psd {len(power)}; they must match")
    known = np.isfinite(f) & np.isfinite(power)
    f, power = f[known].astype(float), power[known].astype(float)
    if np.any(f < 0):
        raise InputError(
            "frequency_hz has negative values; give a one-sided spectrum: the positive "
            "frequencies, with their density doubled"
        )
    if np.any(power < 0):
        raise InputError("psd has negative values; give a power density, not decibels")
    if rate is not None and np.any(f > rate / 2 * (1 + 1e-3)):
        raise InputError(
            f"the spectrum reaches {f.max():g} Hz, above half of sample_rate_hz ({rate / 2:g} Hz); "
            "check the rate, and that the spectrum is one-sided"
        )
    usable = (f > 0) & (f < (rate or math.inf) / 2 * (1 - 1e-9)) & ((power > 0) | ~power.any())
    order = np.argsort(f[usable])
    f, power = f[usable][order], power[usable][order]
    if len(f) < LEAST_BINS:
        raise InputError(f"the spectrum needs {LEAST_BINS} usable points or more, not {len(f)}")
    if np.any(np.diff(f) == 0):
        raise InputError("frequency_hz repeats a value; give one spectrum at a time")
    return f, power


def _with_counts(
    spectrum: Spectrum, settings: Settings, stated: float | None
) -> tuple[Spectrum, list[Finding]]:
    findings: list[Finding] = []
    if stated and settings.stated("window") and settings.window == "hann":
        counts = make_window("hann", 1024).counts(stated, stated, stated - 1)
    else:
        start, stop = spectrum.span(settings.fit_range_hz or (0, math.inf))
        margin = max(_POINTS_FOR_SCATTER - (stop - start), 0)
        around = spectrum.power[max(start - margin, 0) : stop + margin]
        counts, findings = _counts_from_scatter(around, stated)
    if sum(counts.correlation) < _LEAST_FROM_A_TAPER:
        return replace(spectrum, counts=counts), findings
    # As in our own spectra, the taper has spread the signal's mean into the first bin.
    first = int(spectrum.f[0] < 1.5 * spectrum.spacing(spectrum.f[0]))
    f, power = spectrum.f[first:], spectrum.power[first:]
    return replace(spectrum, f=f, power=power, counts=counts, window="hann"), findings


def variance_of_log(log_power: Array, lag: int = _LAGS) -> float:
    """Of one bin's ln P, from second differences, without the outliers of lines and peaks."""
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
        rho[lag] = (6 - 6 * variance_of_log(log_power, lag) / variance + 2 * rho[2 * lag]) / 8
    seen = rho[1:_LAGS] > max(4.5 / math.sqrt(len(log_power)), 0.05)
    return tuple(rho[1 : 1 + int(np.argmin(np.append(seen, False)))].tolist())


def spectra_averaged(counts: Counts) -> float:
    """Over time. Smoothing over frequency lowers the scatter too, but adds no information."""
    return counts.n_sum if sum(counts.correlation) > _MOST_FROM_A_TAPER else counts.n_bin


def _counts_from_scatter(power: Array, stated: float | None) -> tuple[Counts, list[Finding]]:
    """The stated count stands unless the scatter clearly exceeds what it allows."""
    if len(power) < LEAST_POINTS or not power.min() > 0:
        if stated is None and len(power) < LEAST_POINTS:
            raise InputError(
                f"n_spectra is needed: {len(power)} points are too few to estimate it from the "
                "scatter. Give the number of values averaged into each point."
            )
        return Counts(stated or 1.0, stated or 1.0), []
    log_power = np.log(power)
    variance = variance_of_log(log_power)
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
        findings.append(warning("n_spectra_estimated", given=given, count=spectra_averaged(counts)))
    if correlation:
        findings.append(warning("correlated_bins"))
    return counts, findings
