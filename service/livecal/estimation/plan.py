"""All of a fit that changes slowly: which bins, which model, and a first solution.

A plan is made from a snapshot of the spectrum and serves many results, which keeps each of
them cheap. It depends on nothing but that snapshot, so chunking cannot change the answer.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from livecal.estimation import bias
from livecal.estimation.background import ALIASING_FOUND, with_background
from livecal.estimation.binning import Peak, differ
from livecal.estimation.closed_form import closed_form
from livecal.estimation.cold_start import GOOD_COST_PER_GROUP, cold_fit
from livecal.estimation.drive import Drive, find_drive, masked_by
from livecal.estimation.likelihood import minimise
from livecal.estimation.model import Curve, Model
from livecal.estimation.propagation import Propagation
from livecal.estimation.response import Distortion, Response
from livecal.estimation.result import Finding
from livecal.estimation.selection import Selection, clipped, select, too_few_bins
from livecal.estimation.shape import ShapeTest
from livecal.estimation.solution import NoSolution, Solution
from livecal.estimation.spectrum import Span, Spectrum, bins_in
from livecal.estimation.suspects import (
    hydrodynamic_distortion,
    hydrodynamics_applies,
    repaired_models,
)
from livecal.physics.quantities import Array
from livecal.settings import Settings

_LEAST_Q_TO_REGROUP = 2  # groups for a broader peak are fine enough wherever it lies
_CURED = 0.03  # of the misfit, at most, is left


def make_plan(spectrum: Spectrum, settings: Settings, stage: Spectrum | None) -> "Plan":
    """May raise `NoSolution`."""
    drive = find_drive(settings, stage)
    known = masked_by(drive, spectrum) if drive else []
    selection = select(spectrum, settings, known)
    plan = Plan(spectrum, settings, selection, drive)
    if selection.peak is not None and isinstance(plan.pilot, Solution):
        f0, q = plan.pilot.theta[:2].tolist()
        fitted = Peak(f0, max(f0 / q, spectrum.spacing(f0)))
        if q > _LEAST_Q_TO_REGROUP and differ(selection.peak, fitted):
            plan = Plan(spectrum, settings, replace(selection, peak=fitted), drive)
    if not settings.auto_exclude:
        masked = select(spectrum, settings.model_copy(update={"auto_exclude": True}), known).masked
        plan.unmasked_lines = _effect_of_lines(plan, masked)
    return plan


def _effect_of_lines(plan: "Plan", masked: list[Span]) -> list[Distortion]:
    """Lines that the user keeps in the fit. One inside a wide group escapes the shape test."""
    span, pilot = plan.selection.span, plan.pilot
    selection = replace(plan.selection, masked=masked, background_span=None)
    if selection.left_out(span) == plan.selection.left_out(span) or isinstance(pilot, NoSolution):
        return []
    main, shift = len(plan.model.main), pilot.theta.copy()  # all of it, unless a fit says less
    with suppress(NoSolution):
        settings = plan.model.settings.model_copy(update={"noise_floor": plan.model.floor})
        without = Plan(plan.snapshot, settings, selection, plan.drive).pilot
        if isinstance(without, Solution):
            shift[:main] -= without.theta[:main]
    shift[main:] = 0
    message = "The fit includes interference lines. Set auto_exclude = true, or use exclude_hz."
    return [Distortion("interference", message, shift)]


class Plan:
    def __init__(
        self, spectrum: Spectrum, settings: Settings, selection: Selection, drive: Drive | None
    ) -> None:
        self.snapshot, self.selection, self.drive = spectrum, selection, drive
        self.bins = selection.grouped(spectrum, selection.span)
        self.model = Model(settings, spectrum.sample_rate_hz, floor=bool(settings.noise_floor))
        if selection.background_span and settings.method != "closed_form":
            self.model = with_background(self.model, spectrum, selection, self.bins)
        if len(self.bins) < len(self.model.names) + 2:
            raise too_few_bins()
        self.curve = Curve(self.model, self.bins.quadrature())
        self.method = settings.method
        if self.method == "auto":
            self.method = "closed_form" if self.model.has_closed_form else "ml"

        start, stop = selection.span
        self.fitted_hz = float(spectrum.f[start]), float(spectrum.f[stop - 1])
        self.masked_hz = tuple(
            (float(spectrum.f[a]), float(spectrum.f[b - 1]))
            for a, b in clipped(selection.masked, selection.span)
        )
        self.kept = np.ones(stop - start, dtype=bool)
        for a, b in selection.left_out(selection.span):
            self.kept[a - start : b - start] = False
        self._dropped = np.flatnonzero(~self.kept)
        self.unmasked_lines: list[Distortion] = []
        self.findings = selection.findings + self._mostly_lines()
        if self.model.settings.aliased != settings.aliased:
            self.findings.append(ALIASING_FOUND)
        peak_hz = selection.peak.centre_hz if selection.peak else 0.0
        if self.model.has_closed_form:
            self._form = closed_form(self.model, spectrum.f[start:stop], peak_hz)

    def _mostly_lines(self) -> list[Finding]:
        span = self.selection.span
        masked = bins_in(clipped(self.selection.masked, span))
        if masked < (span[1] - span[0]) / 2:
            return []
        message = "Lines cover most of the fit range. Raise segment_length, or find their source."
        return [Finding("too_many_lines", message)]

    def closed_form(self, spectrum: Spectrum) -> Solution:
        power = spectrum.power[slice(*self.selection.span)]
        if len(self._dropped):
            power = power.copy()
            power[self._dropped] = 0
        return self._form.solve(self._form.sums(power), spectrum.scale, spectrum.counts)

    def likelihood(self, spectrum: Spectrum, data: Array, start: Array) -> Solution:
        return minimise(self.curve, data, self.bins.width * spectrum.counts.n_sum, start)[0]

    @cached_property
    def pilot(self) -> Solution | NoSolution:
        """The snapshot's own solution."""
        try:
            if self.method == "closed_form":
                return self.closed_form(self.snapshot)
            guess = None
            if self.model.has_closed_form:
                with suppress(NoSolution):
                    guess = self.closed_form(self.snapshot).theta
            return cold_fit(self.curve, self.bins, self.snapshot, self.selection.peak, guess)[0]
        except NoSolution as failure:
            return failure

    @cached_property
    def missing_part(self) -> str | None:
        """The code of the one addition to the model that all but cures a gross misfit, if any."""

        def cost(model: Model) -> float:
            curve = Curve(model, self.bins.quadrature())
            try:
                return cold_fit(curve, self.bins, self.snapshot, self.selection.peak)[1]
            except NoSolution:
                return math.inf

        least, code = min((cost(model), code) for code, model in repaired_models(self.model))
        cured = least < max(GOOD_COST_PER_GROUP * len(self.bins), _CURED * cost(self.model))
        return code if cured else None

    @cached_property
    def _at_pilot(self) -> "Linearised":
        assert isinstance(self.pilot, Solution)
        return Linearised(self, self.pilot.theta)

    def linearised(self, theta: Array) -> "Linearised":
        """At the pilot, which is as good as at `theta` unless there is no pilot."""
        return self._at_pilot if isinstance(self.pilot, Solution) else Linearised(self, theta)


class Linearised:
    """What follows from a fit's slopes, and so hardly changes from one spectrum to the next."""

    def __init__(self, plan: Plan, theta: Array) -> None:
        spectrum, settings = plan.snapshot, plan.model.settings
        self.response = response = Response(plan.bins, plan.curve, theta)
        self.shape = ShapeTest(response, spectrum.counts)
        self.propagation = Propagation(plan.model, plan.drive, response)
        self.floor_shift = response.shift(1 / response.value)
        self.own_bias = self.window_bias = np.zeros_like(theta)  # both relative
        if plan.method == "closed_form":
            self.own_bias = bias.closed_form_bias(response)
            if spectrum.window == "hann":
                self.window_bias = bias.hann_blur_bias(response)
        if spectrum.window == "rectangular":
            self.window_bias = response.shift(bias.leakage(response, spectrum)) / theta
        self.omitted_hydrodynamics = None
        if settings.bead_diameter_um and hydrodynamics_applies(response):
            self.omitted_hydrodynamics = hydrodynamic_distortion(response)
            self.hydrodynamic_shift = response.shift(self.omitted_hydrodynamics)
