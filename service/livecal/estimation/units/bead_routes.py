"""A bead's routes: from its size, from a known length scale, or from a drive."""

from typing import Any

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.models import surroundings
from livecal.estimation.models.parts import hydrodynamics, second_bead
from livecal.estimation.spectrum.drive import Drive
from livecal.estimation.units.route import Route, described, energy_of
from livecal.physics import drag, trap
from livecal.physics.quantities import METRES_PER_UNIT
from livecal.settings import Settings

_LEAST_WALL_RADII = 1.1  # for the steady drag


def route(settings: Settings, drive: Drive | None) -> Route | None:
    if drive is not None:
        return _active(settings, drive)
    if settings.in_length_units or settings.sensitivity_nm_per_v:
        return _known_length(settings)
    return _passive(settings) if settings.bead_diameter_um else None


def _described(method: str, settings: Settings, uses_fluid: bool, **more: Any) -> dict[str, Any]:
    diameter, wall = settings.bead_diameter_um, settings.wall_distance_um
    if settings.hydrodynamics and diameter and wall and method != "passive":
        more["local_over_bulk_drag"] = drag.faxen(diameter / 2, wall)
    if settings.neighbour_distance_um:
        more["neighbour_distance_um"] = settings.neighbour_distance_um
        more["neighbour_angle_deg"] = surroundings.neighbour_angle_deg(settings)
    return described(method, settings, uses_fluid, **more)


def _in_volts(found: trap.Trap) -> dict[str, float]:
    return {
        "stiffness": found.stiffness * 1e3,
        "sensitivity": found.sensitivity * 1e9,
        "force_per_volt": found.stiffness * found.sensitivity * 1e12,
    }


def _passive(settings: Settings) -> Route:
    sphere, energy = surroundings.sphere(settings), energy_of(settings)
    wall = surroundings.wall_factor(settings)
    gamma = wall * sphere.stokes_drag
    return Route(
        lambda p: _in_volts(trap.from_drag(p[0], p[1], gamma, energy)),
        _described("passive", settings, True, drag_kg_s=gamma, wall_factor=wall),
    )


def _known_length(settings: Settings) -> Route:
    stated, energy = settings.sensitivity_nm_per_v, energy_of(settings)
    scale = stated * 1e-9 if stated else METRES_PER_UNIT[settings.signal_unit]

    def derive(p: list[float]) -> dict[str, float]:
        found = trap.from_sensitivity(p[0], p[1], scale, energy)
        values = {"stiffness": found.stiffness * 1e3, "drag": found.drag}
        if stated:
            values["force_per_volt"] = _in_volts(found)["force_per_volt"]
        return values

    more = {"sensitivity_nm_per_v": stated} if stated else {}
    return Route(derive, _described("equipartition", settings, settings.hydrodynamics, **more))


def _active(settings: Settings, drive: Drive) -> Route:
    energy, amplitude = energy_of(settings), drive.amplitude_nm * 1e-9
    driven_power = surroundings.driven_power(drive.frequency_hz, settings)

    def derive(p: list[float]) -> dict[str, float]:
        fc, diffusion, measured = p
        expected = driven_power(fc, amplitude)
        found = trap.from_sensitivity(fc, diffusion, (expected / measured) ** 0.5, energy)
        values = _in_volts(found) | {"drag": found.drag}
        if settings.in_length_units:
            del values["force_per_volt"]
        return values

    more = {"drive_hz": drive.frequency_hz, "drive_amplitude_nm": drive.amplitude_nm}
    return Route(derive, _described("active", settings, settings.hydrodynamics, **more))


def check_place(settings: Settings) -> list[Finding]:
    """Whether the bead is far enough from a wall and a neighbour for the formulas of its drag."""
    distance, least = settings.neighbour_distance_um, second_bead.LEAST_RADII
    radii = 2 * distance / (settings.bead_diameter_um or 1) if distance else least
    too_near = [warning("outside_validity.neighbour", radii=radii, least=least)]
    return _check_wall(settings) + (too_near if radii < least * (1 - 1e-9) else [])


def _check_wall(settings: Settings) -> list[Finding]:
    if not (settings.wall_distance_um and settings.bead_diameter_um):
        return []
    radii = 2 * settings.wall_distance_um / settings.bead_diameter_um
    least = hydrodynamics.LEAST_WALL_RADII if settings.hydrodynamics else _LEAST_WALL_RADII
    if radii >= least * (1 - 1e-9):
        return []
    cure = "Set hydrodynamics = false" if settings.hydrodynamics else "Move the bead further out"
    return [warning("outside_validity", radii=radii, least=least, cure=cure)]
