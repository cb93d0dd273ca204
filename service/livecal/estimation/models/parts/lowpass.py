"""An analog Butterworth filter. Order 1 is a plain RC stage."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from livecal.estimation.models.part import Filter, Prior, Unknown
from livecal.physics.quantities import Array, Broadcast
from livecal.settings import Settings


def _butterworth_gain(f: Array, cutoff_hz: Broadcast, poles: int) -> Array:
    return 1 / (1 + (f / cutoff_hz) ** (2 * poles))


@dataclass(frozen=True)
class Lowpass(Filter):
    cutoff_hz: float
    poles: int

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(settings.lowpass_hz, settings.lowpass_order) if settings.lowpass_hz else None

    def gain(self, f: Array, *values: Any) -> Array:
        return _butterworth_gain(f, self.cutoff_hz, self.poles)


@dataclass(frozen=True)
class FittedLowpass(Filter):
    """An anti-alias filter that the user has not stated."""

    poles: int
    sample_rate_hz: float

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        usual = Prior(math.log(0.4 * self.sample_rate_hz), 0.3)
        return (Unknown("gain_ln_cutoff", None, False, usual),)

    def gain(self, f: Array, *values: Any) -> Array:
        return _butterworth_gain(f, np.exp(values[0]), self.poles)
