"""The pull of the priors on a fit.

Each prior is a Student distribution: like a normal one near its centre, but with such heavy tails
that an unusual instrument, if the data show it clearly, is fitted as it is.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livecal.estimation.models.part import Unknown
from livecal.physics.quantities import Array

_FREEDOM = 4


class Pull(NamedTuple):
    """Each prior counts as one more measurement of its unknown. Zero for those without one."""

    cost: float  # minus the logarithm of the probability
    precision: Array  # 1 / the error of that measurement
    residual: Array  # the centre less the value, in units of that error


class Priors:
    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.present = np.array([unknown.prior is not None for unknown in unknowns])
        self._size = len(unknowns)
        self._each = [
            (index, each.positive, math.log(centre) if each.positive else centre, 1 / spread)
            for index, each in enumerate(unknowns)
            for centre, spread in filter(None, [each.prior])
        ]

    def pull(self, theta: Array) -> Pull:
        """For a dozen values a plain loop is quicker than numpy."""
        values, tails = theta.tolist(), 0.0
        precision, residual = [0.0] * self._size, [0.0] * self._size
        for index, logarithmic, centre, per_spread in self._each:
            value = values[index]
            z = (centre - (math.log(value) if logarithmic else value)) * per_spread
            tail = 1 + z * z / _FREEDOM
            tails += math.log(tail)
            softening = tail**-0.5
            precision[index] = softening * per_spread / (value if logarithmic else 1.0)
            residual[index] = z * softening
        return Pull(_FREEDOM / 2 * tails, np.array(precision), np.array(residual))
