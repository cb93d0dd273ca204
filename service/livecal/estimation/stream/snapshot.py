"""A copy of the spectrum at one moment, with the plan by which the next spectra are fitted."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from livecal.estimation.catalogue import FIT_ERRORS, SEVERITY, Finding, FitFailed, warning
from livecal.estimation.choice.survey import SNAPSHOTS_REMEMBERED, Survey, choose, found
from livecal.estimation.diagnosis.checked_fit import CheckedFit
from livecal.estimation.diagnosis.checks import Checks, check_limits
from livecal.estimation.diagnosis.sample_faults import SampleFaults
from livecal.estimation.diagnosis.shape_test import ShapeTest
from livecal.estimation.diagnosis.suspects import not_thermal
from livecal.estimation.diagnosis.wander import Wander
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.lazy import cached_property
from livecal.estimation.result import Mode, Result
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.modes import higher_mode_ranges
from livecal.estimation.stream.advice import Cure, advised, find_cure, is_curable, is_misfit
from livecal.estimation.stream.status import result_of
from livecal.settings import CANTILEVER_ONLY, Settings

_BINS_REMEMBERED = 2**18  # over all earlier snapshots, of which the longest keep two
_NO_FEATURE = {"corner_above_range", "corner_above_nyquist", "corner_below_range", "no_resonance"}


@dataclass
class _Choice:
    plan: Plan
    checks: Checks | None = None
    found: dict[str, Any] = field(default_factory=dict)
    doubts: list[Finding] = field(default_factory=list)
    is_stated: bool = False  # and was chosen from among others

    def fit(
        self,
        spectrum: Spectrum,
        stage: Spectrum | None,
        samples: SampleFaults | None,
        wander: Wander | None,
    ) -> CheckedFit:
        plan = self.plan
        try:
            data = plan.groups.means(spectrum)
            fit, findings = plan.fit(spectrum, data)
            if not fit.converged:
                causes = check_limits(plan, fit, spectrum)
                return CheckedFit([warning("fit_failed.unsettled"), *findings, *causes])
            if isinstance(plan.pilot, FitFailed):
                self.checks = Checks(plan, ShapeTest(plan, fit.theta))
            elif self.checks is None:
                self.checks = Checks(plan, ShapeTest(plan, plan.pilot.theta))
            checked = self.checks.run(fit, spectrum, data, stage, samples, wander)
        except FIT_ERRORS as error:
            return CheckedFit([_finding(error)])
        checked.findings[:0] = findings
        return checked


def _finding(error: Exception) -> Finding:
    return error.finding if isinstance(error, FitFailed) else warning("fit_failed.overflow")


class Snapshot:
    """The plan is made when first needed, so a recording pays for its last snapshot alone."""

    def __init__(
        self,
        settings: Settings,
        spectrum: Spectrum,
        stage: Spectrum | None = None,
        previous: "Snapshot | None" = None,
        advises: bool = True,
    ) -> None:
        """Advice on a misfit costs a search among all models, which `advises` can turn off."""
        self.settings, self.spectrum, self._stage = settings, spectrum, stage
        self._survey = Survey(settings, spectrum, stage)
        self._earlier: tuple[Survey, ...] = ()
        if previous and settings.chooses_model:
            count = min(max(_BINS_REMEMBERED // len(spectrum.f), 2), SNAPSHOTS_REMEMBERED)
            self._earlier = (previous._survey, *previous._earlier)[:count]
        self._advises = advises

    def fit(
        self,
        spectrum: Spectrum,
        stage: Spectrum | None = None,
        samples: SampleFaults | None = None,
        wander: Wander | None = None,
    ) -> CheckedFit:
        """Never raises: a failure becomes a warning. Earlier calls have no effect on it."""
        with np.errstate(all="ignore"):
            choice = self._choice
            if isinstance(choice, Finding):
                return self._explained(CheckedFit([choice]), [], spectrum, samples)
            checked = choice.fit(spectrum, stage, samples, wander)
            # The stated model may have fitted the snapshot only just, and fail a little later.
            if choice.is_stated and any(map(is_misfit, checked.findings)) and self._next_choice:
                choice = self._next_choice
                checked = choice.fit(spectrum, stage, samples, wander)
        plan = checked.plan = choice.plan
        checked.found = choice.found
        # The plan has seen beyond the fit range, so its causes come first.
        known = {finding.code for finding in plan.findings}
        others = [finding for finding in checked.findings if finding.code not in known]
        if "under_resolved" in known:
            others = [finding for finding in others if finding.status != "failed"]
        checked.findings = plan.findings + others
        return self._explained(checked, choice.doubts, spectrum, samples)

    def _explained(
        self,
        checked: CheckedFit,
        doubts: list[Finding],
        spectrum: Spectrum,
        samples: SampleFaults | None,
    ) -> CheckedFit:
        if not checked.params and samples:
            checked.findings += samples.gross()
        if any(finding.code in _NO_FEATURE for finding in checked.findings):
            checked.findings += not_thermal(spectrum, self.settings)
        raised = {finding.code for finding in checked.findings if finding.status != "ok"}
        checked.findings += [doubt for doubt in doubts if doubt.code not in raised]
        if self._advises:
            self._advise(checked)
        return checked

    def higher_modes(self, spectrum: Spectrum, complete: bool) -> tuple[Mode, ...]:
        """Call after a `fit` that gave values. Each mode is fitted as a lever of its own."""
        modes = []
        for number, own in self._of_modes.items():
            result = result_of(own.settings, own.fit(spectrum), complete)
            params = {name: p for name, p in result.params.items() if name in ("f0", "Q")}
            modes.append(Mode(number, result.status, params, result.warnings))
        return tuple(modes)

    @cached_property
    def _of_modes(self) -> dict[int, "Snapshot"]:
        peak = self._survey.plan.selection.peak
        assert peak is not None
        ranges = higher_mode_ranges(self.spectrum, self.settings, peak.centre_hz)
        # The fundamental's route does not hold for them, so they get none.
        bare = self.settings.model_dump(exclude_unset=True, exclude={*CANTILEVER_ONLY})
        bare |= {"auto_model": True, "method": "auto", "signal_unit": "V"}
        return {
            number: Snapshot(Settings.parse(bare | {"fit_range_hz": band}), self.spectrum)
            for number, band in ranges.items()
        }

    def _advise(self, checked: CheckedFit) -> None:
        """Only the gravest of the warnings that a setting might cure gets the advice."""
        if curable := [finding for finding in checked.findings if is_curable(finding)]:
            first = max(curable, key=lambda finding: SEVERITY[finding.status])
            advice = advised(first, self._cure, checked.params)
            checked.findings = [advice if each is first else each for each in checked.findings]

    @cached_property
    def _cure(self) -> Cure | None:
        def refit(settings: Settings) -> Result:
            trial = Snapshot(settings, self.spectrum, self._stage, advises=False)
            return result_of(settings, trial.fit(self.spectrum, self._stage), complete=True)

        return find_cure(self.settings, refit)

    @cached_property
    def _choice(self) -> _Choice | Finding:
        """If the search breaks down, the stated model stands, and its own checks judge it."""
        try:
            stated = _Choice(self._survey.plan)
            return (self.settings.chooses_model and self._searched(stated_misfits=False)) or stated
        except FIT_ERRORS as error:
            return _finding(error)

    @cached_property
    def _next_choice(self) -> _Choice | None:
        with suppress(FitFailed):
            choice = self._searched(stated_misfits=True)
            return None if choice is None or choice.is_stated else choice
        return None

    def _searched(self, stated_misfits: bool) -> _Choice | None:
        survey = self._survey
        with suppress(ArithmeticError, ValueError):
            if trial := choose(survey, self._earlier, stated_misfits):
                checks = Checks(
                    trial.plan, trial.shape, trial.widening, survey.search.unseen(trial)
                )
                doubts = survey.search.doubts(trial)
                return _Choice(trial.plan, checks, found(trial), doubts, trial is survey.stated)
        return None
