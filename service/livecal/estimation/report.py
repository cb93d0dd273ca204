"""Runs an analysis so that it cannot raise, and turns what it found into a `Result`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from livecal.estimation import omissions
from livecal.estimation.analysis import Analysis, analyse
from livecal.estimation.health import SampleHealth
from livecal.estimation.plan import Plan, make_plan
from livecal.estimation.result import Finding, Result, Status
from livecal.estimation.selection import allowed_span
from livecal.estimation.solution import NoSolution
from livecal.estimation.spectrum import Spectrum
from livecal.settings import Settings

_SEVERITY: dict[Status, int] = {"ok": 0, "warming_up": 1, "unreliable": 2, "failed": 3}
_NO_FEATURE = {"corner_above_range", "corner_above_nyquist", "corner_below_range", "no_resonance"}
_NUMERICAL = (
    "The fit left the range of floating-point numbers, so this spectrum does not suit the "
    "model. Check the model, fit_range_hz and the signal."
)


@dataclass
class Analyst:
    """Analyses the spectra that follow one snapshot."""

    settings: Settings
    snapshot: Spectrum
    stage_snapshot: Spectrum | None = None
    plan: Plan | None = field(default=None, init=False)
    latest: Analysis | None = field(default=None, init=False)
    _no_plan: Finding | None = field(default=None, init=False)

    def analyse(
        self, spectrum: Spectrum, stage: Spectrum | None, health: SampleHealth | None
    ) -> Analysis:
        previous = self.latest.theta if self.latest else None
        try:
            with np.errstate(all="ignore"):
                if self._no_plan is None:
                    self.plan = self.plan or make_plan(
                        self.snapshot, self.settings, self.stage_snapshot
                    )
                    analysis = analyse(self.plan, spectrum, stage, health, previous)
                else:
                    analysis = Analysis([self._no_plan])
        except NoSolution as failure:
            analysis = self._failed(Finding(failure.code, str(failure), "failed"))
        except (ArithmeticError, ValueError):  # np.linalg.LinAlgError is one of the latter
            analysis = self._failed(Finding("fit_failed", _NUMERICAL, "failed"))
        if self.plan is not None:  # it has seen further than a fit, so it has the say on a cause
            known = {finding.code for finding in self.plan.findings}
            others = [finding for finding in analysis.findings if finding.code not in known]
            if "under_resolved" in known:
                others = [finding for finding in others if finding.status != "failed"]
            analysis.findings = self.plan.findings + others
        if analysis.theta is None:
            analysis.findings += omissions.of_range(health)
        if any(finding.code in _NO_FEATURE for finding in analysis.findings):
            analysis.findings += _not_thermal(spectrum, self.settings)
        self.latest = analysis
        return analysis

    def prepare(self) -> None:
        """Analysing the snapshot fills every cache, and leaves no other trace."""
        if self.plan is None and self._no_plan is None:
            self.analyse(self.snapshot, self.stage_snapshot, None)
            self.latest = None

    def _failed(self, finding: Finding) -> Analysis:
        if self.plan is None:
            self._no_plan = finding
        return Analysis([finding])


def _not_thermal(spectrum: Spectrum, settings: Settings) -> list[Finding]:
    """For a spectrum with no corner or peak: says what it is instead, where that is plain."""
    span = slice(*allowed_span(spectrum, settings))
    f, power = spectrum.f[span], spectrum.power[span]
    if len(f) < 64:
        return []
    low, high = slice(0, max(len(f) // 64, 16)), slice(len(f) // 4, len(f) // 2)
    fall = np.median(power[low]) / np.median(power[high])
    walk = np.median((power * f**2)[low]) / np.median((power * f**2)[high])
    top = int(np.argmax(power))
    if power[max(top - 3, 0) : top + 4].sum() > 0.9 * power.sum() and top > 3:
        kind = f"a sine of {f[top]:.5g} Hz, such as a simulated NI device gives"
    elif 0.7 < fall < 1.25:
        kind = "white noise"
    elif 0.5 < walk < 1.6:
        kind = "a random walk"
    else:
        return []
    message = f"Over the fit range the signal looks like {kind}. Check the input and the wiring."
    return [Finding("not_thermal", message)]


def result_of(
    settings: Settings, analysis: Analysis, plan: Plan | None, complete: bool, **counts: Any
) -> Result:
    """With `complete` no more data will come, so waiting cannot cure anything."""
    findings = sorted(analysis.findings, key=lambda finding: -_SEVERITY[finding.status])
    status = findings[0].status if findings else "ok"
    if _SEVERITY[status] > _SEVERITY["warming_up"]:  # waiting is then no cure
        findings = [finding for finding in findings if finding.status != "warming_up"]
    if complete and status == "warming_up":
        status = "unreliable"
    if status == "unreliable" and not analysis.params:
        status = "failed"
    method: str = settings.method
    if method == "auto":
        method = "ml" if settings.parts_without_closed_form else "closed_form"
    return Result(
        settings,
        plan.method if plan else method,
        status,
        tuple(findings),
        params=analysis.params,
        covariance=analysis.covariance,
        goodness=analysis.goodness,
        calibration=analysis.calibration,
        fit_range_hz=plan.fitted_hz if plan else None,
        masked_hz=plan.masked_hz if plan else (),
        **counts,
    )
