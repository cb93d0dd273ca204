"""Motion blur: a camera averages the position over each exposure (Wong & Halvorsen 2006).

Averaging samples in blocks does the same, with an exposure of one whole frame.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from livecal.estimation.models.part import Filter, Fitted, Prior, Suspect, Unknown, Values
from livecal.physics.quantities import Array
from livecal.settings import Settings


@dataclass(frozen=True)
class Blur(Filter):
    alias_pairs = 24  # the gain oscillates from image to image, so an integral will not do
    exposure_s: float

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(settings.exposure_s) if settings.exposure_s else None

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        """Blur lowers the spectrum by a constant, which as much white noise restores.

        All that is then left is a D too high by x^2 / 12, with x = 2 pi fc times the exposure.
        Without aliasing in the model, blur can also pass for an anti-alias filter.
        """
        rate = fit.sample_rate_hz
        if not rate or "fc" not in fit.values or fit.has(cls, FittedBlur):
            return []
        hidden = (2 * math.pi * fit.values["fc"] / rate) ** 2 / 12
        suspects = [Suspect(None, np.full_like(fit.f, hidden / 2))]
        if not fit.settings.aliased:
            suspects.append(Suspect(None, fit.under(aliasing=True, exposure_s=1 / rate) / 2))
        return suspects

    def gain(self, f: Array, *values: Any) -> Array:
        return np.sinc(f * self.exposure_s) ** 2


@dataclass(frozen=True)
class FittedBlur(Filter):
    """The spectrum cannot tell less blur from more noise, so the prior decides the exposure."""

    alias_pairs = Blur.alias_pairs
    rate: float
    shortest: float = 0.0  # in frames: with less, the noise would have to be negative

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        # D goes as the exposure's square, so this matches that square's mean and spread when
        # every exposure from the shortest to a whole frame is equally likely.
        squares = np.linspace(self.shortest, 1, 32) ** 2
        centre = math.sqrt(squares.mean())
        prior = Prior(centre, max(float(squares.std()) / (2 * centre), 0.02))
        return (Unknown("exposure", None, positive=False, prior=prior),)

    def gain(self, f: Array, *values: Any) -> Array:
        gain: Array = np.sinc(f / self.rate * values[0]) ** 2
        return gain

    def plausible(self, values: Values, sigmas: Values) -> bool:
        return values["exposure"] < 1.1

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        if not self.shortest:
            return {"blur_possible": True}
        return {"exposure_s": min(values["exposure"], 1) / self.rate}
