"""The plan of a fit: which bins, which model, and a first ("pilot") fit to start from.

These change slowly, so a plan is made from a snapshot of the spectrum and serves many results,
which keeps each cheap. It depends on nothing but that snapshot, so chunking cannot change it.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from livecal.estimation.catalogue import Finding, FitFailed, warning
from livecal.estimation.fitting.background import with_background
from livecal.estimation.fitting.closed_form import ClosedForm, closed_form_for
from livecal.estimation.fitting.fit import Fit, LinearFit
from livecal.estimation.fitting.least_squares import fit_least_squares
from livecal.estimation.fitting.likelihood import cold_fit, minimise
from livecal.estimation.lazy import cached_property
from livecal.estimation.models.curve import Curve, curve_at
from livecal.estimation.models.model import Model
from livecal.estimation.models.part import Values
from livecal.estimation.spectrum.averaged import Spectrum, bins_in, clipped
from livecal.estimation.spectrum.drive import Drive, find_drive, masked_by
from livecal.estimation.spectrum.groups import Groups, differ
from livecal.estimation.spectrum.selection import LEAST_BINS, Selection
from livecal.physics.quantities import Array
from livecal.settings import Settings

_GROSS_SIGMAS = 5.5


def make_plan(spectrum: Spectrum, settings: Settings, stage: Spectrum | None) -> "Plan":
    """May raise `FitFailed`."""
    model, drive = Model(settings, spectrum.sample_rate_hz), find_drive(settings, stage)
    known = [*masked_by(drive, spectrum), *spectrum.restless]
    selection = model.kind.select(spectrum, settings, known)
    plan = Plan(spectrum, model, selection, drive)
    if isinstance(plan.pilot, Fit) and (
        peak := model.kind.peak(plan.model.named(plan.pilot.theta))
    ):
        peak = replace(peak, width_hz=max(peak.width_hz, spectrum.spacing(peak.centre_hz)))
        if differ(selection.peak, peak):
            return Plan(spectrum, model, replace(selection, peak=peak), drive)
    return plan


class Plan:
    def __init__(
        self,
        spectrum: Spectrum,
        model: Model,
        selection: Selection,
        drive: Drive | None,
        start: Values | None = None,
        like: "Plan | None" = None,
    ) -> None:
        """`start` is where the pilot fit begins. Without it a grid of values is tried.

        `like` is a plan for the same snapshot, whose work is reused if it has the same bins.
        """
        self.snapshot, self.selection, self.drive, self.start = spectrum, selection, drive, start
        like = like if like and like.selection.has_bins_of(selection) else None
        self.groups: Groups = like.groups if like else selection.grouped(spectrum, selection.span)
        self.stated_model = self.model = model  # the second may gain parts below
        self.method = model.settings.method
        self.must_fit = False  # true: its pilot fit is of no use if it is a gross misfit
        if selection.background_span and self.method != "closed_form":
            self.model = with_background(model, spectrum, selection, self.groups)
        if len(self.groups) < sum(not each.prior for each in self.model.unknowns) + 2:
            raise FitFailed("too_few_bins", least=LEAST_BINS)
        quadrature = like.curve.quadrature if like else self.groups.quadrature()
        self.curve: Curve = Curve(self.model, quadrature, like.curve if like else None)
        if self.method == "auto":
            self.method = "closed_form" if self.model.has_closed_form else "ml"

        first, stop = selection.span
        masked = clipped(selection.masked, selection.span)
        self.fitted_hz = float(spectrum.f[first]), float(spectrum.f[stop - 1])
        self.masked_hz = tuple((float(spectrum.f[a]), float(spectrum.f[b - 1])) for a, b in masked)
        self.findings = list(selection.findings)
        if bins_in(masked) >= (stop - first) / 2:
            self.findings.append(warning("too_many_lines"))
        if (
            self.model.settings.aliased != model.settings.aliased
            and not model.settings.chooses_model
        ):
            self.findings.append(warning("aliasing.found"))

    @property
    def settings(self) -> Settings:
        """The user's. Those of `model` also hold what was found."""
        return self.stated_model.settings

    def refitted(self, model: Model, selection: Selection, start: Values | None = None) -> "Plan":
        """A plan for the same snapshot with another model or other bins. May raise `FitFailed`."""
        selection = replace(selection, background_span=None)
        plan = Plan(self.snapshot, model, selection, self.drive, start or self.start, like=self)
        plan.stated_model = self.stated_model
        return plan

    def fit(
        self, spectrum: Spectrum, data: Array, near: LinearFit | None = None
    ) -> tuple[Fit, list[Finding]]:
        """By the plan's method. `data` are the spectrum's means over `groups`."""
        if self.method == "closed_form":
            return self._closed_form(spectrum), []
        if isinstance(self.pilot, FitFailed):
            raise self.pilot.bare()
        if near:
            fit = self.likelihood_near(near, spectrum, data)
        elif spectrum is self.snapshot:
            fit = self.pilot
        else:
            fit = self.likelihood(spectrum, data, self.pilot.theta)
        if self.method == "ml":
            return fit, []
        f, power = self.single_bins(spectrum)
        return fit_least_squares(curve_at(self.model, f), power, spectrum.counts, fit.theta)

    @cached_property
    def _dropped(self) -> np.ndarray:
        """The bins that are left out, counted from the first of the span."""
        span = self.selection.span
        bins = [np.arange(a, b) - span[0] for a, b in self.selection.left_out(span)]
        return np.concatenate([np.arange(0), *bins])

    def single_bins(self, spectrum: Spectrum) -> tuple[Array, Array]:
        """Frequency and density of every fitted bin, ungrouped."""
        span = slice(*self.selection.span)
        f, power = (np.delete(each[span], self._dropped) for each in (spectrum.f, spectrum.power))
        return f, power * spectrum.scale

    @cached_property
    def _form(self) -> ClosedForm:
        peak = self.selection.peak
        return closed_form_for(
            self.model, self.snapshot, self.selection.span, peak.centre_hz if peak else 0.0
        )

    def _closed_form(self, spectrum: Spectrum) -> Fit:
        power = spectrum.power[slice(*self.selection.span)]
        if len(self._dropped):
            power = power.copy()
            power[self._dropped] = 0
        return self._form.solve(self._form.sums(power), spectrum.scale, spectrum.counts)

    def likelihood(
        self, spectrum: Spectrum, data: Array, start: Array, highest_of_use: float = math.inf
    ) -> Fit:
        weights = self.groups.width * spectrum.counts.n_sum
        return minimise(self.curve, data, weights, start, highest_of_use=highest_of_use)[0]

    def likelihood_near(self, near: LinearFit, spectrum: Spectrum, data: Array) -> Fit:
        """`near` is the fit to mostly the same segments, from which one step usually suffices."""
        fit = near.refitted(data, spectrum.counts.n_sum)
        return fit or self.likelihood(spectrum, data, near.theta)

    @cached_property
    def pilot(self) -> Fit | FitFailed:
        """The fit to the snapshot itself."""
        try:
            if self.method == "closed_form":
                return self._closed_form(self.snapshot)
            if self.start is not None:
                return self._pilot_from(self.model.vector(self.start))
            guess = None
            if self.model.has_closed_form:
                with suppress(FitFailed):
                    guess = self._closed_form(self.snapshot).theta
            return cold_fit(self.curve, self.groups, self.snapshot, self.selection.peak, guess)[0]
        except FitFailed as failure:
            return failure.bare()

    def _pilot_from(self, start: Array) -> Fit:
        # A right model costs half the number of groups, give or take the root of that.
        usual = len(self.groups) / 2
        highest = usual + _GROSS_SIGMAS * math.sqrt(usual) if self.must_fit else math.inf
        return self.likelihood(self.snapshot, self.groups.means(self.snapshot), start, highest)
