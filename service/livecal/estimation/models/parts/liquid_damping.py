"""A cantilever in a liquid, whose damping and added mass change across its broad peak."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from livecal.estimation.models.part import (
    Fitted,
    Motion,
    Prior,
    Suspect,
    Thermal,
    Unknown,
    Values,
)
from livecal.physics import spectra
from livecal.physics.quantities import Array
from livecal.settings import Settings


@dataclass(frozen=True)
class LiquidDamping(Motion):
    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return (Unknown("liquid_share", None, positive=False, prior=Prior(0.6, 0.3)),)

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        return [Suspect(None, fit.under(cls()))] if "Q" in fit.values and not fit.has(cls) else []

    def thermal(self, f: Array, settings: Settings) -> Thermal:
        return partial(spectra.oscillator_in_liquid, f)

    def plausible(self, values: Values, sigmas: Values) -> bool:
        margin = 0.1 + 3 * sigmas["liquid_share"]
        return -margin < values["liquid_share"] < 1 + margin

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"liquid_damping": values["liquid_share"]}
