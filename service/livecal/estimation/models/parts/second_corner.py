"""A second Lorentzian, as from cross-talk of the axial signal, a tether or another bead."""

from dataclasses import dataclass
from typing import Any

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.models.part import Fitted, Prior, Source, Suspect, Unknown, Values
from livecal.estimation.models.parts.diode import LOWEST_DIODE_HZ
from livecal.physics import spectra
from livecal.physics.quantities import Array

_RATIOS = (0.1, 0.3, 5)  # of the trap's corner
_USUAL_SHARE = 0.05  # of the trap's variance
_MOST_SHARE = 0.5  # with more, either of the two corners could be the trap's


@dataclass(frozen=True)
class SecondCorner(Source):
    """The fields are first guesses."""

    corner_hz: float
    diffusion: float

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return (
            Unknown("second_fc", None, prior=Prior(self.corner_hz, 1.0)),
            Unknown("second_D", None, prior=Prior(self.diffusion, 2.0)),
        )

    @classmethod
    def usual(cls, values: Values) -> list["SecondCorner"]:
        return [cls(r * values["fc"], _USUAL_SHARE * r * values["D"]) for r in _RATIOS]

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        if "fc" not in fit.values or fit.has(cls):
            return []
        own = spectra.lorentzian(fit.f, fit.values["fc"], fit.values["D"])
        return [
            Suspect("second_corner", each.density(fit.f, each.corner_hz, each.diffusion) / own)
            for each in cls.usual(fit.values)
        ]

    def density(self, f: Array, *values: Any) -> Array:
        return spectra.lorentzian(f, *values)

    def check(self, values: Values, sigmas: Values) -> list[Finding]:
        fc, other = values["fc"], values["second_fc"]
        share = values["second_D"] / other / (values["D"] / fc)
        # Which is the weaker depends on where one looks: by variance, or at high frequency.
        if max(share, values["second_D"] / values["D"]) < _MOST_SHARE:
            return []
        return [warning("second_corner.fitted", fc=fc, other=other)]

    def plausible(self, values: Values, sigmas: Values) -> bool:
        """A higher one is white noise behind a diode or a filter."""
        return values["second_fc"] < LOWEST_DIODE_HZ

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"second_corner_hz": values["second_fc"]}
