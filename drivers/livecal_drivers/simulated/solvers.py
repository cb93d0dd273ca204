"""Solves x[j] + a1 x[j-1] + a2 x[j-2] = e[j] for a stream of kicks e.

The rounding never depends on how the stream is cut into blocks. `scipy.signal.lfilter` would do
this too, but takes a second to import.
"""

import math

import numpy as np
from scipy.linalg.blas import dtbsv

from livecal_drivers.simulated.arrays import Reals

_STRIDE = 4096  # samples in one pass: always for a band, and at least for a running sum
_LONGEST_SUM = 2**15  # samples
_MOST_GROWTH = 300.0  # in e-folds, which leaves half of a float's range


class Banded:
    """Any recursion, as a banded triangular system."""

    def __init__(self, a: tuple[float, float, float], recent: Reals) -> None:
        self.recent = recent  # x[-2] and x[-1]
        self._band = np.tile(np.array(a, float), (_STRIDE + 4, 1)).T
        self._band[1, 0] = 0  # the first two unknowns are given

    def solve(self, kicks: Reals) -> Reals:
        # Two to spare, so that the last are rounded like the rest.
        x: Reals = np.concatenate([self.recent, kicks, np.zeros(2)])
        for first in range(0, len(kicks), _STRIDE):
            part = x[first : first + _STRIDE + 4]
            spare = part[-2:].copy()
            dtbsv(2, self._band[:, : len(part)], part, lower=1, diag=1, overwrite_x=1)
            part[-2:] = spare
        self.recent = x[-4:-2].copy()
        return x[2:-2]


class SlowDecay:
    """For x[j] = p x[j-1] + e[j] with p near 1: x[j] / p^j is the running sum of e[j] / p^j.

    That is twice as fast as `Banded`, and unlike it lets other threads run meanwhile.
    """

    def __init__(self, pole: float, recent: Reals) -> None:
        self.recent = recent
        decay = max(-math.log(pole), _MOST_GROWTH / _LONGEST_SUM)
        self._powers = pole ** np.arange(1.0, _MOST_GROWTH // decay + 1)
        self._done, self._sum = 0, recent[-1]  # since the sum last began again

    def solve(self, kicks: Reals) -> Reals:
        """Overwrites the kicks."""
        first = 0
        while first < len(kicks):
            powers = self._powers[self._done :][: len(kicks) - first]
            part = kicks[first : first + len(powers)]
            part /= powers
            part[0] += self._sum
            self._sum = part.cumsum(out=part)[-1]
            part *= powers
            first, self._done = first + len(part), self._done + len(part)
            if self._done == len(self._powers):
                self._done, self._sum = 0, part[-1]
        self.recent = np.append(self.recent, kicks[-2:])[-2:]
        return kicks


def solver(a: tuple[float, float, float], recent: Reals) -> Banded | SlowDecay:
    """`a` is 1, a1 and a2. `recent` holds the two values before the first."""
    if a[2] == 0 and -a[1] > math.exp(-_MOST_GROWTH / _STRIDE):
        return SlowDecay(-a[1], recent)
    return Banded(a, recent)
