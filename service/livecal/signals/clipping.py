"""Finds out from its samples alone whether a raw input sits at an end of its range.

The counts do not depend on how the samples were cut into blocks.
"""

import math
from dataclasses import dataclass

import numpy as np

from livecal.estimation.diagnosis.clipping import piles_up
from livecal.physics.quantities import Array

_QUIET_STEPS = 3.5  # an input that spans fewer of the converter's steps is quiet, not clipped


@dataclass
class _Level:
    value: float = -math.inf
    count: float = 0.0  # weighted as the running average weighs its samples
    last_seen: int = 0  # the number of samples up to and including the last one at this level


class _Rail:
    """The two outermost values at the top (sign 1) or the bottom (-1), each times the sign."""

    def __init__(self, sign: int) -> None:
        self._sign = sign
        self.outer, self.inner = _Level(), _Level()

    def see(self, samples: Array, seen: int, forgetting: float) -> None:
        """`seen` counts these samples too."""
        for level in (self.outer, self.inner):
            level.count *= math.exp(-forgetting * len(samples))
        signed = samples if self._sign > 0 else -samples
        if (outermost := float(signed.max())) < self.inner.value:
            return
        levels = {level.value: level for level in (self.outer, self.inner)}
        next_in = float(signed.max(where=signed < outermost, initial=-math.inf))
        for value in (outermost, next_in):
            if len(hits := np.flatnonzero(signed == value)):
                ages = len(samples) - 1 - hits
                level = levels.setdefault(value, _Level(value))
                level.count += float(np.exp(-forgetting * ages).sum()) if forgetting else len(hits)
                level.last_seen = seen - int(ages[-1])
        self.outer, self.inner = (levels[value] for value in sorted(levels, reverse=True)[:2])


class ClippingWatch:
    """`memory` is the time constant of the running average in samples; infinite for none."""

    def __init__(self, memory: float) -> None:
        self._forgetting = 1 / memory
        self._rails = _Rail(1), _Rail(-1)
        self._seen = 0

    def see(self, samples: Array) -> None:
        """`samples` must be finite."""
        if len(samples):
            self._seen += len(samples)
            for rail in self._rails:
                rail.see(samples, self._seen, self._forgetting)

    def share(self, averaged: float) -> float:
        """The clipped share of the newest `averaged` samples. A constant input is all clipped.

        If they hold any clipping, earlier clipping counts too, so this errs on the high side.
        """
        top, bottom = self._rails
        span = top.outer.value + bottom.outer.value
        step = min(rail.outer.value - rail.inner.value for rail in self._rails)
        if 0 < span < _QUIET_STEPS * step:
            return 0.0
        clipped = sum(
            rail.outer.count
            for rail in self._rails
            if piles_up(rail.outer.count, rail.inner.count)
            and self._seen - rail.outer.last_seen <= averaged
        )
        return min(1.0, clipped / self._weight(min(self._seen, averaged) or 1))

    def _weight(self, samples: float) -> float:
        if not self._forgetting:
            return samples
        return math.expm1(-self._forgetting * samples) / math.expm1(-self._forgetting)
