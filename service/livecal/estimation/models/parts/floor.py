"""White noise from the detector, the converter or a camera's tracking."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from livecal.estimation.models.part import LOOSEST_REPORTED, Fitted, Noise, Suspect, Unknown, Values
from livecal.physics.quantities import Array
from livecal.settings import Settings


@dataclass(frozen=True)
class Floor(Noise):
    asked_for: bool = True  # otherwise it is reported only if it was measured

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return (Unknown("noise_floor", "{signal}^2/Hz", positive=False, prior=self.prior),)

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls() if settings.noise_floor else None

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        return [] if fit.has(cls) else [Suspect("noise_floor", fit.psd.min() / 2 / fit.psd)]

    def shape(self, f: Array) -> Array:
        return np.ones_like(f)

    def plausible(self, values: Values, sigmas: Values) -> bool:
        """Far below zero it stands in for blur or a filter."""
        return values["noise_floor"] > -3 * sigmas["noise_floor"]

    def report(
        self, unknown: Unknown, value: float, sigma: float
    ) -> tuple[str, float, float] | None:
        measured = sigma < LOOSEST_REPORTED / 2 * value  # its `total` is often twice that
        return super().report(unknown, value, sigma) if self.asked_for or measured else None

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"noise_floor": True}
