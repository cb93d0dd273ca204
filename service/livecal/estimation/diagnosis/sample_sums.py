"""Sums over some of each segment's samples, from which their distribution is judged later.

Each pair of neighbours gives a *position* (their midpoint, from the segment's mean) and a *step*
(their difference). In any steady Gaussian signal the two are Gaussian and independent.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from livecal.physics.quantities import Array

_LEAST_PAIRS, _SHARE_OF_PAIRS = 2048, 1 / 16  # of a segment
CELLS = 4  # for each segment. The scatter between them gives the errors of the moments.
_NO_STEP = 0.01  # of the mean size of a step
_MOMENTS = 6  # 1, position^2, position^4, step^2, step^2 position^2, |step|
_CATCHING_UP = 1.25  # the mean square of a step after a held sample, over that of any other
# Places in the array of sums. The products of the moments follow from `_FIRST_MOMENT` on.
_MEAN, _PAIRS, _REPEATED, _STRAIGHT, _GRAIN, _STILL, _AFTER_STILL, _LIGHT, _FIRST_MOMENT = range(9)
_POSITION_STEP_BEND = np.array([[0.5, 0.5, 0], [-1, 1, 0], [1, -2, 1]])  # of three neighbours


def sample_sums(segment: Array, hop: int, light: float = 0.0) -> Array:
    """They add up over segments. Only the middle `hop` samples are read: the taper is large there,
    so a glitch among them has left the segment out. `light` is its mean power, if that is known."""
    first = (len(segment) - hop) // 2
    middle = segment[first : first + hop]
    stride = max(hop // max(_LEAST_PAIRS, int(_SHARE_OF_PAIRS * hop)), 1) | 1
    pairs = (hop - 2) // stride // CELLS * CELLS
    mean = float(np.add.reduce(middle)) / hop
    size = middle.itemsize
    triples: Array = np.ndarray((3, pairs), middle.dtype, middle, strides=(size, size * stride))
    rows = np.empty((_MOMENTS, pairs))  # the moments after the first, and then |bend|
    with np.errstate(all="ignore"):
        measures = _POSITION_STEP_BEND @ triples
        measures[0] -= mean
        squares = np.square(measures[:2], out=rows[0:4:2])
        np.multiply(squares, rows[0], out=rows[1:4:2])
        sizes = np.abs(measures[1:], out=rows[4:])
        cells = np.empty((_MOMENTS + 1, CELLS))
        cells[0] = 1
        rows.reshape(-1, pairs // CELLS).dot(_equal_shares(pairs // CELLS), out=cells[1:].ravel())
        products = cells[:_MOMENTS].dot(cells[:_MOMENTS].T).ravel()
    *_, mean_square, _, step, bend = [sum(row) / CELLS for row in cells.tolist()]
    (repeated, grain), (straight, _) = map(_zeros_beyond_chance, sizes, (step, bend))
    still = after_still = 0.0
    if repeated > 0:
        next_steps = measures[2][sizes[0] <= _NO_STEP * step]  # after no step, a bend is one
        still = len(next_steps) / pairs
        after_still = float(next_steps @ next_steps) / pairs / mean_square
    first_sums = mean, pairs, repeated, straight, grain**2, still, after_still, light
    return np.concatenate([first_sums, products])


@lru_cache(maxsize=8)
def _equal_shares(count: int) -> Array:
    return np.full(count, 1 / count)


def _zeros_beyond_chance(sizes: Array, usual: float) -> tuple[float, float]:
    """The share of `sizes` that is about zero, less the most that chance gives; and the least of
    the others over their mean, which for a converter's samples is one level."""
    others = sizes[sizes > _NO_STEP * usual]
    if not len(others):
        return 0.0, 0.0
    grain = float(others[others.argmin()]) / usual
    # A Gaussian's density at zero is 1 / (pi times its mean size).
    chance = max(1.2 * grain, 2 * _NO_STEP + (grain > 1.2 * _NO_STEP) * grain) / math.pi
    return 1 - len(others) / len(sizes) - min(chance, 1), grain


@dataclass(frozen=True)
class SampleMeans:
    """What the `sample_sums` of one or more segments say."""

    sums: Array
    is_ratio: bool = False  # of two signals, whose converter's levels it then hides

    @property
    def cells(self) -> float:
        return float(self.sums[_FIRST_MOMENT])

    def _per_segment(self, index: int) -> float:
        return float(self.sums[index]) * CELLS / self.cells

    @property
    def mean(self) -> float:
        return self._per_segment(_MEAN)

    @property
    def light(self) -> float:
        return abs(self._per_segment(_LIGHT))  # a sum may be wired either way round

    @property
    def pairs(self) -> float:
        return float(self.sums[_PAIRS])

    @property
    def repeated(self) -> float:
        """The share of samples that equal the one before, beyond chance."""
        return 0.0 if self._repeats_by_chance else self._per_segment(_REPEATED)

    @property
    def _repeats_by_chance(self) -> bool:
        """The motion goes on behind a held sample, so the next step is longer. Not so if both
        inputs of a ratio merely stayed on their levels."""
        return self.is_ratio and 0 < self.sums[_AFTER_STILL] < _CATCHING_UP * self.sums[_STILL]

    @property
    def interpolated(self) -> float:
        """The share of samples that lie half way between their neighbours, beyond chance."""
        return 0.0 if self._repeats_by_chance else self._per_segment(_STRAIGHT)

    @property
    def grain_squared(self) -> float:
        """Of the converter's level, over the mean size of a step."""
        if self._repeats_by_chance:  # each input does so with the chance grain / pi
            return math.pi**2 * self._per_segment(_STILL)
        return self._per_segment(_GRAIN)

    def moments(self) -> tuple[Array, Array]:
        """The means of position^2, position^4, step^2, step^2 position^2 and |step|, and the
        covariance of those means, relative to them."""
        products = self.sums[_FIRST_MOMENT:].reshape(_MOMENTS, _MOMENTS) / self.cells
        means = products[0, 1:]
        return means, (products[1:, 1:] / np.outer(means, means) - 1) / max(self.cells - 1, 1)
