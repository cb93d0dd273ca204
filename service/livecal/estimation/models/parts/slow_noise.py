"""Noise that rises towards low frequency: 1/f from the laser and electronics, 1/f^2 from drift."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from livecal.estimation.models.part import Fitted, Noise, Prior, Suspect, Unknown, Values
from livecal.physics.quantities import Array

_USUAL_CROSSING = 1 / 40  # of fc or f0: where such noise equals the thermal plateau


@dataclass(frozen=True)
class _PowerLaw(Noise):
    name: ClassVar[str]
    exponent: ClassVar[int]
    highpass_hz: float = 0.0  # AC coupling takes it away below this

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return (Unknown(self.name, None, positive=False, prior=self.prior),)

    @classmethod
    def usual(cls, plateau: float, feature_hz: float, highpass_hz: float = 0.0) -> Self:
        """Beside a corner or peak at `feature_hz`, below which the spectrum is `plateau`."""
        size = plateau * (_USUAL_CROSSING * feature_hz) ** cls.exponent
        return cls(Prior(0.3 * size, size), highpass_hz)

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        if fit.has(cls):
            return []
        feature_hz = next(iter(fit.values.values()))
        size = fit.psd[0] * (2 * _USUAL_CROSSING * feature_hz) ** cls.exponent
        return [Suspect("drift", size * cls().shape(fit.f) / fit.psd)]

    def shape(self, f: Array) -> Array:
        return 1 / f**self.exponent / (1 + (self.highpass_hz / f) ** 2)

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"slow_noise": True}


class Flicker(_PowerLaw):
    order = 4
    name = "flicker"
    exponent = 1


class Drift(_PowerLaw):
    order = 5
    name = "drift"
    exponent = 2
