"""A bead's general model, which suits any ordinary trap, and its repairs for the others."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.choice.bead_named import (
    SIMPLEST_FIRST,
    NamedModels,
    constant_drag_odds,
)
from livecal.estimation.choice.bead_parts import BeadParts, is_slow, known_size_um
from livecal.estimation.choice.extra_drag import likelier_cause, unseen_cause
from livecal.estimation.choice.search import Repair, Search
from livecal.estimation.choice.trial import Fits, Trial, attempt, from_afar
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.lazy import cached_property
from livecal.estimation.models.part import LOOSEST_REPORTED, Motion, Values
from livecal.estimation.models.parts.blur import hidden_blur
from livecal.estimation.models.parts.diode import LOWEST_DIODE_HZ
from livecal.estimation.models.parts.highpass import FittedHighpass
from livecal.estimation.models.parts.hydrodynamics import (
    LARGE_BEAD_UM,
    FoundHydrodynamics,
    has_formula,
    omitted_hydrodynamics,
)
from livecal.estimation.models.parts.second_corner import SecondCorner
from livecal.estimation.models.parts.slow_filter import SlowFilter
from livecal.estimation.models.parts.slow_noise import Drift, Flicker
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.physics import spectra
from livecal.physics.quantities import Array

_WALL_ROUNDS = 2
_LEAST_FALL = 10  # from the plateau to the Nyquist frequency, for slow samples in volts
_AMPLE_PRECISION = 0.02  # of fc
_HIGHEST_BOTTOM, _LEAST_TOP = 1 / 6, 3  # times fc: the range is never cut nearer than this


class BeadSearch(Search):
    named_count = len(SIMPLEST_FIRST)

    @cached_property
    def _parts(self) -> BeadParts:
        return BeadParts(self.stated)

    @cached_property
    def _named(self) -> NamedModels:
        return NamedModels(self.stated, self._parts)

    def suffices(self, stated: Trial) -> Fits:
        """Every real bead has hydrodynamics, and every camera some blur."""
        settings, linear, tests = self.settings, stated.shape.linear, [Fits.YES]
        size_um = known_size_um(settings, stated.values)
        filmed = is_slow(self.spectrum) and settings.in_length_units
        if size_um and settings.leaves_open("hydrodynamics") and has_formula(settings):
            motion = likelier_cause(stated) or FoundHydrodynamics()
            shape = linear.under(motion, bead_diameter_um=size_um)
            if self._range_hides_faults:
                tests.append(stated.hardly_moved_by(shape))
            elif filmed or size_um >= LARGE_BEAD_UM:
                tests.append(stated.does_without(shape))
            else:  # the effect is slight, and joins `total`
                tests.append(stated.shows_no(shape))
            # A fitted diode or floor, together with what the model lacks, can hide hydrodynamics.
            if len(stated.model.unknowns) > stated.model.main and settings.bead_diameter_um:
                general = self.general
                odds = Fits.by(constant_drag_odds(general), -0.5, 0.5) if general else Fits.YES
                tests.append(max(odds, stated.hardly_moved_by(shape)))
        if filmed and settings.leaves_open("exposure_s"):
            tests.append(stated.hardly_moved_by(hidden_blur(linear)))
        return min(tests)

    @cached_property
    def _range_hides_faults(self) -> bool:
        """Whether the stated model fails outside a stated range. The parts that it then lacks
        can cancel the signs of hydrodynamics inside the range, though not their effect."""
        if not self.settings.fit_range_hz:
            return False
        model = self.stated.stated_model.variant(fit_range_hz=None)
        span = model.kind.allowed_span(self.spectrum, model.settings)
        whole = attempt(
            lambda: self.stated.refitted(model, replace(self.stated.selection, span=span))
        )
        return whole is None or whole.fits == Fits.NO

    @cached_property
    def general(self) -> Trial | None:
        rough = self._parts.rough
        first = attempt(lambda: self._general_plan(rough))
        if first and not 0.7 < first.values["fc"] / rough["fc"] < 1.4:
            first = self._again(first)  # the priors hang on fc and D
        # A wall changes the spectrum's shape, and that in turn the drag which tells of the wall.
        for _ in range(_WALL_ROUNDS):
            cause = first and likelier_cause(first)
            if not (first and cause):
                break
            self._parts.hindered = cause
            first = self._again(first)
        return first

    def _again(self, trial: Trial) -> Trial:
        better = {name: trial.values[name] for name in ("fc", "D")}
        return attempt(lambda: self._general_plan(better)) or trial

    def _general_plan(self, values: Values) -> Plan:
        parts, settings, selection = self._parts, self.settings, self.stated.selection
        if not settings.fit_range_hz:
            selection = self.cut(selection, 0, parts.top_hz(values["fc"]))
        # Unless it is stated, aliasing is left to the floor and the gain, which is quicker.
        aliased = settings.aliased and bool(settings.aliasing or settings.exposure_s)
        added = [*parts.usual(values), *parts.floor(parts.usual_floor), parts.gain(selection.span)]
        model = self.stated.stated_model.variant(*added, aliasing=aliased)
        return from_afar(self.stated, model, selection, values)

    def judge(self, general: Trial) -> Fits:
        coupling = Fits.by(self._coupling_score(general), 4, 3)
        return min(super().judge(general), coupling, Fits.by(constant_drag_odds(general), 7, 5))

    def unseen(self, chosen: Trial) -> list[Array]:
        return self._unseen_instrument(chosen) + unseen_cause(chosen)

    def _unseen_instrument(self, chosen: Trial) -> list[Array]:
        linear = chosen.shape.linear
        shape = omitted_hydrodynamics(linear) if self.settings.fit_range_hz else None
        if shape is not None and self._range_hides_faults:
            return [linear.shift(shape)]
        if not chosen.model.has(SmoothGain) or chosen.model.has(SecondCorner):
            return []
        rival, theta = self._named.rival(chosen), chosen.fit.theta
        return [] if rival is None else [np.pad((rival - theta[:2]) / 2, (0, len(theta) - 2))]

    def doubts(self, chosen: Trial) -> list[Finding]:
        return super().doubts(chosen) + self._undersampled(chosen) + self._empty_trap(chosen)

    def _empty_trap(self, chosen: Trial) -> list[Finding]:
        """White light noise through a photodiode is exactly a Lorentzian on a floor."""
        values, in_volts = chosen.values, not self.settings.in_length_units
        if not (in_volts and self.settings.leaves_open("diode")):
            return []
        fast = values["fc"] > 0.8 * LOWEST_DIODE_HZ
        return (
            [warning("fc_near_diode.empty", fc=values["fc"])] if fast and chosen.model.added else []
        )

    def _undersampled(self, chosen: Trial) -> list[Finding]:
        """A corner above the Nyquist frequency leaves nearly white noise. A filter, or any slow
        motion on top of it, then passes for a lower corner, unless ample data rule that out."""
        settings = self.settings
        if settings.in_length_units or settings.exposure_s or not is_slow(self.spectrum):
            return []
        error = chosen.sigmas["fc"] / chosen.values["fc"]
        plateau = chosen.values["D"] / (math.pi * chosen.values["fc"]) ** 2
        highest = self.spectrum.power[len(self.spectrum.f) * 3 // 4 :].mean() * self.spectrum.scale
        falls_enough = plateau * (1 - 3 * error) > _LEAST_FALL * highest
        certain = error < _AMPLE_PRECISION and not chosen.model.added
        settled = falls_enough or certain or error > LOOSEST_REPORTED  # the last is flagged anyway
        return [] if settled else [warning("corner_above_nyquist.slow")]

    def named(self, index: int, general: Trial | None) -> tuple[Trial | None, Fits]:
        return self._named.tried(SIMPLEST_FIRST[index], general)

    def repairs(self, trial: Trial) -> Iterator[Repair]:
        yield from super().repairs(trial)
        if (coupling := self._coupling_score(trial)) > 1:
            yield self._coupled(trial, price=0 if coupling > 3 else 8)
        if not trial.model.has(SecondCorner):
            for corner in SecondCorner.usual(trial.values):
                yield Repair(7, trial.model.variant(corner))
        if constant_drag_odds(trial) > 3:
            yield Repair(10, trial.model.without(Motion))
        if trial.strain > 2 and not trial.model.has(SlowFilter):
            yield self._slowed(trial)
        if self.settings.fit_range_hz:
            return
        fc, (low, top) = trial.values["fc"], trial.plan.fitted_hz
        least_hz = _LEAST_TOP * fc
        if top > 1.3 * least_hz:
            for top_hz in sorted({max(top / 2, least_hz), max(top / 4, least_hz)}):
                yield self._ending_at(top_hz, trial)
        if 3 * low < _HIGHEST_BOTTOM * fc:
            yield Repair(10, trial.model, self.cut(trial.plan.selection, 3 * low, top))

    def _slowed(self, trial: Trial) -> Repair:
        """The gain and the noises start afresh, since they have been standing in for the filter."""
        start = {name: trial.values[name] for name in ("fc", "D")}
        guess_hz = max(LOWEST_DIODE_HZ / 2, 2 * start["fc"])
        return Repair(2, trial.model.variant(SlowFilter(guess_hz)), start=start)

    def _ending_at(self, top_hz: float, trial: Trial) -> Repair:
        """For a steep filter far below the Nyquist frequency. The gain then bends sooner too."""
        selection = self.cut(trial.plan.selection, trial.plan.fitted_hz[0], top_hz)
        price = 8 * math.log2(trial.plan.fitted_hz[1] / top_hz)
        return self.with_gain(price, trial, self._parts.gain(selection.span), selection)

    def _coupling_score(self, trial: Trial) -> float:
        """By how many sigma the slow noise has gone below zero, as it does behind AC coupling."""
        if trial.model.has(FittedHighpass) or not self.settings.leaves_open("highpass_hz"):
            return 0.0
        is_slow_noise = np.isin(trial.model.names, (Flicker.name, Drift.name))
        in_lowest_group = trial.shape.linear.slopes[:, 0] * is_slow_noise
        variance = in_lowest_group @ trial.fit.covariance @ in_lowest_group
        return float(-trial.fit.theta @ in_lowest_group / math.sqrt(variance))

    def _coupled(self, trial: Trial, price: float) -> Repair:
        """The first guess is from how far the lowest groups lie under the plateau."""
        groups, rough = trial.plan.groups, self._parts.rough
        f, level = groups.f[:2], groups.means(self.spectrum)[:2]
        gain = np.minimum(level / spectra.lorentzian(f, rough["fc"], rough["D"]), 0.9)
        corner_hz = min(float(np.mean(f * np.sqrt(1 / gain - 1))), rough["fc"] / 3)
        start = {**rough, "highpass_hz": corner_hz}
        model = trial.model.variant(FittedHighpass(corner_hz), *self._parts.slow_noise(start))
        return Repair(price, model, start=start)
