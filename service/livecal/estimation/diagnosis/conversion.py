"""Converts a fit to physical units, and checks what the route there takes for granted."""

import math
from typing import Any, NamedTuple

from livecal.estimation.catalogue import Finding, FitFailed, warning
from livecal.estimation.diagnosis import dual_drive
from livecal.estimation.diagnosis.cross_check import CrossCheck
from livecal.estimation.diagnosis.drive_shape import DriveFault, allow_for, drive_faults
from livecal.estimation.diagnosis.wander import Wander
from livecal.estimation.fitting.fit import LinearFit
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.lazy import cached_property
from livecal.estimation.result import Parameter
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.drive import find_drive
from livecal.estimation.units import routes
from livecal.estimation.units.diode_input import describe_diode
from livecal.estimation.units.driven_peak import measure_peak
from livecal.estimation.units.propagation import Propagation, Responses
from livecal.physics.quantities import Array

# Beyond this relative error a value is too skewed for a symmetric error bar.
_LOOSEST = {"fc": 0.15, "Q": 0.15, "D": 0.2, "stiffness": 0.2, "diode_hz": 0.2}


class Errors(NamedTuple):
    covariance: Array
    unseen: Array  # shifts of the parameters that the data do not rule out, one a row


class Converted(NamedTuple):
    params: dict[str, Parameter]
    covariance: list[list[float]]
    calibration: dict[str, Any]
    findings: list[Finding]
    responses: Responses


class Conversion:
    """For one plan, and fits near `linear`."""

    def __init__(self, plan: Plan, linear: LinearFit) -> None:
        self.plan, self._linear = plan, linear
        self._propagation = Propagation(linear, plan.drive)
        self._cross_check = CrossCheck(linear.settings)
        self._diode = describe_diode(linear.settings)

    def run(
        self,
        theta: Array,
        errors: Errors,
        spectrum: Spectrum,
        stage: Spectrum | None,
        wander: Wander | None,
        responses: Responses | None = None,
    ) -> Converted:
        """The `responses` of a similar fit save working them out again. May raise `FitFailed`."""
        model, propagation, peak, findings = self.plan.model, self._propagation, None, []
        if drive := find_drive(model.settings, stage):
            if drive != propagation.drive:
                propagation = Propagation(self._linear, drive)
            peak = measure_peak(drive, spectrum, model, theta)
            faults = self._drive_faults + (wander.of_drive() if wander else [])
            peak = allow_for(peak, faults)
            findings += peak.findings
        responses = responses or propagation.responses(theta, errors.covariance, peak)
        params, matrix = propagation.parameters(theta, *errors, peak, responses)
        if not math.isfinite(sum(map(sum, matrix))):
            raise FitFailed("fit_failed.unsettled")
        calibration = {}
        if propagation.route:
            findings += routes.check_route(model.settings, theta.tolist())
            params, disagreements = self._cross_check.run(params)
            findings += disagreements
            if drive and model.settings.neighbour_distance_um:
                params, notes = dual_drive.widened(params, model.settings, drive.frequency_hz)
                findings = [f for f in findings if not (notes and f.code == "extra_drag")] + notes
            calibration = propagation.route.description | self._diode
        findings += _check_precision(params)
        return Converted(params, matrix, calibration, findings, responses)

    @cached_property
    def _drive_faults(self) -> list[DriveFault]:
        return drive_faults(self.plan, self._linear.theta)


def _check_precision(params: dict[str, Parameter]) -> list[Finding]:
    for name, loosest in _LOOSEST.items():
        param = params.get(name)
        if param is not None and param.sigma > loosest * param.value:
            cure = "hold the diode fixed" if name == "diode_hz" else "widen fit_range_hz"
            error = min(param.sigma / param.value, 9.99)
            return [warning("imprecise", name=name, error=error, cure=cure)]
    return []
