"""Finds a tone on a resonance, where it has no flat surroundings to stand out from.

Near any resonance 1/P is a parabola in f. That is fitted to the bins on both sides of a suspect,
and tells what the resonance alone would put there. The wings of a resonance too narrow to resolve
give a parabola that reaches zero, so such a peak is never taken for a tone.
"""

import math

import numpy as np

from livecal.estimation.spectrum.averaged import Span, Spectrum
from livecal.estimation.spectrum.groups import Peak
from livecal.estimation.spectrum.lines import hann_reach
from livecal.physics.quantities import Array

_LEAST_REACH = 14  # bins on each side
_WIDTHS_SEARCHED = 2
_WIDEST_PEAK = 400  # in bins: on a wider one a tone is found as any line is
_LEAST_WIDTH = 3  # in bins, of what is left under the tone
_WORTH_A_LOOK, _SHOWS = 2.2, 3.6  # in standard deviations
_LEAST_EXCESS = 0.15  # a parabola is no better than this with a floor, or after long averaging
_MOST_TONES = 3


def tone_at(spectrum: Spectrum, index: int, power: Array, reach: int = _LEAST_REACH) -> Span | None:
    """The bins to mask, if the line at `index` is a tone on a resolved resonance."""
    bins = np.arange(max(index - reach, 0), min(index + reach + 1, len(power)))
    beside = float(np.median(power[bins]))
    if index - bins[0] < _LEAST_REACH // 2 or bins[-1] - index < _LEAST_REACH // 2 or beside <= 0:
        return None
    gap = 1
    if spectrum.window == "hann":
        gap = hann_reach(power[index] / power[bins[abs(bins - index) == 4]].mean(), _SHOWS**2)
    outside = bins[abs(bins - index) > gap]
    if len(outside) < _LEAST_REACH // 2:
        return None
    (top, slope, bend), covariance = _parabola(spectrum, outside - index, power[outside] / beside)
    if not top > 2 * math.sqrt(covariance[0, 0]) or top < bend * (_LEAST_WIDTH / 2) ** 2:
        return None

    # A tone between two bins lies in both.
    other = 1 if power[index + 1] > power[index - 1] else -1
    scores = []
    for offsets in (np.array([0]), np.array([0, other])):
        ratio = float(np.mean(power[index + offsets] / beside * (top + slope * offsets)))
        values = float(spectrum.counts.of_mean(np.array([len(offsets)]))[0])
        variance = 1 / values + covariance[0, 0] / top**2
        scores.append(3 * (np.cbrt(ratio) - 1) / math.sqrt(variance) * (ratio > 1 + _LEAST_EXCESS))
    return (index - gap, index + gap + 1) if max(scores) > _SHOWS else None


def weak_tones(spectrum: Spectrum, power: Array, peak: Peak) -> list[Span]:
    """Those that the search for lines misses. `power` has the known lines bridged."""
    width = peak.width_hz / spectrum.spacing(peak.centre_hz)
    centre = spectrum.nearest(peak.centre_hz)
    reach = max(round(_WIDTHS_SEARCHED * width), _LEAST_REACH)
    if not _LEAST_WIDTH < width < _WIDEST_PEAK or not reach <= centre < len(power) - reach - 1:
        return []
    bins, found = np.arange(centre - reach, centre + reach + 1), []
    for _ in range(_MOST_TONES):
        scaled, offsets = power[bins] / power[centre], bins - centre
        ratio = scaled * np.polyval(_parabola(spectrum, offsets, scaled)[0][::-1], offsets)
        best = int(np.argmax(ratio))
        if (ratio[best] - 1) * math.sqrt(spectrum.counts.n_bin) < _WORTH_A_LOOK:
            break
        if not (span := tone_at(spectrum, int(bins[best]), power, reach)):
            break
        found.append(span)
        bins = bins[(bins < span[0]) | (bins >= span[1])]
    return found


def _parabola(spectrum: Spectrum, offsets: np.ndarray, power: Array) -> tuple[Array, Array]:
    """The closed form's coefficients of 1 / `power`, the constant first, and their covariance."""
    design = power[:, None] * np.vander(offsets.astype(float), 3, increasing=True)
    inverse, factor = np.linalg.pinv(design.T @ design), 1 + 1 / spectrum.counts.n_bin
    return factor * inverse @ design.sum(axis=0), factor * inverse / spectrum.counts.n_sum
