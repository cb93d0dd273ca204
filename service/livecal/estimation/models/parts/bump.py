"""A resonance that is not the one being calibrated: a vibration, sound, or another mode."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from livecal.estimation.models.part import Fitted, Prior, Source, Suspect, Unknown, Values
from livecal.physics.quantities import Array, Broadcast

_LEAST_Q = 1.3  # a broader one is a second corner, and could as well be the bead itself
_MOST_SHARPENING = 5  # over the first guess: a sharper one is a line, and is masked instead
_NEAR_CORNER = np.array([[0.2], [0.35], [0.6], [1.0], [1.7]])  # times fc
_BROAD_Q, _USUAL_HEIGHT = 2.0, 0.2  # the height is over the spectrum beneath
_LEAST_Q_TO_HIDE = 10  # in a liquid the higher modes are too broad to hide on the peak
_USUAL_HIDDEN_SHARE = 0.02  # of the peak's area: it is ten times that, but seldom lies there


def bump_density(f: Array, centre_hz: Broadcast, q: Broadcast, height: Broadcast) -> Array:
    x = f / centre_hz
    return height / ((q * (1 - x * x)) ** 2 + x * x)


@dataclass(frozen=True)
class Bump(Source):
    """A damped oscillator. The fields are first guesses; `height` is the density at the centre."""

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

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        """A low, broad bump near a bead's corner hardly shows, yet moves it."""
        if "fc" not in fit.values:
            return []
        centres = fit.values["fc"] * _NEAR_CORNER
        heights = _USUAL_HEIGHT * np.interp(centres, fit.f, fit.psd)
        shapes = bump_density(fit.f, centres, _BROAD_Q, heights) / fit.psd
        return [Suspect(None, shape) for shape in shapes]

    def _name(self, key: str) -> str:
        return f"bump_{key}_{self.centre_hz}"

    def density(self, f: Array, *values: Any) -> Array:
        return bump_density(f, *values)

    def plausible(self, values: Values, sigmas: Values) -> bool:
        return _LEAST_Q < values[self._name("q")] < _MOST_SHARPENING * self.q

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
        shapes = bump_density(fit.f, f0 * (1 + np.array([[-1], [0], [1]]) / q), q / 3, height)
        return [Suspect("peak_shape", shape / fit.psd) for shape in shapes]

    def plausible(self, values: Values, sigmas: Values) -> bool:
        return True

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"other_peaks_hz": [self.centre_hz]}
