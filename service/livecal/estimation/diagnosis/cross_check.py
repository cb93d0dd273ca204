"""Where the inputs give a result by two routes, compares the two and names the likely slip.

Each comparison is a ratio that should be 1. Its *doubt* is what honest inputs may be off by, as
one standard deviation of the logarithm. Beyond three of those it is a flag.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.models import surroundings
from livecal.estimation.result import Parameter
from livecal.estimation.units.lever_routes import sader_faults
from livecal.physics import drag
from livecal.physics.quantities import METRES_PER_UNIT
from livecal.settings import Settings

_DRAG_DOUBT, _SCALE_DOUBT = 0.06, 0.04  # a bead's size with the viscosity; a length scale
_WALL_DOUBT = 0.2  # of the wall's own effect, since its distance is hard to measure
_SADER_DOUBT = 0.15  # Sader's method on a real lever, with twice the error of an InvOLS
_INVALID_SADER_DOUBT = 0.5  # in a liquid it has been off by two, despite a perfect fit
_NOMINAL_DOUBT = 0.15  # a stated stiffness, with twice the error of an InvOLS
_MOST_WALL_FACTOR = {False: 3.3, True: 12.0}  # along a wall, and normal to it, near contact
_USUAL_WALL_FACTOR = {False: 1.7, True: 4.0}  # a third of a radius from it
_USUAL_UM, _IF_VISCOUS = (0.03, 300.0), 10  # the sizes of what can be trapped
_MOST_SHIELDED = 0.35  # of the drag, by a second bead that nearly touches
_NEAR_SLIP = 0.2  # in the logarithm
_WIDENED = ("stiffness", "stiffness_vertical", "sensitivity", "force_per_volt")

# By the factor that each makes of the measured drag or stiffness.
_OF_SIZE = {
    2.0: "bead_diameter_um is the radius",
    0.5: "bead_diameter_um is twice the diameter",
}
_OF_DRIVE = {
    0.25: "the drive's amplitude is given peak to peak",
    2.0: "the drive's amplitude is given as a root mean square",
    4.0: "the drive's amplitude is half of the real one",
    1e6: "the drive's amplitude is in µm, not nm",
    1e-6: "the drive's amplitude is a thousand times too large",
}
_OF_SCALE = {
    1e6: "the length scale is a thousand times too small, as with µm taken for nm",
    1e-6: "the length scale is a thousand times too large, as with nm taken for µm",
    1e12: "the length scale is a million times too small, as with m taken for µm",
    1e-12: "the length scale is a million times too large, as with µm taken for m",
    1e18: "the signal is in m, not nm",
    1e-18: "the signal is in nm, not m",
}
_SHIELDED = "a second bead shields this one (give neighbour_distance_um), or the stage moves less"
_PIXELS_UM = (0.01, 0.5)


class _Comparison(NamedTuple):
    ratio: float
    sigma: float  # of its logarithm, from the result's `total`
    doubt: float
    most: float = 1.0  # up to this ratio there is an innocent cause

    @property
    def off(self) -> float:
        return abs(math.log(self.ratio / min(max(self.ratio, 1), self.most)))

    @property
    def is_gross(self) -> bool:
        doubt = 0 if self.ratio > self.most > 1 else self.doubt
        return self.off > 3 * math.hypot(self.sigma, doubt)

    @property
    def shows(self) -> bool:
        return self.off > max(3 * self.sigma, self.doubt)


class CrossCheck:
    def __init__(self, settings: Settings) -> None:
        """`settings` are those of the model, with what was found."""
        self._settings = settings
        metres = METRES_PER_UNIT.get(settings.signal_unit)
        self._nm_per_unit = metres * 1e9 if metres else settings.sensitivity_nm_per_v
        self._stokes_per_um = drag.stokes(0.5e-6, surroundings.fluid(settings).viscosity)

    def run(self, params: dict[str, Parameter]) -> tuple[dict[str, Parameter], list[Finding]]:
        """A small disagreement joins `total`, since either route may be the wrong one."""
        if not (
            "drag" in params or "stiffness_sader" in params or self._settings.stiffness_n_per_m
        ):
            return params, []
        findings, params = [], self._with_doubted_sader(params)
        for check in (self._sensitivity, self._drag, self._size, self._stiffness, self._sader):
            if (compared := check(params)) is None:
                continue
            comparison, finding = compared
            if comparison.is_gross:
                return params, [finding]
            if comparison.shows:
                findings.append(finding.tolerated())
                params = params | {
                    name: replace(p, total=math.hypot(p.total, p.value * comparison.off / 2))
                    for name, p in params.items()
                    if name in _WIDENED
                }
            elif finding.status == "ok":
                findings.append(finding)
        return params, findings

    def _sensitivity(self, params: dict[str, Parameter]) -> tuple[_Comparison, Finding] | None:
        """The drive's length scale against a stated one."""
        measured, stated = params.get("sensitivity"), self._nm_per_unit
        if measured is None or not stated or not self._settings.driven:
            return None
        ratio, own = measured.value / stated, self._settings.sensitivity_sigma_nm_per_v or 0
        comparison = _Comparison(ratio, math.hypot(_relative(measured), own / stated), _SCALE_DOUBT)
        slip = _slip(ratio**-2, _OF_DRIVE) or self._pixels(ratio**2)
        slip = slip or "the stage's amplitude or the stated length scale is wrong"
        return comparison, warning("routes_disagree.sensitivity", ratio=ratio, slip=slip)

    def _drag(self, params: dict[str, Parameter]) -> tuple[_Comparison, Finding] | None:
        settings, measured = self._settings, params.get("drag")
        if measured is None or not settings.bead_diameter_um:
            return None
        diameter, wall = settings.bead_diameter_um, surroundings.wall_factor(settings)
        ratio = measured.value / (self._stokes_per_um * diameter * wall)
        size_error = (settings.bead_diameter_sigma_um or 0) / diameter
        doubt = math.hypot(_DRAG_DOUBT, size_error, _WALL_DOUBT * math.log(wall))
        limits = _MOST_WALL_FACTOR if settings.driven else _USUAL_WALL_FACTOR
        most = 1.0 if settings.wall_distance_um else limits[settings.axial]
        comparison = _Comparison(ratio, _relative(measured), doubt, most)
        if not comparison.off and comparison._replace(most=1.0).is_gross:
            height = _wall_distance(ratio, settings.axial) * diameter / 2
            return comparison, warning("extra_drag", ratio=ratio, height=height)
        slip = self._drag_slip(ratio)
        return comparison, warning("routes_disagree", ratio=ratio, diameter=diameter, slip=slip)

    def _size(self, params: dict[str, Parameter]) -> tuple[_Comparison, Finding] | None:
        """With no diameter stated, the drag must still be that of something that can be trapped."""
        settings, measured = self._settings, params.get("drag")
        if measured is None or settings.bead_diameter_um:
            return None
        diameter, (least, most) = measured.value / self._stokes_per_um, _USUAL_UM
        most *= 1 if settings.viscosity_pa_s else _IF_VISCOUS
        comparison = _Comparison(diameter / least, _relative(measured), 0, most / least)
        slips = _OF_DRIVE if settings.driven else _OF_SCALE
        slip = _slip(diameter, slips, within=3) or self._drag_slip(diameter)
        return comparison, warning("routes_disagree.size", diameter=diameter, slip=slip)

    def _with_doubted_sader(self, params: dict[str, Parameter]) -> dict[str, Parameter]:
        """Where the method does not hold, its value is good only for finding a gross slip."""
        sader = params.get("stiffness_sader")
        if not (sader and sader_faults(self._settings, params["f0"].value, params["Q"].value)):
            return params
        total = math.hypot(sader.total, _INVALID_SADER_DOUBT * sader.value)
        return params | {"stiffness_sader": replace(sader, total=total)}

    def _stated_stiffness(self) -> Parameter | None:
        value, error = self._settings.stiffness_n_per_m, self._settings.stiffness_sigma_n_per_m
        return Parameter(value, 0, "N/m", total=error or 0) if value else None

    def _stiffness(self, params: dict[str, Parameter]) -> tuple[_Comparison, Finding] | None:
        measured, stated = params.get("stiffness"), self._stated_stiffness()
        if not (measured and stated):
            return None
        return _of_levers(measured, stated, _NOMINAL_DOUBT, "Equipartition", "the stated")

    def _sader(self, params: dict[str, Parameter]) -> tuple[_Comparison, Finding] | None:
        sader, measured = params.get("stiffness_sader"), params.get("stiffness")
        if not (sader and (other := measured or self._stated_stiffness())):
            return None
        source = "Equipartition" if measured else "stiffness_n_per_m"
        return _of_levers(other, sader, _SADER_DOUBT, source, "Sader's")

    def _drag_slip(self, ratio: float) -> str:
        driven = self._settings.driven
        likely = [_slip(ratio, _OF_SIZE), _slip(ratio, _OF_DRIVE if driven else _OF_SCALE)]
        likely.append(None if driven else self._pixels(ratio))
        if driven and _MOST_SHIELDED < ratio < 1:
            likely.insert(0, _SHIELDED)
        if any(likely):
            return ", or ".join(filter(None, likely))
        scale = "the drive's amplitude" if driven else "the length scale"
        other = "the bead is larger, stuck or not alone" if ratio > 1 else "the bead is smaller"
        return (
            f"{scale} should be {ratio**0.5:.3g} times as large, the viscosity differs, or {other}"
        )

    def _pixels(self, ratio: float) -> str | None:
        """`ratio` is what the drag is off by."""
        if not self._settings.in_length_units or not self._nm_per_unit:
            return None
        pixel_um = math.sqrt(ratio) * self._nm_per_unit / 1000
        if _PIXELS_UM[0] < pixel_um < _PIXELS_UM[1] and not 0.3 < ratio < 3:
            return f"the signal is in pixels, of about {pixel_um:.2g} µm"
        return None


