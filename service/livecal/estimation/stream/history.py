"""The past as a bounded list of blocks: single segments lately, and ever more of them further back.

A block holds only sums, so any blocks add up to an average. That is what lets livecal leave out a
disturbance, cut at a change, or fit the last few seconds, after the samples are gone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from livecal.physics.quantities import Array

_BLOCKS = (10, 32)  # the fewest, for the longest segments, and the most
_BINS_IN_ALL = 2**20
_OLDEST = 2048  # segments; all older blocks become one, since their order no longer matters
_NO_BANDS = np.zeros(0)


@dataclass(slots=True, eq=False)
class Block:
    powers: list[Array]  # summed periodograms: the signal's first
    sums: Array  # of `sample_sums`
    spread: float  # each segment's greatest sample less its least, summed
    start: int  # in samples from the first that the calibrator got
    stop: int
    samples: int  # that its segments cover
    segments: int = 1
    overlaps: int = 0  # how many of its segments overlap the one before, within the block
    # `Bands.totals` keeps its answer here, with the layout of bands that it holds for.
    layout: object = None
    bands: Array = field(default_factory=lambda: _NO_BANDS)


def joined(blocks: Sequence[Block]) -> Block:
    """Of one or more, the oldest first."""
    first = blocks[0]
    if len(blocks) == 1:
        return first
    powers = [_total(each) for each in zip(*[block.powers for block in blocks], strict=True)]
    whole = Block(powers, first.sums, 0.0, first.start, first.start, 0, 0, 0, first.layout)
    for block in blocks:
        shared = max(whole.stop - block.start, 0)
        whole.spread += block.spread
        whole.stop = block.stop
        whole.samples += block.samples - shared
        whole.segments += block.segments
        whole.overlaps += block.overlaps + (shared > 0)
        if block.layout is not first.layout:
            whole.layout = None
    whole.sums = _total([block.sums for block in blocks])
    if whole.layout:
        whole.bands = _total([block.bands for block in blocks])
    return whole


def _total(arrays: Sequence[Array]) -> Array:
    total = arrays[0] + arrays[1]
    for each in arrays[2:]:
        # One in double precision may lie beyond the range of single.
        total = np.add(total, each, out=total if total.itemsize >= each.itemsize else None)
    return total


def segments_in(blocks: Sequence[Block]) -> int:
    return sum([block.segments for block in blocks])


def newest(blocks: Sequence[Block], segments: float) -> list[Block]:
    """The fewest that hold so many segments, or else all."""
    first = len(blocks)
    while first and segments > 0:
        first -= 1
        segments -= blocks[first].segments
    return list(blocks[first:])


def append_within_limit(blocks: list[Block], block: Block) -> None:
    """Where the list is full, the two neighbours that are smallest for their age become one."""
    blocks.append(block)
    bins = len(block.powers) * len(block.powers[0])
    if len(blocks) <= min(max(_BINS_IN_ALL // bins, _BLOCKS[0]), _BLOCKS[1]):
        return
    age, least, chosen, newer = 1, math.inf, 0, block.segments
    for index in range(len(blocks) - 2, -1, -1):
        older = blocks[index].segments
        size = (older + newer) / age if age <= _OLDEST else 0
        if size <= least:
            least, chosen = size, index
        age, newer = age + newer, older
    blocks[chosen : chosen + 2] = [joined(blocks[chosen : chosen + 2])]
