"""Noise that rises towards low frequency: 1/f from the laser and electronics, 1/f^2 from drift."""

from typing import ClassVar

from livecal.estimation.models.part import Fitted, Noise, Shapes, Unknown
from livecal.physics.quantities import Array


class Flicker(Noise):
    order = 3
    unknowns = (Unknown("flicker", None, positive=False),)
    exponent: ClassVar[int] = 1

    @classmethod
    def suspects(cls, fit: Fitted) -> Shapes:
        return [] if fit.has(cls) else [("drift", cls().shape(fit.f) / fit.psd)]

    def shape(self, f: Array) -> Array:
        return 1 / f**self.exponent


class Drift(Flicker):
    order = 4
    unknowns = (Unknown("drift", None, positive=False),)
    exponent = 2
