"""Finds and measures every peak of a spectrum, without a model and without judging what it is.

The search runs on f P(f), the power per unit of log f. There 1/f noise is flat, a white floor
only rises, and an oscillator has a peak however strongly it is damped.
"""

import math
from dataclasses import dataclass

import numpy as np

from livecal.estimation.spectrum.averaged import Span, Spectrum
from livecal.estimation.spectrum.groups import Peak
from livecal.physics.quantities import Array

_RESOLUTIONS = (2048, 256, 48)  # groups across the span, in log f
_CONFIDENCE = 4.3  # standard deviations, at the peak and at each valley
_LEAST_RISE = 0.15  # in ln P
# Wings are looked for this many bins from a line. They must hold this share of its peak, which
# is ten times what a Hann window leaks that far.
_WINGS = ((7, 2e-5), (14, 3e-7))
_NEAR_WING, _FAR_WING = (3, 6), (8, 14)  # in line widths from the centre


@dataclass(frozen=True)
class Resonance(Peak):
    area: float  # its share of the signal's variance, in signal units squared
    distinct: bool  # a maximum of P too, not only a shoulder

    @property
    def q(self) -> float:
        return self.centre_hz / self.width_hz

    def density(self, f: Array) -> Array:
        """That of a Lorentzian with this centre, width and area."""
        half = self.width_hz / 2
        return self.area * half / math.pi / ((f - self.centre_hz) ** 2 + half**2)


def lacks_wings(spectrum: Spectrum, peak: Resonance) -> bool:
    """Whether it falls off far faster than an oscillator's peak, as a wandering tone does."""
    f, centre, width = spectrum.f, peak.centre_hz, peak.width_hz
    reach = _FAR_WING[1] * width
    if width < 3 * spectrum.spacing(centre) or not f[0] < centre - reach < f[-1] - 2 * reach:
        return False
    around = slice(*spectrum.span((centre - reach, centre + reach)))
    distance = abs(f[around] - centre) / width
    near, far = ((low < distance) & (distance < high) for low, high in (_NEAR_WING, _FAR_WING))
    measured, expected = spectrum.power[around] * spectrum.scale, peak.density(f[around])
    noise = measured[near].mean() / math.sqrt(near.sum() * spectrum.counts.n_sum)
    seen, due = (np.median(each[near]) - np.median(each[far]) for each in (measured, expected))
    return bool(seen < min(due / 2, due - 5 * noise))


def width_from_wings(spectrum: Spectrum, index: int) -> float:
    """Line width in Hz of a resonance too narrow to resolve; 0 for a coherent line.

    A Lorentzian of area A and full width w has the density A w / (2 pi d^2) at a distance d.
    """
    power = spectrum.power
    outer = power[max(index - 80, 0) : max(index - 40, 1)], power[index + 40 : index + 80]
    far = np.median(np.concatenate(outer))
    for distance, least in _WINGS:
        if distance + 3 <= index < len(power) - distance - 3:
            sides = [
                np.median(power[at - 3 : at + 4]) for at in (index - distance, index + distance)
            ]
            noticeable = min(sides) > far * (1.2 + 2 / math.sqrt(spectrum.counts.n_bin))
            if noticeable and min(sides) - far > least * power[index]:
                area = power[index - distance : index + distance + 1].sum()
                width = 2 * math.pi * distance**2 * (np.mean(sides) - far) / area
                return float(width) * spectrum.spacing(spectrum.f[index])
    return 0.0


def resonances(spectrum: Spectrum, power: Array, span: Span) -> list[Resonance]:
    """In rising frequency. `power` is the spectrum's with its lines bridged."""
    found: list[Resonance] = []
    f = spectrum.f
    least = math.ceil(16 / spectrum.counts.n_sum)
    for resolution in _RESOLUTIONS:
        wanted = np.geomspace(f[span[0]], f[span[1] - 1], resolution)
        steps = np.unique((np.searchsorted(f, wanted[:-1]) - span[0]) // least)
        cuts = np.append(span[0] + steps * least, span[1])
        width = np.diff(cuts).astype(float)
        mean = np.add.reduceat(power[: span[1]], cuts[:-1]) / width
        level = np.log(mean * (f[cuts[:-1]] + f[cuts[1:] - 1]))
        margin = _CONFIDENCE / np.sqrt(spectrum.counts.of_mean(width)) + _LEAST_RISE / 2
        for left, top, right in _summits((level - margin).tolist(), (level + margin).tolist()):
            peak = _measure(spectrum, power, cuts, mean, (left, top, right))
            if all(abs(peak.centre_hz - other.centre_hz) > other.width_hz for other in found):
                found.append(peak)
    return sorted(found, key=lambda peak: peak.centre_hz)


def _summits(low: list[float], high: list[float]) -> list[tuple[int, int, int]]:
    """(valley, summit, valley) wherever a summit's lower bound tops both valleys' upper bounds."""
    turns, extreme, climbing = [], 0, False
    for index in range(1, len(low)):
        if low[index] > low[extreme] if climbing else high[index] < high[extreme]:
            extreme = index
        elif high[index] < low[extreme] if climbing else low[index] > high[extreme]:
            turns.append(extreme)
            extreme, climbing = index, not climbing
    turns.append(extreme)
    return [(turns[i - 1], turns[i], turns[i + 1]) for i in range(1, len(turns) - 1, 2)]


def _measure(
    spectrum: Spectrum, power: Array, cuts: np.ndarray, mean: Array, summit: tuple[int, int, int]
) -> Resonance:
    """A Lorentzian's quartiles are its half-power points, and are far less noisy."""
    f, (left, top, right) = spectrum.f, summit
    centres = (f[cuts[:-1]] + f[cuts[1:] - 1]) / 2
    level = mean * centres
    base = max(level[left], level[right])
    above = level > (level[top] + base) / 2
    first = last = top
    while first > left and above[first - 1]:
        first -= 1
    while last < right and above[last + 1]:
        last += 1
    centre, width = (cuts[first] + cuts[last + 1]) / 2, float(cuts[last + 1] - cuts[first])
    for _ in range(3):
        start = max(int(centre - 8 * width), cuts[left])
        stop = min(int(centre + 8 * width) + 2, cuts[right + 1])
        area = np.cumsum(power[start:stop] - base / f[start:stop])
        lowest = int(np.argmin(area[: max(int(centre) - start, 1)]))  # where the excess begins
        area[:lowest] = area[lowest]
        area = np.maximum.accumulate(area - min(area[lowest], 0))
        quartiles = np.interp(area[-1] * np.array([0.26, 0.5, 0.74]), area, np.arange(start, stop))
        centre, width = quartiles[1] + 0.5, max(quartiles[2] - quartiles[0], 1.0)
    index = min(round(centre), len(f) - 2)
    spacing = f[index + 1] - f[index]
    distinct = mean[top] > 1.3 * mean[left:top].min()
    variance = float(area[-1] * spacing * spectrum.scale)
    return Resonance(float(f[index]), float(width * spacing), variance, bool(distinct))
