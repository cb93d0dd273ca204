"""Looks back over the blocks of an average: has the signal changed, when, and by how much?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from livecal.estimation.diagnosis.distortions import TOLERABLE
from livecal.estimation.stream.bands import MEASURED, Bands, Level, Table
from livecal.estimation.stream.history import Block, segments_in
from livecal.estimation.stream.yardstick import D_MEASURE
from livecal.physics.quantities import Array

LEAST_SPECTRA = 3  # for a live result: with fewer, lines and changes go unseen
_AS_LIKELY = 4  # a chi-squared: two moments so alike may each be that of the change
_BEYOND_DOUBT = 4.0  # standard deviations by which an effect exceeds half of the tolerable
_TOLERABLE_POWER = 0.06  # where there is no yardstick
_SAME_POOLS, _SAME_MEASURES = 3.6**2, 2.5  # a chi-squared, and standard deviations


@dataclass(frozen=True)
class Change:
    description: str
    before: list[Block]  # surely from before it
    after: list[Block]  # surely from after it; what may be from either is in neither
    # If it was gradual: how fast the yardstick's measures moved, for each sample.
    pace: Array | None = None


class Episodes:
    """Runs of consecutive blocks, each compared with all the other blocks.

    Run k is `blocks[first[k] : stop[k]]`. With `ongoing`, only the runs that reach the newest.
    """

    def __init__(self, bands: Bands, table: Table, ongoing: bool) -> None:
        self._bands, size = bands, len(table.totals)
        sums = table.totals.cumsum(axis=0)
        counts = np.array(table.times.segments, float).cumsum()
        if ongoing:
            self.first, self.stop = np.arange(1, size), np.array([size] * (size - 1))
            rest, others = sums[:-1], counts[:-1]
            # Summed on their own: after a great fall they would vanish in a difference.
            own = table.totals[:0:-1].cumsum(axis=0)[::-1]
        else:
            first, last = np.triu_indices(size - 1, 1)
            self.first, self.stop = first + 1, last + 1
            own, others = sums[last] - sums[first], counts[-1] - counts[last] + counts[first]
            rest = sums[-1] - own
        self.segments = counts[-1] - others
        inside, outside = self.segments[:, None], others[:, None]
        self._inside, self._outside = Level(own / inside, inside), Level(rest / outside, outside)
        self.evidence: Array = bands.lasting(self._inside, self._outside)

    def levels(self, index: int) -> tuple[Level, Level]:
        """Of that run, and of the other blocks."""
        inside, outside = self._inside, self._outside
        return (
            Level(inside.mean[index], inside.segments[index, 0]),
            Level(outside.mean[index], outside.segments[index, 0]),
        )

    def that_matter(self) -> Array:
        """The evidence for each run, or 0 where its effect on the results may be tolerable."""
        bands, inside, outside = self._bands, self._inside, self._outside
        if (yardstick := bands.yardstick) is None:
            strong = bands.by_pool(inside, outside, _TOLERABLE_POWER)[:, MEASURED].max(axis=1)
            return np.asarray(strong)
        shifts, sigmas = effects(bands, inside, outside)
        tolerable = yardstick.tolerable
        beyond = (shifts - shifts.clip(-tolerable / 2, tolerable / 2)) / sigmas
        sure = (beyond.dot(yardstick.inverse_correlation) * beyond).sum(axis=1) > _BEYOND_DOUBT**2
        matters = sure & (abs(shifts) > tolerable).any(axis=1)
        evidence: Array = self.evidence * (matters | self._is_new_gain(shifts, sigmas))
        return evidence

    def _is_new_gain(self, shifts: Array, sigmas: Array) -> Array:
        """A gain moves the floor too, so it can show long before the peak's own change does."""
        gain, sigma = self._bands.overall(self._inside, self._outside)
        sure = (abs(gain) > TOLERABLE) & (abs(gain) - TOLERABLE / 2 > _BEYOND_DOUBT * sigma)
        apart = abs(shifts[:, D_MEASURE] - gain)
        return np.asarray(sure & (apart < _SAME_MEASURES * sigmas[:, D_MEASURE]))

    def change(self, index: int, blocks: Sequence[Block]) -> Change:
        """With run `index` as the best guess of what came after. For ongoing runs of `blocks`."""
        likely = self.first[self.evidence >= self.evidence[index] - _AS_LIKELY]
        # A change may lie anywhere within a block, and segments overlap.
        first = int(likely.max()) + 1
        while first > self.first[index] and segments_in(blocks[first:]) < LEAST_SPECTRA:
            first -= 1
        stop = max(int(likely.min()) - 1, 1)
        words = self._bands.describe(*self.levels(index))
        return Change(words, list(blocks[:stop]), list(blocks[first:]))


def effects(bands: Bands, one: Level, other: Level) -> tuple[Array, Array]:
    """The yardstick's measures of `one` against `other`, and their standard deviations."""
    yardstick = bands.yardstick
    assert yardstick is not None
    both = (one.mean * one.segments + other.mean * other.segments) / (one.segments + other.segments)
    relative = (one.mean - other.mean)[..., MEASURED] / np.maximum(both[..., MEASURED], 1e-300)
    spread = 1 / bands.independent(one.segments) + 1 / bands.independent(other.segments)
    return relative @ yardstick.matrix.T, np.sqrt(yardstick.variance * spread)


def alike(bands: Bands, one: Level, other: Level) -> bool:
    """Whether two stretches show the same state, or differ too little to matter."""
    if (yardstick := bands.yardstick) is None:
        return bool(bands.lasting(one, other) < _SAME_POOLS)
    shifts, sigmas = effects(bands, one, other)
    same = abs(shifts) < np.maximum(_SAME_MEASURES * sigmas, yardstick.tolerable - 2 * sigmas)
    return bool(same.all() and bands.by_pool(one, other, _TOLERABLE_POWER).max() < _SAME_POOLS)
