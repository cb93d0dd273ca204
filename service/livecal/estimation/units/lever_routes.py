"""A cantilever's routes: from a known sensitivity, from a known stiffness, or from its size.

Each gives `stiffness` normal to the lever at its tip, and with a tilt `stiffness_vertical` too.
Sensitivities and forces are vertical, as a force curve has them.
"""

from collections.abc import Callable
from typing import Any

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.models import surroundings
from livecal.estimation.spectrum.drive import Drive
from livecal.estimation.units.route import Route, described, energy_of
from livecal.physics import cantilever, spectra
from livecal.physics.lever_geometry import Geometry
from livecal.physics.quantities import METRES_PER_UNIT
from livecal.settings import Settings

_LEAST_SADER_Q = 10
_LEAST_SADER_ASPECT = 3
_PLAIN = Geometry()
_GEOMETRY = ("tilt_deg", "tip_height_um", "tip_setback_um", "spot_position", "spot_size_um")
_CONVENTION = (
    "stiffness is normal to the lever, at the tip. stiffness_vertical, the sensitivities and "
    "force_per_volt are for vertical force and piezo travel, and already hold the tilt."
)


def route(settings: Settings, drive: Drive | None) -> Route | None:
    if settings.invols_nm_per_v or settings.in_length_units:
        return _equipartition(settings)
    return _from_stiffness(settings) if settings.stiffness_n_per_m or settings.width_um else None


def _described(method: str, settings: Settings, **more: Any) -> dict[str, Any]:
    if geometry := settings.model_dump(include=set(_GEOMETRY), exclude_none=True):
        more |= geometry | {"convention": _CONVENTION}
    return described(method, settings, settings.width_um is not None, **more)


def _by_geometry(settings: Settings, kind: str) -> float:
    """What the geometry makes of the mode factor, for one kind of sensitivity; 1 without any."""
    lever = surroundings.lever(settings)
    if kind == "static":
        return lever.at_tip * lever.static_share / _PLAIN.static_share
    share = lever.dynamic_share if kind == "dynamic" else lever.deflection_share
    return lever.at_tip * share / _PLAIN.dynamic_share


def _sader_stiffness(settings: Settings) -> Callable[[float, float], float] | None:
    if not (settings.length_um and settings.width_um):
        return None
    size = settings.length_um * 1e-6, settings.width_um * 1e-6
    fluid, at_tip = surroundings.fluid(settings), surroundings.lever(settings).at_tip
    return lambda f0, q: at_tip * cantilever.sader_stiffness(f0, q, *size, fluid)


def _equipartition(settings: Settings) -> Route:
    """Unless told otherwise, a signal in length units is taken as the true deflection."""
    invols, energy = settings.invols_nm_per_v, energy_of(settings)
    kind = settings.invols_kind if invols else settings.deflection_kind or "interferometer"
    usual = cantilever.STATIC_FACTOR if kind == "static" else cantilever.DYNAMIC_FACTOR
    factor = (settings.mode_factor or usual) * _by_geometry(settings, kind)
    scale = invols * 1e-9 if invols else METRES_PER_UNIT[settings.signal_unit]
    sader, vertical = _sader_stiffness(settings), surroundings.lever(settings).vertical

    def derive(p: list[float]) -> dict[str, float]:
        mean_square = scale**2 * spectra.oscillator_variance(*p)
        k = cantilever.equipartition_stiffness(mean_square, factor, energy)
        values = {"stiffness": k}
        if settings.tilt_deg is not None:
            values["stiffness_vertical"] = k * vertical
        if kind == "static" and invols:
            values["force_per_volt"] = k * vertical * scale * 1e12
        if sader:
            values["stiffness_sader"] = sader(p[0], p[1])
        return values

    description = _described("equipartition", settings, mode_factor=factor)
    if invols:
        description |= {"invols_nm_per_v": invols, "invols_kind": settings.invols_kind}
    return Route(derive, description)


def _from_stiffness(settings: Settings) -> Route:
    """The sensitivity without contact (Higgins et al. 2006). A stated stiffness wins over Sader's,
    and is no result, so it stands only in the description."""
    known, energy = settings.stiffness_n_per_m, energy_of(settings)
    sader = _sader_stiffness(settings)
    factor = (settings.mode_factor or cantilever.STATIC_FACTOR) * _by_geometry(settings, "static")
    dynamic_factor = cantilever.DYNAMIC_FACTOR * _by_geometry(settings, "dynamic")
    vertical, tilted = surroundings.lever(settings).vertical, settings.tilt_deg is not None

    def derive(p: list[float]) -> dict[str, float]:
        by_size = sader(p[0], p[1]) if sader else 0.0
        k, variance = known or by_size, spectra.oscillator_variance(*p)
        static, dynamic = (
            cantilever.contact_free_sensitivity(k, variance, share, energy)
            for share in (factor, dynamic_factor)
        )
        values = {} if known else {"stiffness": k}
        if tilted and not known:
            values["stiffness_vertical"] = k * vertical
        values["sensitivity"], values["sensitivity_dynamic"] = static * 1e9, dynamic * 1e9
        values["force_per_volt"] = k * vertical * static * 1e12
        if known and sader:
            values["stiffness_sader"] = by_size
        return values

    if not known:
        return Route(derive, _described("sader", settings, mode_factor=factor))
    inputs = {"mode_factor": factor, "stiffness_n_per_m": known}
    if tilted:
        inputs["stiffness_vertical_n_per_m"] = known * vertical
    return Route(derive, _described("known_stiffness", settings, **inputs))


def check_sader(settings: Settings, f0: float, q: float) -> list[Finding]:
    """It is a flag only where the results rest on that method."""
    if not (settings.width_um and (reasons := sader_faults(settings, f0, q))):
        return []
    spare = settings.invols_nm_per_v or settings.in_length_units or settings.stiffness_n_per_m
    key = "sader_invalid.spare" if spare else "sader_invalid"
    return [warning(key, reasons=" and ".join(reasons))]


def sader_faults(settings: Settings, f0: float, q: float) -> list[str]:
    """Why Sader's method does not hold for this lever, in words."""
    assert settings.length_um and settings.width_um
    reynolds = cantilever.reynolds(f0, settings.width_um * 1e-6, surroundings.fluid(settings))
    low, high = cantilever.REYNOLDS_RANGE
    doubts = {
        f"Q is {q:.3g}, under {_LEAST_SADER_Q}": q < _LEAST_SADER_Q,
        f"the lever is under {_LEAST_SADER_ASPECT} times as long as wide": (
            settings.length_um < _LEAST_SADER_ASPECT * settings.width_um
        ),
        f"the Reynolds number is {reynolds:.2g}": not low <= reynolds <= high,
    }
    return [reason for reason, holds in doubts.items() if holds]
