"""A silicon photodiode in the infrared, part of whose response is slow.

Berg-Sørensen et al. (2003): a share alpha is instantaneous, and the rest has a corner `diode_hz`.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.models.part import (
    LOOSEST_REPORTED,
    Filter,
    Fitted,
    Prior,
    Suspect,
    Unknown,
    Values,
)
from livecal.physics.quantities import Array, Broadcast
from livecal.settings import Settings

_LEAST_RATIO = 3  # of the diode's corner to the trap's
LOWEST_DIODE_HZ = 5000  # silicon photodiodes have their corner above this


def diode_gain(f: Array, diode_hz: Broadcast, alpha_squared: Broadcast) -> Array:
    return alpha_squared + (1 - alpha_squared) / (1 + (f / diode_hz) ** 2)


@dataclass(frozen=True)
class KnownDiode(Filter):
    corner_hz: float
    alpha: float

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        if settings.diode_curve:
            measured = settings.diode_curve.at(settings.diode_power_v)
            return cls(measured.corner_hz, measured.alpha)
        if settings.diode != "fixed":
            return None
        return cls(settings.diode_hz or 0.0, settings.diode_alpha or 0.0)

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        if fit.has(cls, FittedDiode):
            return []
        suspects = []
        for corner in fit.f[-1] / np.array([1, 3, 9]):
            if corner > 2 * fit.values.get("fc", math.inf):
                plausible = min(corner / LOWEST_DIODE_HZ, 1) ** 4
                shape = fit.under(cls(corner, 0.4))
                suspects.append(Suspect("roll_off", plausible * shape))
        return suspects

    def gain(self, f: Array, *values: Any) -> Array:
        return diode_gain(f, self.corner_hz, self.alpha**2)


TYPICAL_DIODE = KnownDiode(9000, 0.4)


@dataclass(frozen=True)
class FittedDiode(Filter):
    guess_hz: float | None = None
    guess_alpha: float | None = None

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return Unknown("diode_hz", "Hz"), Unknown("alpha_squared", "", positive=False)

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(settings.diode_hz, settings.diode_alpha) if settings.diode == "fit" else None

    def gain(self, f: Array, *values: Any) -> Array:
        return diode_gain(f, *values)

    def guesses(self, f: Array, values: Values) -> list[tuple[float, ...]]:
        corners = [*(f[-1] / times for times in (27, 9, 3, 1)), *filter(None, [self.guess_hz])]
        alphas = [0.25, 0.6] if self.guess_alpha is None else [min(self.guess_alpha, 0.9)]
        # A Lorentzian and a diode can trade corners. The trap's is taken to be the lower.
        return [(hz, alpha**2) for hz in corners for alpha in alphas if hz > values.get("fc", 0)]

    def check(self, values: Values, sigmas: Values) -> list[Finding]:
        alpha_squared, sigma = values["alpha_squared"], sigmas["alpha_squared"]
        if alpha_squared + 3 * sigma > 1 or alpha_squared + 4 * sigma < 0:
            return [warning("diode_not_seen")]
        fc = values.get("fc", 0)
        if values["diode_hz"] < _LEAST_RATIO * fc or fc > LOWEST_DIODE_HZ:
            return [warning("fc_near_diode", fc=fc, diode_hz=values["diode_hz"])]
        return []

    def measured(self, values: Values, sigmas: Values) -> bool:
        seen = values["alpha_squared"] + 3 * sigmas["alpha_squared"] < 1
        return seen and sigmas["diode_hz"] < LOOSEST_REPORTED * values["diode_hz"]

    def plausible(self, values: Values, sigmas: Values) -> bool:
        unphysical = values["alpha_squared"] + 4 * sigmas["alpha_squared"] < 0
        return self.measured(values, sigmas) and not unphysical

    def report(
        self, unknown: Unknown, value: float, sigma: float
    ) -> tuple[str, float, float] | None:
        if unknown.name != "alpha_squared":
            return super().report(unknown, value, sigma)
        # Too near zero, its root has no symmetric error bar.
        return None if value < 4 * sigma else ("diode_alpha", value**0.5, 0.5 / value**0.5)


@dataclass(frozen=True)
class UsualDiode(FittedDiode):
    """Fitted, but held near the usual values as far as the data cannot fix it."""

    asked_for: bool = False

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        corner, alpha_squared = super().unknowns
        return (
            corner._replace(prior=Prior(self.guess_hz or 10_000, 0.5)),
            alpha_squared._replace(prior=Prior(0.2, 0.25)),
        )

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return None

    def check(self, values: Values, sigmas: Values) -> list[Finding]:
        if super().plausible(values, sigmas):
            return super().check(values, sigmas)
        return [warning("diode_not_seen.held")] if self.asked_for else []

    def plausible(self, values: Values, sigmas: Values) -> bool:
        """With alpha near 0 it stands in for a filter, and near 1 for nothing."""
        alpha_squared, sigma = values["alpha_squared"], sigmas["alpha_squared"]
        usual = 0.7 * LOWEST_DIODE_HZ < values["diode_hz"] < 5 * LOWEST_DIODE_HZ
        return self.asked_for or (usual and 0.01 < alpha_squared < 0.8 - 2 * sigma)

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        alpha = min(max(values["alpha_squared"], 0), 1) ** 0.5
        return {"diode_hz": values["diode_hz"], "diode_alpha": alpha}

    def report(
        self, unknown: Unknown, value: float, sigma: float
    ) -> tuple[str, float, float] | None:
        loose = sigma > LOOSEST_REPORTED * (value if unknown.positive else 0.5)
        return None if loose else super().report(unknown, value, sigma)
