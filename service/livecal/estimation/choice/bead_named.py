"""A bead's models with named parts: a converter, and perhaps a diode or blur, over the whole range.

They fix D better than a smooth gain does. But a filter and a floor can together mimic them, so
they must pass stricter tests, and their errors keep a share of the general model's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from livecal.estimation.choice.bead_parts import BeadParts
from livecal.estimation.choice.trial import Fits, Trial, attempt
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.models.part import Motion, Prior
from livecal.estimation.models.parts.blur import FittedBlur
from livecal.estimation.models.parts.diode import TYPICAL_DIODE, UsualDiode
from livecal.estimation.models.parts.hydrodynamics import FoundHydrodynamics
from livecal.estimation.models.parts.second_corner import SecondCorner
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.selection import ANTI_ALIAS_EDGE
from livecal.physics.quantities import Array

# The chance that a filter and a floor mimic named parts falls as the periodogram values grow in
# number. It was measured on the benchmark's traps.
_VALUES, _CHANCE_OF_MIMICRY = np.log([3e4, 3e5, 3e6]), (0.8, 0.13, 0.08)
_FEWEST_VALUES = 3e4  # of the periodogram, all independent
_MOST_WIDENING = 4  # in variance
_CLIFF = 0.6  # the power near the Nyquist frequency, over that at the edge of the pass band


class Named(NamedTuple):
    aliased: bool
    diode: bool = False
    blur: bool = False
    second_corner: bool = False
    constant_drag: bool = False  # no real bead has it, but a simulated one may


SIMPLEST_FIRST = (
    Named(True, constant_drag=True),
    Named(False, constant_drag=True),
    Named(True),
    Named(False),
    Named(True, blur=True),
    Named(True, diode=True),
    Named(False, diode=True),
)


class NamedModels:
    def __init__(self, stated: Plan, parts: BeadParts) -> None:
        self._stated, self._parts = stated, parts
        self._spectrum, self._settings = stated.snapshot, stated.settings
        self._cliff = _ends_in_a_cliff(stated.snapshot, parts.rate)

    def tried(self, named: Named, general: Trial | None) -> tuple[Trial | None, Fits]:
        trial = self._fitted(named, general) if self._allowed(named, general) else None
        if trial is None or trial.fits == Fits.NO:
            return None, Fits.NO
        if general is None or not _is_informative(general):
            return trial, trial.fits
        apart = trial.fit.theta[:2] - general.fit.theta[:2]
        if not self._parts.may_be_camera or not self._settings.in_length_units:
            trial.widening = _widening(trial, general, apart)
        if self._parts.may_be_camera:
            return trial, trial.fits
        x = (trial.plan.groups.f / trial.plan.groups.f[-1]) ** 2
        filter_shows = trial.chi_squared_along(np.array([x, x**2, x**4]))
        tests = [trial.fits, Fits.by(filter_shows, no=13, yes=7)]
        if not named.diode and self._settings.leaves_open("diode"):
            diode = trial.shape.linear.under(TYPICAL_DIODE)
            tests.append(Fits.by(float(trial.evidence(diode)[1]), no=2.5, yes=1.5))
        tests.append(Fits.by(general.fit.in_sigma(apart, 2), no=3.5, yes=2.5))
        return trial, min(tests)

    def rival(self, general: Trial) -> Array | None:
        """fc and D if there is a second corner above fc, which the gain would take for a rise."""
        named = Named(not self._cliff and bool(self._spectrum.sample_rate_hz), second_corner=True)
        trial = self._fitted(named, general)
        fits = trial and trial.usable and trial.fit.converged and trial.residuals.p_exceeds(1e-4)
        return trial.fit.theta[:2] if trial and fits else None

    def _worth_naming(self, general: Trial) -> bool:
        """Few data cannot check named parts, and a short memory would keep changing its mind."""
        values = len(self._spectrum.f) * self._spectrum.counts.n_sum
        needed = self._parts.may_be_camera or general.plan.fitted_hz[1] < 5 * general.values["fc"]
        return needed or (values > _FEWEST_VALUES and not self._settings.memory_s)

    def _allowed(self, named: Named, general: Trial | None) -> bool:
        settings, camera = self._settings, self._parts.may_be_camera
        may_blur = settings.leaves_open("exposure_s") and (camera or settings.in_length_units)
        least_odds = 3 if settings.diode == "fit" else 1  # a free diode can mimic hydrodynamics
        if named.constant_drag and not (general and constant_drag_odds(general) > least_odds):
            return False
        if general and not self._worth_naming(general):
            return False
        if named.diode and (camera or not settings.leaves_open("diode")):
            return False
        if not named.aliased:
            no_filter_shows = camera and not self._cliff and settings.aliasing is None
            return not (settings.aliasing or settings.exposure_s or no_filter_shows)
        if settings.aliasing is False or not self._spectrum.sample_rate_hz:
            return False
        if self._cliff and not settings.aliasing:
            return False
        # The spectrum cannot show that a camera has no blur, since noise hides it.
        return may_blur if named.blur else not (camera and may_blur)

    def _fitted(self, named: Named, general: Trial | None) -> Trial | None:
        """It keeps the bumps, coupling and masks that the general model needed."""
        parts, stated = self._parts, self._stated
        values = general.values if general else parts.rough
        model = general.model if general else stated.stated_model.variant(*parts.usual(values))
        model = (
            model.without(SmoothGain, Motion) if named.constant_drag else model.without(SmoothGain)
        )
        added = parts.floor(parts.loose_floor)
        if named.diode:
            added.append(UsualDiode())
        if named.second_corner:
            added.append(SecondCorner.usual(values)[-1])
        model = model.variant(*added, aliasing=named.aliased)
        selection = (general.plan if general else stated).selection
        reach = model if self._cliff else stated.stated_model  # no cliff: up to the very end
        top = model.kind.allowed_span(self._spectrum, reach.settings)[1]
        selection = replace(selection, span=(selection.span[0], top))
        start = {**values, "noise_floor": 0.1 * parts.lowest}
        if named.blur:
            model = model.variant(FittedBlur(parts.rate, shortest=1))

        def plan() -> Plan:
            refitted = stated.refitted(model, selection, start)
            refitted.must_fit = not named.blur  # that one is only a first try
            return refitted

        trial = attempt(plan)
        return self._with_any_exposure(trial) if trial and named.blur else trial

    def _with_any_exposure(self, blurred: Trial) -> Trial | None:
        """From the fit for a whole frame. An exposure shorter by e frames fits as well, with a
        floor lower by 2 D e / (3 rate^2). So the floor tells how short the exposure can be."""
        values, parts = dict(blurred.values), self._parts
        per_frame = 2 * values["D"] / (3 * parts.rate**2)
        floor, sigma = values.get("noise_floor", per_frame), blurred.sigmas.get("noise_floor", 0)
        blur = FittedBlur(parts.rate, shortest=min(max(1 - floor / per_frame, 0), 1))
        if not (blur.shortest or parts.may_be_camera):
            return None
        values["exposure"] = blur.usual.centre
        values["noise_floor"] = max(floor - per_frame * (1 - blur.usual.centre), 0)
        # A floor that is not clearly above its bound, zero, cannot be far from it.
        spread = sigma / 2 if floor < sigma else 10 * per_frame
        held = parts.floor(Prior(values["noise_floor"], spread))
        return blurred.refitted(blurred.model.variant(blur, *held), start=values)


def _ends_in_a_cliff(spectrum: Spectrum, rate: float) -> bool:
    """As it does behind a steep anti-alias filter."""
    edge = spectrum.power[slice(*spectrum.span((0.36 * rate, ANTI_ALIAS_EDGE * rate)))]
    end = spectrum.power[slice(*spectrum.span((0.47 * rate, 0.5 * rate)))]
    if not (len(edge) and len(end)):
        return False
    noise = 2 / np.sqrt(len(end) * spectrum.counts.n_sum)
    return bool(end.mean() * (1 + noise) < _CLIFF * edge.mean())


def _is_informative(general: Trial) -> bool:
    """Its range must reach well above the corner."""
    return general.plan.fitted_hz[1] > 2.5 * general.values["fc"]


def constant_drag_odds(trial: Trial) -> float:
    """The logarithm of the odds that a bead of known size lacks the hydrodynamics it was given."""
    if not (trial.model.has(FoundHydrodynamics) and trial.model.settings.bead_diameter_um):
        return -np.inf
    return trial.odds_for(trial.shape.linear.distortion(trial.model.without(Motion)))


def _widening(named: Trial, general: Trial, apart: Array) -> Array:
    """What to add to the covariance, for the chance that only the general model is true."""
    scale = np.outer(named.fit.sigma[:2], named.fit.sigma[:2])
    gained = (general.fit.covariance[:2, :2] - named.fit.covariance[:2, :2]) / scale
    sizes, axes = np.linalg.eigh(gained + np.outer(apart, apart) / scale)
    values = named.plan.groups.total_width * named.plan.snapshot.counts.n_sum
    chance = np.interp(np.log(values), _VALUES, _CHANCE_OF_MIMICRY)
    sizes = np.clip(chance * sizes, 0, _MOST_WIDENING)
    return np.pad((axes * sizes) @ axes.T * scale, (0, len(named.fit.theta) - 2))
