"""Takes the temperature, fluid and size from a file's header, where the user gives none."""

from collections.abc import Sequence
from dataclasses import replace

from livecal.errors import SettingsError
from livecal.estimation.result import Result
from livecal.files.request import Job
from livecal.settings import Settings
from livecal_drivers.protocol import Notice
from livecal_drivers.readers import Condition

_FLUID = ("fluid", "viscosity_pa_s", "fluid_density_kg_m3")  # what a file can say of it
_SIZES = {"bead": ("bead_diameter_um",), "cantilever": ("length_um", "width_um")}
_MOST_QUOTED = 4
_MOST_APART = 1.5  # times, between two calibrations of one trap


def with_conditions(job: Job, stated: Sequence[Condition], against_size: str = "") -> Job:
    """Notes say what was used and what was not. `against_size` is a reason to leave that out."""
    settings, sizes = job.settings, _SIZES[job.settings.model]
    used: list[Condition] = []
    notices = list(job.notices)
    for names in [("temperature_c",), *((name,) for name in _fluid_settings(job, stated)), sizes]:
        found = [condition for condition in stated if condition.kind in names]
        found = [condition for condition in found if not condition.may_be_a_devices] or found
        if not found or any(settings.stated(name) for name in names):
            continue
        problem = _problem_with(found, settings)
        if names == sizes:
            problem = against_size or problem or _unknown_fluid(stated, settings)
        if problem:
            message = f"Not taken from the file: {_quoted(found)}, since {problem}."
            notices.append(Notice("file_setting_unused", message))
        else:
            settings = settings.changed({c.kind: c.value for c in found})
            used += {c.kind: c for c in found}.values()
    if used:
        taken = "; ".join(f"{c.kind} = {_shown(c.value)} ({c.source!r})" for c in used)
        message = f"Taken from the file: {taken}. A flag wins over each."
        if any(c.kind in sizes for c in used) and not _names_its_fluid(settings):
            message += f" No fluid is named: {settings.fluid_name} assumed."
        notices.insert(0, Notice("file_settings", message))
    return replace(job, settings=settings, notices=tuple(notices))


def objection_to_size(asked: Job, result: Result, stated: Sequence[Condition]) -> str:
    """Why the size that was taken from the file should not have been, if `result` shows that."""
    if asked.settings.length_um or asked.settings.bead_diameter_um:
        return ""
    if any(finding.code == "sader_invalid" for finding in result.warnings):
        return (
            "Sader's method does not hold for this lever in this fluid. For a stiffness, give "
            "--invols-nm-per-v"
        )
    # Without a word on the fluid, only the file's own calibration can show that it is not water.
    own = [c.value for c in stated if c.kind == "stiffness" and isinstance(c.value, float)]
    own = [value for value in own if value > 0]  # zero is a field that was never filled in
    is_water_assumed = not any(map(result.settings.stated, _FLUID))
    is_passive = result.calibration.get("method") == "passive" and "stiffness" in result.params
    if not (own and is_water_assumed and is_passive):
        return ""
    found = result.params["stiffness"].value
    if any(found / _MOST_APART < value < found * _MOST_APART for value in own):
        return ""
    return (
        f"in water it gives {found:.2g} pN/nm, but the file says {own[0]:.2g}, so the fluid may "
        "be another. Give --viscosity-pa-s or --fluid"
    )


def _fluid_settings(job: Job, stated: Sequence[Condition]) -> tuple[str, ...]:
    """The file's viscosity and density belong to its own fluid, at its own temperature."""
    if any(map(job.settings.stated, ("fluid", "nacl_mol_per_l"))):
        return ()
    is_known = any(c.kind == "fluid" and c.value for c in stated)
    return ("fluid",) if is_known and job.settings.stated("temperature_c") else _FLUID


def _problem_with(found: list[Condition], settings: Settings) -> str:
    values = {(c.kind, c.value) for c in found}
    flags = " and ".join(dict.fromkeys(f"--{c.kind.replace('_', '-')}" for c in found))
    if any(value is None for _, value in values):
        if found[0].kind == "fluid":
            return "livecal knows only water and air. Give --viscosity-pa-s for another fluid"
        return f"its unit is not known. Give {flags}"
    if found[0].may_be_a_devices:
        return f"its section may be about a device. If it is the sample's, give {flags}"
    if len(values) > len(dict(values)):
        return f"the values differ. Give {flags}"
    try:
        settings.changed(dict(values))
    except SettingsError as error:
        return f"it cannot be used ({error})"
    return ""


def _unknown_fluid(stated: Sequence[Condition], settings: Settings) -> str:
    """A size with the wrong fluid would give a wrong stiffness that nobody asked for."""
    unknown = any(c.kind in _FLUID and c.value is None for c in stated)
    if unknown and not _names_its_fluid(settings):
        return "the fluid is not known. Give --fluid or --viscosity-pa-s"
    return ""


def _names_its_fluid(settings: Settings) -> bool:
    return settings.stated("fluid") or settings.stated("viscosity_pa_s")


def _quoted(found: list[Condition]) -> str:
    return " and ".join(repr(condition.source) for condition in found[:_MOST_QUOTED])


def _shown(value: float | str | None) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
