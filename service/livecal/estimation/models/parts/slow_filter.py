"""A first-order filter with a corner below any silicon photodiode's, as in a slow amplifier."""

from dataclasses import dataclass
from typing import Any

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.models.part import Filter, Prior, Unknown, Values
from livecal.estimation.models.parts.diode import diode_gain
from livecal.physics.quantities import Array

_LEAST_RATIO = 3.5  # of the two corners, to take the lower for the trap's


@dataclass(frozen=True)
class SlowFilter(Filter):
    """It has a diode's form, which with no instantaneous share is an RC stage."""

    guess_hz: float

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return (
            Unknown("slow_hz", None, prior=Prior(self.guess_hz, 1.0)),
            Unknown("slow_share", None, positive=False, prior=Prior(0.03, 0.15)),
        )

    def gain(self, f: Array, *values: Any) -> Array:
        return diode_gain(f, *values)

    def check(self, values: Values, sigmas: Values) -> list[Finding]:
        fc, other = values["fc"], values["slow_hz"]
        key = "fc_near_diode.filter" if other < _LEAST_RATIO * fc else "fc_near_diode.assumed"
        return [warning(key, fc=fc, other=other)]

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"lowpass_hz": values["slow_hz"]}
