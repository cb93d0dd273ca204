"""The usual reasons why a spectrum misfits, each as the shape it would leave in the residuals."""

from dataclasses import dataclass, replace

import numpy as np

from livecal.estimation import conditions
from livecal.estimation.model import Curve, Model
from livecal.estimation.response import Response
from livecal.estimation.selection import ANTI_ALIAS_EDGE
from livecal.physics import spectra
from livecal.physics.quantities import Array

_LEAST_Q_TO_SMEAR = 20  # f0 does not wander by the width of a broader peak
_ADVICE = {
    "noise_floor": "a white noise floor. Set noise_floor = true, or narrow fit_range_hz.",
    "drift": "drift or 1/f noise at low frequency. Raise the bottom of fit_range_hz.",
    "roll_off": (
        "a roll-off at high frequency. Set diode = 'fit' for a silicon photodiode, lowpass_hz for "
        "a known filter or hydrodynamics for a large bead, or lower the top of fit_range_hz."
    ),
    "anti_aliasing": (
        "an anti-alias filter. Set aliasing = false, and keep fit_range_hz below 0.4 of the "
        "sample rate."
    ),
    "aliasing": "aliasing. Set aliasing = true, or lower the top of fit_range_hz.",
    "second_corner": (
        "a second corner, as from a second bead, a tether or cross-talk from the axial signal. "
        "Check the trap and the detector's alignment."
    ),
    "hydrodynamics": (
        "frequency-dependent drag. Set hydrodynamics = true with bead_diameter_um, or lower the "
        "top of fit_range_hz."
    ),
    "peak_shape": (
        "a smeared or lopsided peak, as from a drifting f0, a second mode nearby or damping in a "
        "liquid. Narrow fit_range_hz around the peak; if f0 drifts, measure for less long."
    ),
}


@dataclass(frozen=True)
class Suspect:
    code: str
    shape: Array  # relative; only a positive amount of it is physical


def advice(code: str) -> str:
    return f"The spectrum departs from the model in a way that looks like {_ADVICE[code]}"


def repaired_models(model: Model) -> list[tuple[str, Model]]:
    """Suspects that can be fitted outright, for a misfit too gross to judge by its shape."""
    repairs = [
        ("noise_floor", replace(model, floor=True)),
        ("drift", replace(model, drift=True)),
        ("drift", replace(model, flicker=True)),
    ]
    if model.sample_rate_hz:
        code = "anti_aliasing" if model.aliased else "aliasing"
        repairs.append((code, model.variant(aliasing=not model.aliased)))
    return [(code, repaired) for code, repaired in repairs if repaired != model]


def suspects(response: Response) -> list[Suspect]:
    """The commoner come first, and win a tie."""
    model, f, value = response.curve.model, response.bins.f, response.value
    shapes = [] if model.floor else [("noise_floor", 1 / value)]
    shapes.append(("drift", 1 / (f**2 * value)))
    if not model.flicker:
        shapes.append(("drift", 1 / (f * value)))
    if model.sample_rate_hz:
        code = "anti_aliasing" if model.aliased else "aliasing"
        shapes.append((code, response.under(aliasing=not model.aliased)))
        if f[-1] > ANTI_ALIAS_EDGE * model.sample_rate_hz:
            shapes.append(("anti_aliasing", -((f / f[-1]) ** 16)))
    shapes += _of_bead(response) if model.settings.model == "bead" else _of_cantilever(response)
    return [Suspect(code, shape) for code, shape in shapes]


def _of_bead(response: Response) -> list[tuple[str, Array]]:
    settings, f, fc = response.curve.model.settings, response.bins.f, response.theta[0]
    shapes = [("roll_off", -((f / f[-1]) ** 2))]
    if settings.diode == "none":
        for corner in (f[-1], f[-1] / 3, f[-1] / 9):
            if corner > 2 * fc:
                diode = response.under(diode="fixed", diode_hz=corner, diode_alpha=0.4)
                shapes.append(("roll_off", diode))
    for ratio in (0.1, 0.3, 5):
        second = spectra.lorentzian(f, ratio * fc, 1) / spectra.lorentzian(f, fc, 1)
        shapes.append(("second_corner", second))
    if hydrodynamics_applies(response):
        shapes.append(("hydrodynamics", hydrodynamic_distortion(response)))
    return shapes


def _of_cantilever(response: Response) -> list[tuple[str, Array]]:
    f, f0, q = response.bins.f, response.theta[0], response.theta[1]
    detuning = (q * (f0**2 - f**2) / (f0 * f)) ** 2
    smear = (3 * detuning - 1) / (1 + detuning) ** 2  # a Lorentzian's second derivative over itself
    shapes = [np.log(f / f0), -np.log(f / f0)]
    if q > _LEAST_Q_TO_SMEAR:
        shapes.append(smear)
    return [("peak_shape", shape) for shape in shapes]


def hydrodynamics_applies(response: Response) -> bool:
    """Whether the fit leaves out a hydrodynamic model that exists for this geometry."""
    settings = response.curve.model.settings
    if settings.model != "bead" or settings.hydrodynamics:
        return False
    if settings.wall_distance_um and settings.bead_diameter_um:
        return not settings.axial and settings.wall_distance_um >= 0.75 * settings.bead_diameter_um
    return True


def hydrodynamic_distortion(response: Response) -> Array:
    """For the given bead, or else a typical one of 2 µm, with the same steady drag."""
    model = response.curve.model
    settings = model.settings
    diameter = settings.bead_diameter_um or 2.0
    if not settings.wall_distance_um:
        return response.under(hydrodynamics=True, bead_diameter_um=diameter)
    # Near a wall the hydrodynamic fc and D are bulk values; this fit's are local.
    theta = response.theta.copy()
    theta[:2] *= conditions.wall_factor(settings)
    other = Curve(model.variant(hydrodynamics=True), response.quadrature)
    return np.log(np.abs(other(theta) / response.value))
