"""Finds interference lines without a model, so that a wrong model cannot invent any.

A line stands above the median of its surroundings, and above its neighbours on *both* sides,
which no slope or corner does.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv

from livecal.estimation.spectrum.averaged import Span, Spectrum, bridged, clipped
from livecal.estimation.spectrum.groups import Peak
from livecal.physics.quantities import Array

_FALSE_LINES_PER_SEARCH = 1e-3
_BLOCK = 32  # bins in each median of the baseline
_NEAR = np.arange(3, 15)  # the neighbours: outside a Hann window's main lobe
_MOST_CANDIDATES = 400
_MAINS_HZ = (50.0, 60.0)
_MAINS_HARMONICS = 40
_LEAK_TOLERANCE = 0.1  # what a mask may leave in a bin, in that bin's standard deviations

NEIGHBOUR_REACH = int(_NEAR[-1])


@dataclass(frozen=True)
class Line:
    index: int
    span: Span
    contrast: float  # over the higher of its two sides


def hann_reach(excess: float, n_bin: float) -> int:
    """Bins to mask on each side of a line that stands `excess` times the baseline above it.

    A Hann window leaks at most 1.4 / (pi d^3)^2 of the peak to a bin d away.
    """
    tolerance = _LEAK_TOLERANCE / math.sqrt(n_bin)
    return max(2, round((1.4 * max(excess, 0) / tolerance / math.pi**2) ** (1 / 6) + 0.3))


def _median(values: Array) -> Array:
    """Along the last axis. Sorting short rows is several times quicker than `np.median`."""
    ordered, size = np.sort(values), values.shape[-1]
    return (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2


def _high_bins(power: Array, threshold: float) -> tuple[np.ndarray, Array]:
    """Those above `threshold` times the baseline, and the baseline there. It is the medians of
    blocks, joined by straight lines."""
    whole = len(power) // _BLOCK * _BLOCK
    blocks = power[:whole].reshape(-1, _BLOCK)
    medians = np.append(_median(blocks), _median(power[-_BLOCK:]))
    centres = np.append(np.arange(0, whole, _BLOCK), len(power) - _BLOCK) + (_BLOCK - 1) / 2
    # To join them everywhere is slow, and no baseline lies below the medians around it.
    least = np.minimum(medians[:-1], medians[1:])
    least[1:] = np.minimum(least[1:], medians[:-2])
    at = np.flatnonzero(blocks > threshold * least[:, None])
    at = np.append(at, np.arange(whole, len(power)))
    baseline = np.interp(at, centres, medians)
    high = (power[at] > threshold * baseline) & (at > 0) & (at < len(power) - 1)
    return at[high], baseline[high]


def _sides(power: Array, at: np.ndarray) -> tuple[Array, Array]:
    last = len(power) - 1
    left = _median(power[np.maximum(at[:, None] - _NEAR, 0)])
    return left, _median(power[np.minimum(at[:, None] + _NEAR, last)])


def _over_median(n: float, chance: float) -> float:
    """How far above its median a mean of n periodogram values lies with this chance."""
    return float(gammainccinv(n, chance) / gammainccinv(n, 0.5))


def _search(power: Array, n: float, tapered: bool) -> list[Line]:
    if len(power) < _BLOCK:
        return []
    # The margin allows for the noise of the baseline itself.
    threshold = _over_median(n, _FALSE_LINES_PER_SEARCH / len(power)) * (1 + 0.5 / math.sqrt(n))
    at, baseline = _high_bins(power, threshold)
    tops = np.flatnonzero((power[at] > power[at - 1]) & (power[at] >= power[at + 1]))
    if not len(tops):
        return []
    tops = tops[np.argsort(-power[at[tops]] / baseline[tops])[:_MOST_CANDIDATES]]
    at, baseline = at[tops], baseline[tops]
    left, right = _sides(power, at)
    # On a steep slope the baseline lags, and the higher side, less its own noise, stands in.
    needed = threshold / (1 + 1 / math.sqrt(n))
    lines = []
    for index, side, low in zip(at.tolist(), np.maximum(left, right), baseline, strict=True):
        if power[index] <= needed * side:
            continue
        start, stop = _extent(power, index, side * (1 + 1.5 / math.sqrt(n)))
        reach = hann_reach(power[index] / min(side, low) - 1, n) if tapered else 0
        span = max(min(start, index - reach), 0), min(max(stop, index + reach + 1), len(power))
        lines.append(Line(index, span, float(power[index] / side)))
    return lines


def _extent(power: Array, index: int, level: float) -> Span:
    """The run of bins above `level`, and half as much again for the part that noise hides."""
    start, stop = index, index + 1
    while start > max(index - NEIGHBOUR_REACH, 0) and power[start - 1] > level:
        start -= 1
    while stop < min(index + NEIGHBOUR_REACH, len(power)) and power[stop] > level:
        stop += 1
    margin = 1 + (stop - start) // 4
    return start - margin, stop + margin


def narrow_lines(spectrum: Spectrum) -> list[Line]:
    return _search(spectrum.power, spectrum.counts.n_bin, spectrum.window == "hann")


def _broad_lines(spectrum: Spectrum, without_narrow: Array, spared: Span) -> list[Span]:
    """Bumps up to a few per cent of their frequency wide, such as a wandering clock leaves."""
    spans = []
    power, size = without_narrow, 1
    for _ in range(3):
        whole = len(power) // 4 * 4
        power = (power[0:whole:4] + power[1:whole:4] + power[2:whole:4] + power[3:whole:4]) / 4
        size *= 4
        n = float(spectrum.counts.of_mean(np.array([size], dtype=float))[0])
        for line in _search(power, n, tapered=False):
            start, stop = line.span[0] * size, line.span[1] * size
            narrow = spectrum.f[start] > 0.8 * spectrum.f[stop - 1]
            if narrow and not clipped([(start, stop)], spared):
                spans.append((start, stop))
                power[line.span[0] : line.span[1]] = power[line.index] / line.contrast
    return spans


def is_mains(spectrum: Spectrum, frequency_hz: float) -> bool:
    harmonics = np.outer(_MAINS_HZ, np.arange(1, _MAINS_HARMONICS + 1))
    return bool(np.abs(harmonics - frequency_hz).min() < spectrum.spacing(frequency_hz))


def _mains_harmonics(spectrum: Spectrum) -> list[Span]:
    """Harmonics too weak to be seen one by one, which together would still move a fit.

    All are masked up to the last that adds to the evidence. Picking only the high ones would
    bias what is left.
    """
    power, n = spectrum.power, spectrum.counts.n_bin
    for mains_hz in _MAINS_HZ:
        wanted = mains_hz * np.arange(1, _MAINS_HARMONICS + 1)
        wanted = wanted[(wanted > spectrum.f[0]) & (wanted < spectrum.f[-1])]
        spacing = spectrum.spacing(mains_hz)
        if mains_hz < 12 * spacing or len(wanted) < 2:
            continue
        at = np.searchsorted(spectrum.f, wanted - spacing / 2)
        left, right = _sides(power, at)
        level = np.sqrt(left * right) / gammainccinv(n, 0.5) * n
        z = np.minimum(3 * math.sqrt(n) * (np.cbrt(power[at] / level) - 1 + 1 / (9 * n)), 5)
        count = int(np.argmax(np.cumsum(z - 1))) + 1
        if z[:count].sum() > 4.5 * math.sqrt(count):
            return [(max(i - 2, 0), min(i + 3, len(power))) for i in at[:count].tolist()]
    return []


def interference(spectrum: Spectrum, narrow: list[Span], peak: Peak | None = None) -> list[Span]:
    """`narrow`, with the broad lines and weak mains harmonics. The core of `peak` is spared."""
    core = 0, 0
    if peak is not None:
        core = spectrum.span((peak.centre_hz - peak.width_hz, peak.centre_hz + peak.width_hz))
    mains = [span for span in _mains_harmonics(spectrum) if not clipped([span], core)]
    return narrow + _broad_lines(spectrum, bridged(spectrum.power, narrow), core) + mains
