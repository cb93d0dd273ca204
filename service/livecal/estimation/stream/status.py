"""Gives a checked fit its status, which makes it a `Result`."""

from collections.abc import Sequence
from typing import Any

from livecal.estimation.catalogue import SEVERITY, Finding, Status
from livecal.estimation.diagnosis.checked_fit import CheckedFit
from livecal.estimation.result import Result
from livecal.settings import Settings


def gravest(findings: Sequence[Finding]) -> Status:
    return max([each.status for each in findings], key=SEVERITY.__getitem__, default="ok")


def status_of(checked: CheckedFit, complete: bool) -> Status:
    """With `complete` no more data will come, so waiting cannot cure anything."""
    status = gravest(checked.findings)
    if complete and status == "warming_up":
        status = "unreliable"
    return "failed" if status == "unreliable" and not checked.params else status


def result_of(settings: Settings, checked: CheckedFit, complete: bool, **counts: Any) -> Result:
    plan = checked.plan
    findings = sorted(checked.findings, key=lambda finding: -SEVERITY[finding.status])
    if findings and SEVERITY[findings[0].status] > SEVERITY["warming_up"]:  # waiting is no cure
        findings = [finding for finding in findings if finding.status != "warming_up"]
    method: str = plan.method if plan else settings.method
    if method == "auto":
        method = "ml" if settings.parts_without_closed_form else "closed_form"
    return Result(
        settings,
        method,
        status_of(checked, complete),
        tuple(findings),
        params=checked.params,
        covariance=checked.covariance,
        goodness=checked.goodness,
        calibration=checked.calibration,
        fit_range_hz=plan.fitted_hz if plan else None,
        masked_hz=plan.masked_hz if plan else (),
        found=checked.found,
        **counts,
    )
