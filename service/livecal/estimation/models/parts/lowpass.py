"""A known analog Butterworth filter. Order 1 is a plain RC stage."""

from dataclasses import dataclass
from typing import Any, Self

from livecal.estimation.models.part import Filter
from livecal.physics.quantities import Array
from livecal.settings import Settings


@dataclass(frozen=True)
class Lowpass(Filter):
    cutoff_hz: float
    poles: int

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(settings.lowpass_hz, settings.lowpass_order) if settings.lowpass_hz else None

    def gain(self, f: Array, *values: Any) -> Array:
        return 1 / (1 + (f / self.cutoff_hz) ** (2 * self.poles))
