"""A resonance that is not the one being calibrated: a vibration, sound, or another mode."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from livecal.estimation.models.part import Fitted, Prior, Source, Suspect, Unknown, Values
from livecal.physics.quantities import Array

_LEAST_Q = 1.3  # a broader one is a second corner, and could as well be the bead itself
_LEAST_Q_TO_HIDE = 10  # in a liquid the higher modes are too broad to hide on the peak
_USUAL_HIDDEN_SHARE = 0.02  # of the peak's area: it is ten times that, but seldom lies there


@dataclass(frozen=True)
class Bump(Source):
    """A damped oscillator. The fields are first guesses, with `height` the density at the centre."""

    doubt: ClassVar[float] = 1.0  # of the guesses: the spread of each prior is in proportion
    centre_hz: float
    q: float
    height: float

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        priors = {
            "hz": Prior(self.centre_hz, self.doubt / self.q),
            "q": Prior(self.q, self.doubt),
            "height": Prior(self.height, 2 * self.doubt),
        }
        return tuple(Unknown(self._name(key), None, prior=prior) for key, prior in priors.items())

    def _name(self, key: str) -> str:
        return f"bump_{key}_{self.centre_hz}"

    def density(self, f: Array, *values: Any) -> Array:
        centre_hz, q, height = values
        x = f / centre_hz
        density: Array = height / ((q * (1 - x * x)) ** 2 + x * x)
        return density

    def plausible(self, values: Values, sigmas: Values) -> bool:
        return values[self._name("q")] > _LEAST_Q

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"bumps_hz": [values[self._name("hz")]]}


class Neighbour(Bump):
    """Another peak in a cantilever's spectrum, which has been measured where it stands."""

    doubt = 0.25

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        """The alias of a higher mode, lying on the peak. It is about three times as wide."""
        if (
            "Q" not in fit.values
            or not fit.settings.chooses_model
            or fit.settings.aliasing is False
        ):
            return []
        f0, q = fit.values["f0"], fit.values["Q"]
        if q < _LEAST_Q_TO_HIDE:
            return []
        height = _USUAL_HIDDEN_SHARE / 3 * fit.values["D"] / (math.pi * f0) ** 2
        aliases = [cls(f0 * (1 + widths / q), q / 3, height) for widths in (-1, 0, 1)]
        return [
            Suspect("peak_shape", each.density(fit.f, each.centre_hz, each.q, height) / fit.psd)
            for each in aliases
        ]

    def plausible(self, values: Values, sigmas: Values) -> bool:
        return True

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"other_peaks_hz": [self.centre_hz]}