def _of_levers(
    one: Parameter, other: Parameter, doubt: float, source: str, rival: str
) -> tuple[_Comparison, Finding]:
    ratio = one.value / other.value
    slip = "the lever, its size, the fluid or the mode is not as stated"
    if source == "Equipartition":
        scale = f"the length scale should be {ratio**0.5:.3g} times as large, or {slip}"
        slip = _slip(ratio, _OF_SCALE, within=1) or scale
    finding = warning("routes_disagree.lever", source=source, ratio=ratio, rival=rival, slip=slip)
    return _Comparison(ratio, math.hypot(_relative(one), _relative(other)), doubt), finding


def _relative(parameter: Parameter) -> float:
    return parameter.total / parameter.value


def _slip(ratio: float, slips: dict[float, str], within: float = _NEAR_SLIP) -> str | None:
    factor = min(slips, key=lambda each: abs(math.log(ratio / each)))
    # No other cause comes near a slip of unit, so a wall or a poor guess cannot hide one.
    within = max(within, abs(math.log(factor)) / 10)
    return slips[factor] if abs(math.log(ratio / factor)) < within else None


def _wall_distance(factor: float, axial: bool) -> float:
    """In radii: where a wall gives that much more drag."""
    from scipy.optimize import brentq  # 16 MB and a tenth of a second, so only when needed

    law = drag.brenner if axial else drag.faxen
    nearest = 1.08 if axial else 1.0
    if factor >= law(1, nearest):
        return nearest
    return float(brentq(lambda distance: law(1, distance) - factor, nearest, 1e4, rtol=1e-3))
