"""The models that are tried for a bead."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from livecal.estimation.choice.search import Repair, Search
from livecal.estimation.choice.trial import Fits, Trial, attempt
from livecal.estimation.fitting.likelihood import minimise
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.models import surroundings
from livecal.estimation.models.model import Model
from livecal.estimation.models.part import Motion, Part, Prior, Values
from livecal.estimation.models.parts.blur import FittedBlur
from livecal.estimation.models.parts.diode import LOWEST_DIODE_HZ, UsualDiode
from livecal.estimation.models.parts.floor import Floor
from livecal.estimation.models.parts.highpass import FittedHighpass
from livecal.estimation.models.parts.hydrodynamics import (
    FoundHydrodynamics,
    UnsizedHydrodynamics,
    has_formula,
    omitted_hydrodynamics,
)
from livecal.estimation.models.parts.second_corner import SecondCorner
from livecal.estimation.models.parts.slow_noise import Drift, Flicker
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.estimation.spectrum.selection import Selection
from livecal.physics import spectra
from livecal.physics.quantities import thermal_energy

_TOP = 0.2  # of the sample rate: anti-alias filters have their corner above this
_STEEP = 1.2  # the lowest corner of such a filter, over the top of the range
_HIGHEST_TOP_HZ = 30e3  # beyond this a diode is no longer a simple first-order filter
_FASTEST_CAMERA_HZ = 10e3
_BLUNT_WEIGHT = 100  # a first fit trusts no group to better than 10 %
_CLEAR_OF_CORNER = 6  # the range is cut only this far from fc, or further


class BeadSearch(Search):
    # Constant drag comes first, since it is accepted only if hydrodynamics are ruled out.
    names = tuple(
        f"{drag} {converter}"
        for drag in ("constant", "any")
        for converter in ("aliased", "filtered", "blurred", "aliased diode", "filtered diode")
    ) + ("constant smooth",)

    def __init__(self, stated: Plan) -> None:
        super().__init__(stated)
        self._rate = self.spectrum.sample_rate_hz or 2 * float(self.spectrum.f[-1])
        self._camera = self._rate < _FASTEST_CAMERA_HZ

    def suffices(self, stated: Trial) -> Fits:
        sized = self.settings.bead_diameter_um or self.settings.signal_unit != "V"
        if not (sized and self.settings.leaves_open("hydrodynamics")):
            return Fits.YES
        if not self.settings.bead_diameter_um:
            return Fits.YES
        return stated.does_without(omitted_hydrodynamics(stated.shape.linear))

    @cached_property
    def _rough(self) -> tuple[Values, float]:
        """fc and D from a Lorentzian that ignores what it cannot follow; and the lowest level."""
        groups = self.stated.groups
        f, data = groups.f, groups.means(self.spectrum)
        low = f <= max(_TOP * self._rate, f[min(len(f) - 1, 12)]) if not self._camera else f > 0
        f, data, width = f[low], data[low], groups.width[low]
        lowest = float((data * (1 + 1 / np.sqrt(width * self.spectrum.counts.n_sum))).min())
        corners = np.geomspace(f[0], f[-1], 40)[:, None]
        floors = lowest * np.array([0, 0.5, 0.9])[:, None, None]
        shapes = spectra.lorentzian(f, corners, 1)
        above = np.maximum(data - floors, 0.05 * data)
        diffusion = np.median(above / shapes, axis=-1, keepdims=True)
        misfit = np.minimum(np.abs(np.log(data / (diffusion * shapes + floors))), 1).sum(axis=-1)
        floor, corner = np.unravel_index(np.argmin(misfit), misfit.shape)
        return {"fc": float(corners[corner, 0]), "D": float(diffusion[floor, corner, 0])}, lowest

    def _selection(self, low_hz: float, top_hz: float) -> Selection:
        selection = self.stated.selection
        if self.settings.fit_range_hz:
            return selection
        return replace(selection, span=self.spectrum.span((low_hz, top_hz)))

    def _motion(self, values: Values) -> list[Part]:
        settings = self.settings
        if not (settings.leaves_open("hydrodynamics") and has_formula(settings)):
            return []
        if settings.bead_diameter_um:
            return [FoundHydrodynamics()]
        if settings.signal_unit == "V":
            return [UnsizedHydrodynamics()]
        # Stokes and Einstein give the size. A wall nearby makes that too large.
        diffusion = values["D"] * surroundings.METRES_PER_UNIT[settings.signal_unit] ** 2
        energy = thermal_energy(surroundings.temperature_c(settings))
        size = 1e6 * energy / (3 * math.pi * surroundings.fluid(settings).viscosity * diffusion)
        return [UnsizedHydrodynamics(Prior(0.8 * min(size, 5), 0.4 * min(size, 5)))]

    def _slow_noise(self, values: Values) -> list[Part]:
        plateau = values["D"] / (math.pi * values["fc"]) ** 2
        highpass_hz = self.settings.highpass_hz or values.get("highpass_hz", 0.0)
        return [kind.usual(plateau, values["fc"], highpass_hz) for kind in (Flicker, Drift)]

    def _floor(self, prior: Prior, reported: bool) -> list[Part]:
        stated = self.settings.noise_floor
        return [] if stated is False else [Floor(prior, reported or bool(stated))]

    def _gain(self, selection: Selection, gentle_hz: float | None = None) -> SmoothGain:
        low, top = self.spectrum.f[[selection.span[0], selection.span[1] - 1]].tolist()
        steep_hz = _STEEP * min(top, _TOP * self._rate)
        if self.settings.fit_range_hz:  # the user's range says nothing of where a filter lies
            steep_hz = _STEEP * _TOP * self._rate
        usual_hz = LOWEST_DIODE_HZ if self.settings.leaves_open("diode") else math.inf
        values = (selection.span[1] - selection.span[0]) * self.spectrum.counts.n_sum
        gentle_hz = min(gentle_hz or math.inf, usual_hz, steep_hz)
        return SmoothGain((low, top), gentle_hz, steep_hz, 0.2 / math.sqrt(values))

    def _diode(self) -> list[Part]:
        return [UsualDiode(self.settings.diode_hz)] if self.settings.diode == "fit" else []

    def general(self) -> Trial | None:
        values, trial = self._rough[0], None
        for _ in range(2):  # the priors and the range hang on fc
            trial = attempt(lambda: self._general_plan(values)) or trial  # noqa: B023
            if trial is None or 0.7 < trial.values["fc"] / values["fc"] < 1.4:
                break
            values = {name: trial.values[name] for name in values}
        return trial

    def _general_plan(self, values: Values) -> Plan:
        top_hz = min(_TOP * self._rate, max(_HIGHEST_TOP_HZ, 10 * values["fc"]))
        selection, lowest = self._selection(0, top_hz), self._rough[1]
        floor = self._floor(Prior(0.35 * lowest, 0.35 * lowest), reported=False)
        parts = [*self._motion(values), *self._slow_noise(values), *self._diode(), *floor]
        aliased = bool(self.settings.aliasing or self.settings.exposure_s) and self.settings.aliased
        model = self.stated.stated.variant(*parts, self._gain(selection), aliasing=aliased)
        return self._from_afar(model, selection, values)

    def _from_afar(self, model: Model, selection: Selection, values: Values) -> Plan:
        """From a rough start, precise data would throw the fit about, so they come in second."""
        plan = self.stated.refitted(model, selection, values)
        weights = np.minimum(plan.groups.width * self.spectrum.counts.n_sum, _BLUNT_WEIGHT)
        first, _ = minimise(
            plan.curve, plan.groups.means(self.spectrum), weights, model.vector(values)
        )
        plan.start = model.named(first.theta)
        return plan

    def judge(self, general: Trial) -> Fits:
        return min(general.fits, Fits.by(self._coupling_score(general), 4, 3))

    def _coupling_score(self, trial: Trial) -> float:
        """How far the slow noise has gone below zero, in sigma, as it does behind AC coupling."""
        if trial.model.has(FittedHighpass) or not self.settings.leaves_open("highpass_hz"):
            return 0.0
        noise = trial.plan.curve.noises[-2:]
        first = np.array([shape[0] for shape in noise])
        return float(
            -trial.fit.theta[-2:]
            @ first
            / math.sqrt(first @ trial.fit.covariance[-2:, -2:] @ first)
        )

    def repairs(self, trial: Trial) -> Iterator[Repair]:
        yield from super().repairs(trial)
        model, values, (low, top) = trial.model, trial.values, trial.plan.fitted_hz
        fc, rough = values["fc"], self._rough[0]
        if self._coupling_score(trial) > 1:
            guess = {**rough, "highpass_hz": self._highpass_guess(trial)}
            coupled = model.variant(FittedHighpass(guess["highpass_hz"]), *self._slow_noise(guess))
            yield Repair(-10, coupled, start=guess)
        if not model.has(SecondCorner):
            for corner in SecondCorner.usual(values):
                yield Repair(10, model.variant(corner))
        if model.has(FoundHydrodynamics) and self.settings.bead_diameter_um:
            yield Repair(6, model.without(Motion))
        gain = next(part for part in model.parts if isinstance(part, SmoothGain))
        unbent = {name: value for name, value in values.items() if "gain" not in name}
        if gain.gentle_hz > 4 * fc:
            gentler = self._gain(trial.plan.selection, max(gain.gentle_hz / 3, 3 * fc))
            yield Repair(8, model.without(SmoothGain).variant(gentler), start=unbent)
        if self.settings.fit_range_hz:
            return
        if top / 2 > _CLEAR_OF_CORNER * fc:
            shorter = replace(trial.plan.selection, span=self.spectrum.span((low, top / 2)))
            regained = model.without(SmoothGain).variant(self._gain(shorter, gain.gentle_hz))
            yield Repair(8, regained, shorter, unbent)
        if 3 * low < fc / _CLEAR_OF_CORNER:
            yield Repair(
                10, model, replace(trial.plan.selection, span=self.spectrum.span((3 * low, top)))
            )

    def _highpass_guess(self, trial: Trial) -> float:
        """From how far the first group lies under the plateau."""
        groups, rough = trial.plan.groups, self._rough[0]
        f, level = groups.f[:2], groups.means(self.spectrum)[:2]
        gain = np.minimum(level / spectra.lorentzian(f, rough["fc"], rough["D"]), 0.9)
        return min(float(np.mean(f * np.sqrt(1 / gain - 1))), rough["fc"] / 3)

    def named(self, name: str, general: Trial | None) -> tuple[Trial | None, Fits]:
        drag, converter, *diode = name.split()
        trial = self._named(drag, converter, bool(diode), general)
        if trial is None or trial.fits < 0:
            return None, Fits.NO
        fits = trial.fits
        if drag == "constant":
            fits = min(fits, trial.does_without(omitted_hydrodynamics(trial.shape.linear)))
        if general:
            apart = general.fit.in_sigma(trial.fit.theta[:2] - general.fit.theta[:2], 2)
            fits = min(fits, Fits.by(apart, 3.5, 2.5))
        return trial, fits

    def _named(self, drag: str, converter: str, diode: bool, general: Trial | None) -> Trial | None:
        settings, stated = self.settings, self.stated.stated
        values = general.values if general else self._rough[0]
        model = (
            general.model
            if general
            else stated.variant(*self._motion(values), *self._slow_noise(values), *self._diode())
        )
        if drag == "constant":
            if not (settings.bead_diameter_um and model.has(FoundHydrodynamics)):
                return None
            if (
                general
                and general.evidence(general.shape.linear.distortion(model.without(Motion)))[1]
                < -1.5
            ):
                return None
            model = model.without(Motion)
        if converter == "smooth":
            return general.refitted(model) if general else None
        aliased = converter != "filtered"
        if settings.aliasing not in (None, aliased) or (
            aliased and not self.spectrum.sample_rate_hz
        ):
            return None
        if diode and (self._camera or not settings.leaves_open("diode")):
            return None
        may_blur = settings.leaves_open("exposure_s")
        if converter == "blurred" and not may_blur:
            return None
        if converter == "aliased" and self._camera and may_blur:
            return None
        lowest = self._rough[1]
        floor = self._floor(Prior(0.35 * lowest, lowest), reported=converter != "blurred")
        model = model.without(SmoothGain).variant(*floor, *[UsualDiode()] * diode, aliasing=aliased)
        selection = general.plan.selection if general else self.stated.selection
        top = model.kind.allowed_span(self.spectrum, model.settings)[1]
        selection = replace(selection, span=(selection.span[0], top))
        start = {**values, "noise_floor": 0.1 * lowest}
        if converter == "blurred":
            return self._blurred(model, selection, start)
        return attempt(lambda: self.stated.refitted(model, selection, start))

    def _blurred(self, model: Model, selection: Selection, start: Values) -> Trial | None:
        """Blur lowers the floor by 2 D e / (3 rate^2), for an exposure of e frames. So a floor
        that comes out below zero without it tells the least that the exposure can be."""
        sharp = attempt(lambda: self.stated.refitted(model, selection, start))
        if sharp is None or sharp.residuals.p < 1e-6:
            return None
        values = dict(sharp.values)
        per_frame = 2 * values["D"] / (3 * self._rate**2)
        shortest = min(max(-values.get("noise_floor", -per_frame / 2) / per_frame, 0), 1)
        if not (shortest or self._camera):
            return None
        blur = FittedBlur(self._rate, shortest)
        values["noise_floor"] = (
            values.get("noise_floor", 0) + per_frame * blur.guesses(self.spectrum.f, values)[0][0]
        )
        floor = self._floor(Prior(values["noise_floor"], 10 * per_frame), reported=False)
        return sharp.refitted(model.variant(blur, *floor), start=values)
