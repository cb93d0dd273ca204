"""Finds a cantilever's fundamental among noise, lines and higher modes, and a range around it.

The search runs on f P(f), the power per unit of log f. There 1/f noise is flat, a white floor
only rises, and an oscillator has a peak however strongly it is damped.
"""

import math
from dataclasses import dataclass

import numpy as np

from livecal.estimation.catalogue import Finding, FitFailed, warning
from livecal.estimation.spectrum import lines
from livecal.estimation.spectrum.averaged import Span, Spectrum, bridged, merged
from livecal.estimation.spectrum.groups import Peak
from livecal.estimation.spectrum.selection import (
    ANTI_ALIAS_EDGE,
    Selection,
    longer_segments,
    under_resolved,
)
from livecal.physics.quantities import Array
from livecal.settings import Settings

_RESOLUTIONS = (2048, 256, 48)  # groups across the span, in log f
_CONFIDENCE = 4.3  # standard deviations, at the peak and at each valley
_LEAST_RISE = 0.15  # in ln P
# Wings are looked for this many bins from a line. They must hold this share of its peak, which
# is ten times what a Hann window leaks that far.
_WINGS = ((7, 2e-5), (14, 3e-7))
_FIT_WIDTHS = 8  # line widths on each side of a peak found unaided
_BACKGROUND_WIDTHS = 48
_BLURRED_BINS = 2  # a peak no wider shows mainly the window
_SECOND_MODE_RATIO = (5.0, 7.5)  # 6.27 for a uniform beam; more in liquid
_LEAST_SHARE = 0.03  # of the strongest peak's power: a weaker one is taken for interference


@dataclass(frozen=True)
class Resonance(Peak):
    area: float  # in the units of `Spectrum.power` times Hz
    distinct: bool  # a maximum of P too, not only a shoulder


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
            peak = _measure(f, power, cuts, mean, (left, top, right))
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
    f: Array, power: Array, cuts: np.ndarray, mean: Array, summit: tuple[int, int, int]
) -> Resonance:
    """A Lorentzian's quartiles are its half-power points, and are far less noisy."""
    left, top, right = summit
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
    return Resonance(float(f[index]), width * spacing, area[-1] * spacing, bool(distinct))


def around_fundamental(spectrum: Spectrum, settings: Settings, whole: Selection) -> Selection:
    span, excluded = whole.span, whole.excluded
    narrow = lines.narrow_lines(spectrum)
    coherent = [line for line in narrow if not width_from_wings(spectrum, line.index)]
    power = bridged(spectrum.power, [line.span for line in coherent] + excluded)
    found = resonances(spectrum, power, span)
    peak: Peak
    background, findings = None, []
    if settings.fit_range_hz:
        peak = max(found, key=lambda peak: peak.area, default=None) or _guess(spectrum, power, span)
    elif chosen := _lowest_strong(found):
        peak = chosen
        span = _within_widths(spectrum, settings, found, chosen, _FIT_WIDTHS, (0.2, 2.5))
        background = _within_widths(spectrum, settings, found, chosen, _BACKGROUND_WIDTHS, (0.1, 4))
        findings = _hidden_fundamental(spectrum, chosen, coherent)
    else:
        raise _no_resonance(spectrum, coherent)
    findings += _too_narrow(spectrum, peak)
    masked = []
    if settings.auto_exclude:
        strays = [line.span for line in narrow if not _is_summit(spectrum, line, peak)]
        masked = lines.interference(spectrum, strays, peak)
    return Selection(span, excluded, merged(masked), peak, background, findings)


def _no_resonance(spectrum: Spectrum, coherent: list[lines.Line]) -> FitFailed:
    sharp = [line for line in coherent if not lines.is_mains(spectrum, spectrum.f[line.index])]
    if sharp:
        f = spectrum.f[max(sharp, key=lambda line: line.contrast).index]
        return FitFailed("no_resonance.line", f=f, cure=longer_segments(spectrum, factor=64))
    return FitFailed("no_resonance")


def _too_narrow(spectrum: Spectrum, peak: Peak) -> list[Finding]:
    """A fit to such a peak fails or reads the window's width, so its wings must give the advice."""
    spacing = spectrum.spacing(peak.centre_hz)
    if peak.width_hz > _BLURRED_BINS * spacing:
        return []
    width_hz = width_from_wings(spectrum, spectrum.nearest(peak.centre_hz))
    width_hz = min(width_hz or spacing / 2, peak.width_hz)
    return under_resolved("peak", width_hz, spectrum, peak.centre_hz)


def _guess(spectrum: Spectrum, power: Array, span: Span) -> Peak:
    """For a range in which no peak is certain yet: the quartiles of its power."""
    area = np.cumsum(power[slice(*span)])
    low, centre, high = np.interp(area[-1] * np.arange(1, 4) / 4, area, spectrum.f[slice(*span)])
    return Peak(float(centre), max(float(high - low), spectrum.spacing(centre)))


def _is_summit(spectrum: Spectrum, line: lines.Line, peak: Peak) -> bool:
    """Whether the resonance alone can account for this line."""
    spacing = spectrum.spacing(peak.centre_hz)
    distance = abs(spectrum.f[line.index] - peak.centre_hz)
    reach = lines.NEIGHBOUR_REACH * spacing
    if distance > max(peak.width_hz, reach):
        return False
    if peak.width_hz < 3 * spacing and distance < 2.5 * spacing:
        return True
    own_contrast = 1 + (2 * reach) ** 2 / (peak.width_hz**2 + distance**2)
    noise = 1 + 6 / math.sqrt(spectrum.counts.n_bin)
    return bool(line.contrast < own_contrast * noise)


def _within_widths(
    spectrum: Spectrum,
    settings: Settings,
    found: list[Resonance],
    peak: Peak,
    widths: float,
    ratios: tuple[float, float],
) -> Span:
    """Around the peak, but no further than those ratios of it, or half way to the next one."""
    centre = peak.centre_hz
    reach = widths * max(peak.width_hz, 3 * spectrum.spacing(centre))
    low, high = max(centre - reach, ratios[0] * centre), min(centre + reach, ratios[1] * centre)
    for other in found:
        halfway = (centre + other.centre_hz) / 2
        if abs(halfway - centre) > peak.width_hz:
            low, high = (max(low, halfway), high) if halfway < centre else (low, min(high, halfway))
    if spectrum.sample_rate_hz and not settings.aliased:
        high = min(high, max(ANTI_ALIAS_EDGE * spectrum.sample_rate_hz, centre + reach / widths))
    return spectrum.span((low, high))


def _hidden_fundamental(
    spectrum: Spectrum, chosen: Resonance, coherent: list[lines.Line]
) -> list[Finding]:
    """A fundamental far narrower than a bin looks like a line, which leaves the second mode."""
    for line in coherent:
        f = float(spectrum.f[line.index])
        area = spectrum.power[slice(*line.span)].sum() * spectrum.spacing(f)
        low, high = _SECOND_MODE_RATIO
        plausible = area > _LEAST_SHARE * chosen.area and not lines.is_mains(spectrum, f)
        if plausible and low * f < chosen.centre_hz < high * f:
            return [warning("ambiguous_resonance", f=f)]
    return []


def _lowest_strong(found: list[Resonance]) -> Resonance | None:
    """The lowest that carries a fair share of the power. A higher mode may be taller."""
    strongest = max((peak.area for peak in found if peak.distinct), default=0.0)
    return next((peak for peak in found if peak.area >= _LEAST_SHARE * strongest), None)
