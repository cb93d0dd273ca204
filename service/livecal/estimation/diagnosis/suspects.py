"""Names what a model has left out: by the shape of a misfit, or by fitting again with it."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from livecal.estimation.catalogue import CATALOGUE, Finding, FitFailed, warning
from livecal.estimation.diagnosis.distortions import Distortion
from livecal.estimation.fitting.fit import Fit, LinearFit
from livecal.estimation.fitting.likelihood import GOOD_COST_PER_GROUP, cold_fit
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.models.curve import Curve
from livecal.estimation.models.model import ALL_PARTS, KINDS, Model
from livecal.estimation.models.part import Suspect
from livecal.estimation.models.parts.floor import Floor
from livecal.estimation.models.parts.slow_noise import Drift, Flicker
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.drive import masked_by
from livecal.settings import Settings

_CURED = 0.03  # of the misfit, at most, is left
_RANKS = {code: rank for rank, code in enumerate([*CATALOGUE, None])}  # the commonest first


def usual_suspects(linear: LinearFit) -> list[Suspect]:
    """The usual causes of a misfit. Only a positive amount of each is physical."""
    every = linear.model.kind.suspects(linear.f, linear.values)
    every += [suspect for part in ALL_PARTS for suspect in part.suspects(linear)]
    return sorted(every, key=lambda suspect: _RANKS[suspect.code])


def missing_part(plan: Plan) -> str | None:
    """The code of the one addition to the model that all but cures a gross misfit, if any."""

    def cost(model: Model) -> float:
        curve = Curve(model, plan.groups.quadrature())
        try:
            return cold_fit(curve, plan.groups, plan.snapshot, plan.selection.peak)[1]
        except FitFailed:
            return math.inf

    model, aliased = plan.model, bool(plan.model.aliasing_rate)
    repairs = [
        ("noise_floor", model.variant(Floor())),
        ("drift", model.variant(Drift())),
        ("drift", model.variant(Flicker())),
        ("anti_aliasing" if aliased else "aliasing", model.variant(aliasing=not aliased)),
    ]
    least, code = min((cost(other), code) for code, other in repairs if other.parts != model.parts)
    cured = least < max(GOOD_COST_PER_GROUP * len(plan.groups), _CURED * cost(model))
    return code if cured else None


def unmasked_lines(plan: Plan) -> list[Distortion]:
    """Lines that the user keeps in the fit. One inside a wide group escapes the shape test."""
    model, span, pilot = plan.model, plan.selection.span, plan.pilot
    if model.settings.auto_exclude or isinstance(pilot, FitFailed):
        return []
    masking = plan.settings.model_copy(update={"auto_exclude": True})
    masked = model.kind.select(plan.snapshot, masking, masked_by(plan.drive, plan.snapshot)).masked
    selection = replace(plan.selection, masked=masked)
    if selection.left_out(span) == plan.selection.left_out(span):
        return []
    shift = pilot.theta.copy()  # all of it, unless a fit says less
    with suppress(FitFailed):
        without = plan.refitted(model, selection).pilot
        if isinstance(without, Fit):
            shift -= without.theta
    shift[model.main :] = 0
    return [Distortion(warning("interference"), shift)]


def not_thermal(spectrum: Spectrum, settings: Settings) -> list[Finding]:
    """For a spectrum with no corner or peak: says what it is instead, where that is plain."""
    span = slice(*KINDS[settings.model].allowed_span(spectrum, settings))
    f, power = spectrum.f[span], spectrum.power[span]
    if len(f) < 64:
        return []
    low, high = slice(0, max(len(f) // 64, 16)), slice(len(f) // 4, len(f) // 2)
    fall = np.median(power[low]) / np.median(power[high])
    walk = np.median((power * f**2)[low]) / np.median((power * f**2)[high])
    top = int(np.argmax(power))
    if power[max(top - 3, 0) : top + 4].sum() > 0.9 * power.sum() and top > 3:
        what = f"a sine of {f[top]:.5g} Hz, such as a simulated NI device gives"
    elif 0.7 < fall < 1.25:
        what = "white noise"
    elif 0.5 < walk < 1.6:
        what = "a random walk"
    else:
        return []
    return [warning("not_thermal", what=what)]
