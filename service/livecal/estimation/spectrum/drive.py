"""Active calibration: the stage's motion, and the bins that it disturbs in the bead's spectrum."""

import math
from dataclasses import dataclass

import numpy as np

from livecal.estimation.catalogue import FitFailed
from livecal.estimation.spectrum.averaged import Span, Spectrum
from livecal.estimation.spectrum.lines import hann_reach
from livecal.settings import Settings

_REACH = 3  # bins summed on each side of the drive
_MASKED_HARMONICS = (2, 3)


@dataclass(frozen=True)
class Drive:
    frequency_hz: float
    amplitude_nm: float
    relative_variance: float = 0.0  # of the amplitude's square


def find_drive(settings: Settings, stage: Spectrum | None) -> Drive | None:
    if settings.drive_hz and settings.drive_amplitude_nm:
        return Drive(settings.drive_hz, settings.drive_amplitude_nm)
    if stage is None or not settings.stage_nm_per_v:
        return None
    index = int(np.argmax(stage.power))
    floor = float(np.median(stage.power[: index + 64]))
    if not stage.power[index] > 100 * floor:
        raise FitFailed("no_drive_peak.stage")
    near = bins_near(stage, float(stage.f[index]))
    excess = stage.power[near] - floor
    area = float(excess.sum())
    mean_square = area * stage.scale * stage.spacing(stage.f[index])
    amplitude = math.sqrt(2 * mean_square) * settings.stage_nm_per_v
    variance = 2 * floor / area / stage.counts.n_sum
    return Drive(float(excess @ stage.f[near]) / area, amplitude, variance)


def bins_near(spectrum: Spectrum, frequency_hz: float) -> slice:
    """One bin holds the whole peak of a spectrum made elsewhere with whole drive periods."""
    index = spectrum.nearest(frequency_hz)
    reach = _REACH if spectrum.window else 1
    if not reach <= index < len(spectrum.f) - reach:
        raise FitFailed("drive_unresolved")
    return slice(index - reach, index + reach + 1)


def masked_by(drive: Drive | None, spectrum: Spectrum) -> list[Span]:
    if drive is None:
        return []
    near = bins_near(spectrum, drive.frequency_hz)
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
