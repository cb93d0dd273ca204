"""Active calibration: the power of the peak that the stage leaves in the bead's spectrum.

Tolić-Nørrelykke et al. (2006). A window spreads the peak but keeps its area, so the area is
summed over neighbouring bins, and the drive need not fall on one.
"""

import math
from dataclasses import dataclass

import numpy as np

from livecal.estimation.catalogue import Finding, FitFailed, warning
from livecal.estimation.models.curve import curve_at
from livecal.estimation.models.model import Model
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.drive import Drive, bins_near
from livecal.physics.quantities import Array

_LEAST_Z = 5
_STEP = 1e-6
_MOST_OFFSET_BINS = 0.1


@dataclass(frozen=True)
class DrivenPeak:
    """The bead's driven mean square in signal units, with the detector's filters taken out."""

    power: float
    variance: float
    slopes: Array  # d power / d theta, through the thermal background and the gain
    findings: list[Finding]


def measure_peak(drive: Drive, spectrum: Spectrum, model: Model, theta: Array) -> DrivenPeak:
    near = bins_near(spectrum, drive.frequency_hz)
    f, spacing, n = spectrum.f[near], spectrum.spacing(drive.frequency_hz), spectrum.counts.n_sum
    thermal, slopes = curve_at(model, f).linearised(theta)
    excess = spectrum.power[near] * spectrum.scale - thermal
    area, noise = float(excess.sum()), float(thermal @ thermal) / n
    if area < _LEAST_Z * math.sqrt(noise):
        raise FitFailed("no_drive_peak", f=drive.frequency_hz)
    variance = noise + 2 * area * float(thermal.mean()) / n
    offsets = (f - drive.frequency_hz) / spacing
    findings = _check_frequency(drive, spectrum, offsets, excess, math.sqrt(variance) / area)
    captured = 1.0
    if spectrum.window == "rectangular":
        captured = float(np.sum(np.sinc(offsets) ** 2))
    gain, gain_slopes = _gain(drive, model, theta)
    scale = spacing / captured / gain
    power = area * scale
    variance = variance * scale**2 + drive.relative_variance * power**2
    return DrivenPeak(power, variance, -(slopes @ thermal) * scale - power * gain_slopes, findings)


def _gain(drive: Drive, model: Model, theta: Array) -> tuple[float, Array]:
    """The instrument's gain for the peak, and d ln(gain) / d theta for the parts livecal added."""

    def at(theta: Array) -> float:
        return float(model.drive_gain(np.array([drive.frequency_hz]), model.named(theta))[0])

    gain, slopes = at(theta), np.zeros_like(theta)
    if model.added:
        steps = _STEP * np.where(model.positive, theta, 1.0)
        slopes = np.log([at(theta + step) / gain for step in np.diag(steps)]) / steps
    return gain, slopes


def _check_frequency(
    drive: Drive, spectrum: Spectrum, offsets: Array, excess: Array, relative_error: float
) -> list[Finding]:
    if spectrum.window == "hann":
        offset = float(excess @ offsets / excess.sum())
        if abs(offset) < _MOST_OFFSET_BINS + 5 * relative_error:
            return []
        seen = drive.frequency_hz + offset * spectrum.spacing(drive.frequency_hz)
        return [warning("drive_frequency", f=seen)]
    outside = 1 - float(excess.max() / excess.sum())
    return [] if outside < 0.01 + 3 * relative_error else [warning("leakage.drive")]
