"""A silicon photodiode in the infrared, part of whose response is slow.

Berg-Sørensen et al. (2003): a share alpha is instantaneous, and the rest has a corner `diode_hz`.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.models.part import Filter, Fitted, Shapes, Unknown, Values
from livecal.physics.quantities import Array, Broadcast
from livecal.settings import Settings

_LEAST_RATIO = 3  # of the diode's corner to the trap's
_LOWEST_HZ = 5000  # silicon photodiodes have their corner above this


def diode_gain(f: Array, diode_hz: Broadcast, alpha_squared: Broadcast) -> Array:
    return alpha_squared + (1 - alpha_squared) / (1 + (f / diode_hz) ** 2)


@dataclass(frozen=True)
class KnownDiode(Filter):
    corner_hz: float
    alpha: float

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        if settings.diode != "fixed":
            return None
        return cls(settings.diode_hz or 0.0, settings.diode_alpha or 0.0)

    @classmethod
    def suspects(cls, fit: Fitted) -> Shapes:
        if fit.settings.diode != "none":
            return []
        return [
            ("roll_off", fit.under(diode="fixed", diode_hz=corner, diode_alpha=0.4))
            for corner in fit.f[-1] / np.array([1, 3, 9])
            if corner > 2 * fit.values.get("fc", math.inf)
        ]

    def gain(self, f: Array, *values: Any) -> Array:
        return diode_gain(f, self.corner_hz, self.alpha**2)


@dataclass(frozen=True)
class FittedDiode(Filter):
    unknowns = (Unknown("diode_hz", "Hz"), Unknown("alpha_squared", "", positive=False))
    guess_hz: float | None = None
    guess_alpha: float | None = None

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(settings.diode_hz, settings.diode_alpha) if settings.diode == "fit" else None

    def gain(self, f: Array, *values: Any) -> Array:
        return diode_gain(f, *values)

    def guesses(self, f: Array, values: Values) -> list[tuple[float, ...]]:
        corners = [*np.geomspace(f[-1] / 27, f[-1], 4), *filter(None, [self.guess_hz])]
        alphas = [0.25, 0.6] if self.guess_alpha is None else [min(self.guess_alpha, 0.9)]
        # A Lorentzian and a diode can trade corners. The trap's is taken to be the lower.
        return [(hz, alpha**2) for hz in corners for alpha in alphas if hz > values.get("fc", 0)]

    def check(self, values: Values, sigmas: Values) -> list[Finding]:
        alpha_squared, sigma = values["alpha_squared"], sigmas["alpha_squared"]
        if alpha_squared + 3 * sigma > 1 or alpha_squared + 4 * sigma < 0:
            return [warning("diode_not_seen")]
        fc = values.get("fc", 0)
        if values["diode_hz"] < _LEAST_RATIO * fc or fc > _LOWEST_HZ:
            return [warning("fc_near_diode", fc=fc, diode_hz=values["diode_hz"])]
        return []

    def report(
        self, unknown: Unknown, value: float, sigma: float
    ) -> tuple[str, float, float] | None:
        if unknown.name != "alpha_squared":
            return super().report(unknown, value, sigma)
        # Too near zero, its root has no symmetric error bar.
        return None if value < 4 * sigma else ("diode_alpha", value**0.5, 0.5 / value**0.5)
