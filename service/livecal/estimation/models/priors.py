"""The pull of the priors on a fit.

Each prior is a Student distribution: like a normal one near its centre, but with such heavy tails
that an unusual instrument, if the data show it clearly, is fitted as it is.
"""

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
        self._logarithmic = self.present & [unknown.positive for unknown in unknowns]
        centre, spread = np.array([unknown.prior or (0, np.inf) for unknown in unknowns]).T
        self._centre, self._per_spread = self._scaled(centre), 1 / spread

    def _scaled(self, theta: Array) -> Array:
        scaled: Array = np.log(theta, out=theta.copy(), where=self._logarithmic)
        return scaled

    def pull(self, theta: Array) -> Pull:
        z = (self._centre - self._scaled(theta)) * self._per_spread
        tail = 1 + z * z / _FREEDOM
        softening = tail**-0.5
        precision = softening * self._per_spread / np.where(self._logarithmic, theta, 1)
        return Pull(_FREEDOM / 2 * float(np.log(tail).sum()), precision, z * softening)
