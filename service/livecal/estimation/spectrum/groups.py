"""Averages adjacent bins in groups, so that fits and tests cost the same for any segment length."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from livecal.estimation.spectrum.averaged import Counts, Span, Spectrum
from livecal.physics.quantities import Array

Indices = NDArray[np.intp]

_FINE_STEPS = np.linspace(0, 1, 400)


@dataclass(frozen=True)
class Peak:
    centre_hz: float
    width_hz: float  # full width at half maximum


def differ(old: Peak | None, new: Peak | None) -> bool:
    """Whether groups laid out for one peak would not suit the other."""
    if old is None or new is None:
        return old is not new
    shifted = abs(new.centre_hz - old.centre_hz) > new.width_hz / 2
    return shifted or not 0.5 < new.width_hz / old.width_hz < 2


def edges(spectrum: Spectrum, span: Span, peak: Peak | None, step: float, least: int) -> Indices:
    """Indices that cut `span` into groups of `least` bins or more, about `step` wide in log f,
    and as fine in proportion around a peak."""
    start, stop = span
    low, high = spectrum.f[start], spectrum.f[stop - 1]
    position = math.log(low) + math.log(high / low) * _FINE_STEPS
    grid = np.exp(position)
    if peak is not None:
        half = peak.width_hz / 2
        first, last = (math.asinh((end - peak.centre_hz) / half) for end in (low, high))
        angles = first + (last - first) * _FINE_STEPS
        grid = np.union1d(grid, np.clip(peak.centre_hz + half * np.sinh(angles), low, high))
        position = np.log(grid) / 2 + np.arcsinh((grid - peak.centre_hz) / half) / 1.5
    count = max(math.ceil((position[-1] - position[0]) / step), round(1.5 / step))
    cuts = position[0] + (position[-1] - position[0]) / count * np.arange(1, count)
    kept = [start]
    for index in spectrum.f.searchsorted(np.interp(cuts, position, grid)).tolist():
        if kept[-1] + least <= index <= stop - least:
            kept.append(index)
    return np.array([*kept, stop])


@dataclass(frozen=True)
class Quadrature:
    """Three frequencies for each group, whose weighted mean of a model is the group's mean.

    The rule matches the second and fourth moments of the group's bins and of the window's blur.
    """

    f: Array  # shaped (3, groups)
    weights: Array


class Groups:
    """Groups of adjacent bins. None of them spans a masked band."""

    def __init__(self, spectrum: Spectrum, cuts: Indices, masked: list[Span]) -> None:
        self._span = slice(cuts[0], cuts[-1])
        if masked:
            cuts = np.union1d(cuts, np.array(masked, dtype=np.intp).ravel())
        kept = np.ones(len(cuts) - 1, dtype=bool)
        for start, stop in masked:
            kept &= (cuts[:-1] < start) | (cuts[:-1] >= stop)
        self._offsets = cuts[:-1] - cuts[0]
        self._kept = np.flatnonzero(kept) if masked else slice(None)
        self.starts, self.stops = cuts[:-1][kept], cuts[1:][kept]
        self.width = (self.stops - self.starts).astype(float)
        self.total_width = float(self.width.sum())
        self.f = self.totals(spectrum.f) / self.width
        extent = spectrum.f[self.stops - 1] - spectrum.f[self.starts]
        self._spacing = extent / np.maximum(self.width - 1, 1)
        self._blur_hz = spectrum.spacing(self.f[0]) if spectrum.window == "hann" else 0.0

    def __len__(self) -> int:
        return len(self.width)

    def totals(self, values: Array) -> Array:
        totals: Array = np.add.reduceat(values[self._span], self._offsets)
        return totals[self._kept]

    def means(self, spectrum: Spectrum) -> Array:
        """Spectral density in each group."""
        means = self.totals(spectrum.power)
        means *= spectrum.scale
        means /= self.width
        return means

    def quadrature(self, blurred: bool = True) -> Quadrature:
        """A Hann window mixes each bin with its two neighbours in the proportions 1 : 4 : 1."""
        m, blur = self.width, self._blur_hz if blurred else 0.0
        own = (m**2 - 1) / 12 * self._spacing**2
        second = own + blur**2 / 3
        fourth = own * (3 * m**2 - 7) / 20 * self._spacing**2 + 2 * own * blur**2 + blur**4 / 3
        spread = second > 0
        reach = np.sqrt(np.divide(fourth, second, out=np.zeros_like(m), where=spread))
        outer = np.divide(second, 2 * reach**2, out=np.zeros_like(m), where=spread)
        return Quadrature(
            np.abs([self.f - reach, self.f, self.f + reach]),
            np.array([outer, 1 - 2 * outer, outer]),
        )

    def covariance(self, counts: Counts) -> Array:
        """Relative covariance of the groups' means, times n_bin."""
        pairs: Array = np.diag(self.width)
        for lag, rho in enumerate(counts.correlation, 1):
            shared = np.minimum.outer(self.stops + lag, self.stops)
            shared = np.maximum(shared - np.maximum.outer(self.starts + lag, self.starts), 0)
            pairs += rho * (shared + shared.T)
        pairs /= np.outer(self.width, self.width)
        return pairs
