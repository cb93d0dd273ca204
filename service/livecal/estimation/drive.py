"""Active calibration: the stage's motion, and the peak that it leaves in the bead's spectrum.

Tolić-Nørrelykke et al. (2006). A window spreads the peak but keeps its area, so the area is
summed over neighbouring bins, and the drive need not fall on one.
"""

import math
from dataclasses import dataclass

import numpy as np

from livecal.estimation.lines import hann_reach
from livecal.estimation.model import Model, curve_at
from livecal.estimation.result import Finding
from livecal.estimation.solution import NoSolution
from livecal.estimation.spectrum import Span, Spectrum
from livecal.physics import detection
from livecal.physics.quantities import Array
from livecal.settings import Settings

_REACH = 3  # bins summed on each side of the drive
_LEAST_Z = 5
_MASKED_HARMONICS = (2, 3)
_MOST_OFFSET_BINS = 0.1


@dataclass(frozen=True)
class Drive:
    frequency_hz: float
    amplitude_nm: float
    relative_variance: float = 0.0  # of the amplitude's square


@dataclass(frozen=True)
class DrivenPeak:
    """The bead's driven mean square in signal units, with the detector's filters taken out."""

    power: float
    variance: float
    slopes: Array  # d power / d theta, through the thermal background that was subtracted
    findings: list[Finding]


def find_drive(settings: Settings, stage: Spectrum | None) -> Drive | None:
    if settings.drive_hz and settings.drive_amplitude_nm:
        return Drive(settings.drive_hz, settings.drive_amplitude_nm)
    if stage is None or not settings.stage_nm_per_v:
        return None
    index = int(np.argmax(stage.power))
    floor = float(np.median(stage.power[: index + 64]))
    if not stage.power[index] > 100 * floor:
        raise NoSolution(
            "no_drive_peak",
            "The stage channel shows no sinusoidal motion. Start the drive, or check the channel.",
        )
    near = _bins_near(stage, float(stage.f[index]))
    excess = stage.power[near] - floor
    area = float(excess.sum())
    mean_square = area * stage.scale * stage.spacing(stage.f[index])
    amplitude = math.sqrt(2 * mean_square) * settings.stage_nm_per_v
    variance = 2 * floor / area / stage.counts.n_sum
    return Drive(float(excess @ stage.f[near]) / area, amplitude, variance)


def _bins_near(spectrum: Spectrum, frequency_hz: float) -> slice:
    """One bin holds the whole peak of a spectrum made elsewhere with whole drive periods."""
    index = spectrum.nearest(frequency_hz)
    reach = _REACH if spectrum.window else 1
    if not reach <= index < len(spectrum.f) - reach:
        raise NoSolution(
            "drive_unresolved",
            "The drive lies at the very end of the spectrum. Make segment_length hold at least "
            "eight periods of it, and keep it below the Nyquist frequency.",
        )
    return slice(index - reach, index + reach + 1)


def masked_by(drive: Drive, spectrum: Spectrum) -> list[Span]:
    near = _bins_near(spectrum, drive.frequency_hz)
    index = spectrum.nearest(drive.frequency_hz)
    reach = 1
    if spectrum.window == "hann":
        beside = np.median(spectrum.power[near.stop - 1 : near.stop + 40])
        reach = hann_reach(spectrum.power[index] / beside, spectrum.counts.n_bin)
    spans = [(max(min(index - reach, near.start), 0), max(index + reach + 1, near.stop))]
    for harmonic in _MASKED_HARMONICS:
        if harmonic * drive.frequency_hz < spectrum.f[-1]:
            index, reach = spectrum.nearest(harmonic * drive.frequency_hz), min(reach, 2)
            spans.append((index - reach, index + reach + 1))
    return spans


def measure_peak(drive: Drive, spectrum: Spectrum, model: Model, theta: Array) -> DrivenPeak:
    near = _bins_near(spectrum, drive.frequency_hz)
    f, spacing, n = spectrum.f[near], spectrum.spacing(drive.frequency_hz), spectrum.counts.n_sum
    thermal, slopes = curve_at(model, f).linearised(theta)
    excess = spectrum.power[near] * spectrum.scale - thermal
    area, noise = float(excess.sum()), float(thermal @ thermal) / n
    if area < _LEAST_Z * math.sqrt(noise):
        raise NoSolution(
            "no_drive_peak",
            f"The bead shows no peak at {drive.frequency_hz:.5g} Hz. Check that the stage is "
            "moving at that frequency along this axis, or raise its amplitude.",
        )
    variance = noise + 2 * area * float(thermal.mean()) / n
    offsets = (f - drive.frequency_hz) / spacing
    findings = _check_frequency(drive, spectrum, offsets, excess, math.sqrt(variance) / area)
    captured = 1.0
    if spectrum.window == "rectangular":
        captured = float(np.sum(np.sinc(offsets) ** 2))
    scale = spacing / captured / _gain(model, theta, drive.frequency_hz)
    power = area * scale
    variance = variance * scale**2 + drive.relative_variance * power**2
    return DrivenPeak(power, variance, -(slopes @ thermal) * scale, findings)


def _gain(model: Model, theta: Array, frequency_hz: float) -> float:
    f = np.array([frequency_hz])
    gain = model.filter_gain(f)
    if model.settings.diode == "fit":
        gain *= detection.diode_gain(f, theta[2], theta[3])
    return float(gain[0])


def _check_frequency(
    drive: Drive, spectrum: Spectrum, offsets: Array, excess: Array, relative_error: float
) -> list[Finding]:
    if spectrum.window == "hann":
        offset = float(excess @ offsets / excess.sum())
        if abs(offset) < _MOST_OFFSET_BINS + 5 * relative_error:
            return []
        seen = drive.frequency_hz + offset * spectrum.spacing(drive.frequency_hz)
        message = f"The bead's peak is near {seen:.5g} Hz, not at the drive. Correct drive_hz."
        return [Finding("drive_frequency", message)]
    outside = 1 - float(excess.max() / excess.sum())
    if outside < 0.01 + 3 * relative_error:
        return []
    message = (
        "Without a taper, a drive between two bins leaks into the whole spectrum. Use "
        "window = 'hann', or segments that hold a whole number of drive periods."
    )
    return [Finding("leakage", message)]
