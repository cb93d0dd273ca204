"""AC coupling: a capacitor in the signal's path, which makes a first-order high-pass filter."""

from dataclasses import dataclass
from typing import Any, Self

from livecal.estimation.models.part import Filter
from livecal.physics.quantities import Array
from livecal.settings import Settings


@dataclass(frozen=True)
class Highpass(Filter):
    corner_hz: float

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(settings.highpass_hz) if settings.highpass_hz else None

    def gain(self, f: Array, *values: Any) -> Array:
        return f**2 / (f**2 + self.corner_hz**2)
