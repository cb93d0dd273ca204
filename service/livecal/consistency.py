"""Finds settings that do not go together, and words each problem with its cure."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from livecal.settings import Settings

BEAD_ONLY = (
    "bead_diameter_um",
    "bead_diameter_sigma_um",
    "hydrodynamics",
    "wall_distance_um",
    "axial",
    "neighbour_distance_um",
    "neighbour_angle_deg",
    "crosstalk_from",
    "drive_hz",
    "drive_amplitude_nm",
    "stage_nm_per_v",
    "sensitivity_nm_per_v",
    "sensitivity_sigma_nm_per_v",
)
CANTILEVER_ONLY = (
    "length_um",
    "width_um",
    "invols_nm_per_v",
    "invols_sigma_nm_per_v",
    "deflection_kind",
    "mode_factor",
    "stiffness_n_per_m",
    "stiffness_sigma_n_per_m",
    "tilt_deg",
    "tip_height_um",
    "tip_setback_um",
    "spot_position",
    "spot_size_um",
    "higher_modes",
)
_ALONG_THE_LEVER = ("tip_height_um", "tip_setback_um", "spot_size_um")
# A setting, and another that it needs.
_NEEDS = (
    ("hydrodynamics", "bead_diameter_um"),
    ("wall_distance_um", "bead_diameter_um"),
    ("neighbour_distance_um", "bead_diameter_um"),
    ("neighbour_angle_deg", "neighbour_distance_um"),
    ("bead_diameter_sigma_um", "bead_diameter_um"),
    ("temperature_sigma_c", "temperature_c"),
    ("invols_sigma_nm_per_v", "invols_nm_per_v"),
    ("sensitivity_sigma_nm_per_v", "sensitivity_nm_per_v"),
    ("stiffness_sigma_n_per_m", "stiffness_n_per_m"),
    ("drive_amplitude_nm", "drive_hz"),
    ("drive_hz", "drive_amplitude_nm"),
    ("width_um", "length_um"),
    ("tip_height_um", "tilt_deg"),
    *((name, "length_um") for name in _ALONG_THE_LEVER),
)
_MOST_TIP_TORQUE = 0.25  # at 0.5 a vertical force no longer turns the lever's end at all
_FARTHEST_NEIGHBOUR_UM = 500
_RADIANS_BELOW = 0.53  # 30 degrees


def problems_with(settings: "Settings") -> Iterator[str]:
    for check in (_misplaced, _incomplete, _of_diode, _of_bead, _of_lever):
        yield from check(settings)


def _misplaced(settings: "Settings") -> Iterator[str]:
    for name in CANTILEVER_ONLY if settings.model == "bead" else BEAD_ONLY:
        if getattr(settings, name):
            yield f"{name} does not apply to a {settings.model}; remove it"
    for name in ("invols_nm_per_v", "sensitivity_nm_per_v"):
        if settings.in_length_units and getattr(settings, name):
            yield f"{name} is for a signal in volts; remove it or signal_unit"
    if settings.stage_nm_per_v and settings.drive_hz:
        yield "give either stage_nm_per_v, or drive_hz and drive_amplitude_nm"
    if settings.method == "closed_form" and settings.parts_without_closed_form:
        parts = " and ".join(settings.parts_without_closed_form)
        yield f"there is no closed form with {parts}; use method = 'auto' or 'ml'"


def _incomplete(settings: "Settings") -> Iterator[str]:
    needs = list(_NEEDS)
    if all(getattr(settings, name) is None for name in _ALONG_THE_LEVER):
        needs.append(("length_um", "width_um"))  # the length then serves only Sader's method
    for name, needed in needs:
        if getattr(settings, name) and getattr(settings, needed) is None:
            yield f"{name} needs {needed}; give both"


def _of_diode(settings: "Settings") -> Iterator[str]:
    curve, power_given = settings.diode_curve, settings.diode_power_from or settings.diode_power_v
    if settings.diode == "none" and (settings.diode_hz or settings.diode_alpha is not None):
        yield "diode_hz and diode_alpha need diode = 'fixed' or 'fit'"
    if settings.diode == "fixed" and (settings.diode_hz is None or settings.diode_alpha is None):
        yield "diode = 'fixed' needs diode_hz and diode_alpha"
    if curve and settings.diode != "none":
        yield f"the measured diode takes the place of diode = '{settings.diode}'; remove one"
    if power_given and not (curve and curve.range_v):
        yield (
            "diode_power_from and diode_power_v need a diode that was measured with its power; "
            "give diode_file, as made by `livecal diode --diode-power-from`"
        )
    if settings.diode_power_from and settings.diode_power_v:
        yield "give diode_power_from or diode_power_v, not both"


def _of_bead(settings: "Settings") -> Iterator[str]:
    diameter, wall = settings.bead_diameter_um or 0, settings.wall_distance_um
    if wall and wall <= diameter / 2:
        yield (
            f"wall_distance_um = {wall:g} puts the wall inside the bead; "
            f"it is measured in µm from the bead's centre, so it must exceed {diameter / 2:g}"
        )
    if (distance := settings.neighbour_distance_um) is not None and distance <= diameter:
        yield (
            f"neighbour_distance_um = {distance:g} puts one bead inside the other; it is measured "
            f"in µm from centre to centre, so it must exceed {diameter:g}"
        )
    if distance and distance > _FARTHEST_NEIGHBOUR_UM:
        yield f"neighbour_distance_um = {distance:g} looks like nm; give µm ({distance / 1e3:g})"
    if settings.hydrodynamics and settings.axial and wall:
        yield (
            "hydrodynamics has no model for axial motion near a wall; set "
            "hydrodynamics = false, which uses Brenner's drag"
        )
    if settings.driven and settings.axial:
        yield "active calibration models a stage moving along the wall; drop axial"
    if settings.axial and settings.neighbour_angle_deg not in (None, 90, -90, 270, -270):
        yield "an axial signal is at 90 degrees to the line of centres; remove neighbour_angle_deg"


def _of_lever(settings: "Settings") -> Iterator[str]:
    tilt, length = settings.tilt_deg or 0, settings.length_um or math.inf
    if settings.width_um and settings.width_um > length:
        yield "width_um exceeds length_um; swap them (both are in µm)"
    if 0 < tilt < _RADIANS_BELOW:
        yield (
            f"tilt_deg = {tilt:g} looks like radians; give degrees ({math.degrees(tilt):.3g}), "
            "or 0 for a level lever"
        )
    to_tip = length - (settings.tip_setback_um or 0)
    if to_tip < length / 2:
        yield (
            "tip_setback_um exceeds half of length_um; it is measured in µm from the free end, "
            "not from the base"
        )
    if (settings.tip_height_um or 0) * math.tan(math.radians(tilt)) > _MOST_TIP_TORQUE * to_tip:
        yield "tip_height_um is too great for this lever and tilt; it and length_um are in µm"
    if (settings.spot_size_um or 0) > 3 * length:
        yield "spot_size_um is over three times length_um; both are in µm"
    is_placed = settings.tilt_deg or settings.spot_position or settings.spot_size_um
    if is_placed and settings.in_length_units and not settings.deflection_kind:
        yield (
            "the tilt and the spot act by how the signal got its length unit; give deflection_kind "
            "= 'static' (from a force curve, as in most AFMs' files), 'dynamic' or 'interferometer'"
        )
    if 0 < (settings.tip_height_um or 0) < 1e-3:
        yield "tip_height_um is under a nanometre; it is in µm, not m"
    if settings.mode_factor:
        for name in ("tip_setback_um", "spot_position", "spot_size_um"):
            if getattr(settings, name):
                yield f"mode_factor already stands for the spot and the tip; remove it or {name}"
