"""The methods paragraph's sentences on how the fit became a stiffness and a sensitivity."""

from collections.abc import Iterator

from livecal.report import Message
from livecal.report.references import Cite
from livecal.report.wording import has_warning


def route_sentences(result: Message, cite: Cite) -> Iterator[str]:
    route = result.get("calibration")
    if not route:
        yield "No stiffness or sensitivity was derived."
        return
    yield from (_of_a_bead if result["model"] == "bead" else _of_a_lever)(result, route, cite)
    yield _conditions(result, route, cite)


def _of_a_bead(result: Message, route: Message, cite: Cite) -> Iterator[str]:
    inputs, method = result.get("inputs", {}), route["method"]
    if method == "passive":
        size = f" of {inputs['bead_diameter_um']:g} µm" if "bead_diameter_um" in inputs else ""
        text = f"The stiffness is 2π γ fc, with Stokes' drag for a bead{size}"
        if (wall := route["wall_factor"]) != 1:
            law = "Brenner's" if inputs.get("axial") else "Faxén's"
            text += f", times {wall:.4g} for the wall by {law} formula {cite('wall')}"
        yield f"{text}: γ = {route['drag_kg_s']:.4g} kg/s."
        if "sensitivity" in result["params"]:
            yield "The sensitivity is √(kT / γD)."
    elif method == "active":
        source = "measured" if inputs.get("stage_nm_per_v") else "stated"
        yield (
            f"The stage was driven at {route['drive_hz']:.5g} Hz with a {source} amplitude of "
            f"{route['drive_amplitude_nm']:.4g} nm. The power in the driven peak gave the "
            f"sensitivity, and with D the drag γ {cite('hydrodynamics')}. The stiffness is 2π γ fc."
        )
    elif method == "equipartition":
        scale = _length_scale(route.get("sensitivity_nm_per_v"), "sensitivity")
        yield f"The stiffness is 2π fc kT / D, by equipartition, with {scale}."
    if inputs.get("hydrodynamics") and inputs.get("wall_distance_um"):
        yield "The hydrodynamic model holds the wall, so fc, D and the drag are bulk values."
    elif inputs.get("wall_distance_um"):
        yield "fc, D and the drag are those at the bead's distance from the wall."
    elif method == "passive" and "inputs" in result:
        yield "The bead was taken to be far from any wall."


def _of_a_lever(result: Message, route: Message, cite: Cite) -> Iterator[str]:
    inputs, params, method = result.get("inputs", {}), result["params"], route["method"]
    factor = f"a mode factor of {route['mode_factor']:.4g}"
    if method == "equipartition":
        scale = _length_scale(route.get("invols_nm_per_v"), f"{route.get('invols_kind')} InvOLS")
        yield (
            f"The stiffness follows from the fitted peak's area by equipartition, with {factor} "
            f"{cite('modes')} and {scale}."
        )
    elif method == "sader":
        yield (
            "The stiffness follows from f0, Q and the lever's length and width by Sader's method "
            f"{cite('sader')}."
        )
    elif method == "known_stiffness":
        yield f"The stiffness was given as {route['stiffness_n_per_m']:g} N/m."
    if "sensitivity" in params:
        yield (
            f"The sensitivity follows from it and the fitted peak's area {cite('contact_free')}, "
            f"with {factor} {cite('modes')}."
        )
    if "stiffness_sader" in params:
        yield f"Sader's method {cite('sader')} served only as a check."
    if inputs.get("spot_position") or inputs.get("spot_size_um"):
        yield f"The mode factor allows for the laser spot {cite('spot')}."
    if inputs.get("tip_setback_um"):
        yield f"The stiffness is that at the tip, {inputs['tip_setback_um']:g} µm from the end."
    if tilt := route.get("tilt_deg"):
        yield (
            f"The stiffness is normal to the lever. The vertical stiffness, sensitivities and "
            f"force already hold its tilt of {tilt:g}° {cite('tilt')}."
        )


def _length_scale(nm_per_v: float | None, name: str) -> str:
    return f"a stated {name} of {nm_per_v:g} nm/V" if nm_per_v else "the signal in units of length"


def _conditions(result: Message, route: Message, cite: Cite) -> str:
    inputs = result.get("inputs", {})
    verb = "was assumed to be" if has_warning(result, "temperature_assumed") else "was"
    text = f"The temperature {verb} {route['temperature_c']:g} °C"
    if "viscosity_pa_s" not in route:
        return f"{text}."
    origin = ""
    if "viscosity_pa_s" in inputs:
        origin = " (as stated)"
    elif inputs.get("nacl_mol_per_l"):
        origin = f" (salt water {cite('salt')})"
    elif fluid := inputs.get("fluid"):
        origin = f" (water {cite('water')})" if fluid == "water" else f" ({fluid})"
    return (
        f"{text}, the viscosity {route['viscosity_pa_s']:.4g} Pa s{origin} and the fluid's "
        f"density {route['fluid_density_kg_m3']:.4g} kg/m³."
    )
