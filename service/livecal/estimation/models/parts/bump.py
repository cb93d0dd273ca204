"""A resonance that is not the one being calibrated: a vibration, sound, or another mode."""

from dataclasses import dataclass
from typing import Any

from livecal.estimation.models.part import Prior, Source, Unknown, Values
from livecal.physics.quantities import Array

_LEAST_Q = 0.9  # a broader one is a second corner, and could as well be the bead itself


@dataclass(frozen=True)
class Bump(Source):
    """A damped oscillator. The fields are first guesses, with `height` the density at the centre."""

    centre_hz: float
    q: float
    height: float

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        priors = {
            "hz": Prior(self.centre_hz, 1 / self.q),
            "q": Prior(self.q, 1.0),
            "height": Prior(self.height, 2.0),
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
