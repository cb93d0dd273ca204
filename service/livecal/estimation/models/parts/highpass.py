"""AC coupling: a capacitor in the signal's path, which makes a first-order high-pass filter."""

from dataclasses import dataclass
from typing import Any, Self

from livecal.estimation.models.part import Filter, Prior, Unknown, Values
from livecal.physics.quantities import Array, Broadcast
from livecal.settings import Settings


def highpass_gain(f: Array, corner_hz: Broadcast) -> Array:
    return f**2 / (f**2 + corner_hz**2)


@dataclass(frozen=True)
class KnownHighpass(Filter):
    corner_hz: float

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(settings.highpass_hz) if settings.highpass_hz else None

    def gain(self, f: Array, *values: Any) -> Array:
        return highpass_gain(f, self.corner_hz)


@dataclass(frozen=True)
class FittedHighpass(Filter):
    guess_hz: float

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return (Unknown("highpass_hz", None, prior=Prior(self.guess_hz, 1.0)),)

    def gain(self, f: Array, *values: Any) -> Array:
        return highpass_gain(f, *values)

    def plausible(self, values: Values, sigmas: Values) -> bool:
        """The two corners enter the spectrum alike, so the lower is taken for the coupling's."""
        return values["highpass_hz"] < values["fc"] / 2

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"highpass_hz": values["highpass_hz"]}
