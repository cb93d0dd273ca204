"""From a spectrum and a plan to values, error bars and everything that is wrong with them."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from livecal.estimation import bias, least_squares, limits, omissions, physical
from livecal.estimation.drive import find_drive, measure_peak
from livecal.estimation.health import SampleHealth
from livecal.estimation.model import curve_at
from livecal.estimation.plan import Linearised, Plan
from livecal.estimation.propagation import Propagation
from livecal.estimation.response import NEGLIGIBLE, account_for, effect_in_sigma
from livecal.estimation.result import Finding, Parameter
from livecal.estimation.solution import NoSolution, Solution
from livecal.estimation.spectrum import Spectrum
from livecal.estimation.suspects import advice
from livecal.physics.quantities import Array

_GROSS_MISFIT = 100  # chi-squared
_NOT_CONVERGED = Finding(
    "fit_failed",
    "The fit did not settle, so the spectrum does not determine this model. Widen fit_range_hz, "
    "or fit fewer parts (diode, noise_floor).",
    "failed",
)


@dataclass(slots=True)
class Analysis:
    findings: list[Finding]
    params: dict[str, Parameter] = field(default_factory=dict)
    covariance: list[list[float]] = field(default_factory=list)
    goodness: dict[str, float] = field(default_factory=dict)
    calibration: dict[str, Any] = field(default_factory=dict)
    theta: Array | None = None  # as fitted: where the next fit starts
    curve: Array | None = None  # over the plan's groups


def analyse(
    plan: Plan,
    spectrum: Spectrum,
    stage: Spectrum | None,
    health: SampleHealth | None,
    previous: Array | None,
) -> Analysis:
    """May raise `NoSolution`."""
    model, counts, main = plan.model, spectrum.counts, len(plan.model.main)
    data = plan.bins.means(spectrum)
    fitted, findings = _solve(plan, spectrum, data, previous)
    if not fitted.converged:
        theta, sigma = fitted.theta.tolist(), fitted.sigma.tolist()
        causes = limits.check_limits(model, theta, sigma, spectrum, plan.fitted_hz)
        return Analysis([_NOT_CONVERGED, *findings, *causes])
    linear = plan.linearised(fitted.theta)
    solution, uncorrected = _without_bias(plan, linear, spectrum, fitted)

    curve = plan.curve(solution.theta)
    ratio = data / curve
    residuals = linear.shape.residuals(ratio, counts.n_bin)
    distortions = omissions.of_samples(health, linear, solution, spectrum)
    hydrodynamics, notes = omissions.of_hydrodynamics(linear, solution, residuals, counts)
    misfit = linear.shape.misfit(residuals, counts.n_bin)
    if misfit and misfit.proven:
        beyond = _beyond_linear(plan, linear, spectrum, data, solution, ratio)
        misfit = replace(misfit, shift=misfit.shift + beyond)
        if residuals.smooth > _GROSS_MISFIT and (code := plan.missing_part):
            misfit = replace(misfit, code=code, message=advice(code))
    distortions += plan.unmasked_lines + hydrodynamics + ([misfit] if misfit else [])
    covariance, distorted = account_for(distortions, solution, main)

    theta = solution.theta.tolist()
    findings += limits.check_limits(model, theta, solution.sigma.tolist(), spectrum, plan.fitted_hz)
    findings += omissions.of_range(health) + uncorrected + distorted + notes

    propagation, peak = linear.propagation, None
    if drive := find_drive(model.settings, stage):
        if drive != propagation.drive:
            propagation = Propagation(model, drive, linear.response)
        peak = measure_peak(drive, spectrum, model, solution.theta)
        findings += peak.findings
    params, matrix = propagation.parameters(solution.theta, covariance, peak)
    if not math.isfinite(sum([sum(row) for row in matrix]) + residuals.p):
        raise NoSolution(_NOT_CONVERGED.code, _NOT_CONVERGED.message)
    if propagation.route:
        findings += physical.check_route(model.settings, theta)
    findings += limits.check_precision(params)

    goodness = {"backing": _backing(plan, spectrum, solution.theta, ratio), "shape_p": residuals.p}
    calibration = propagation.route.description if propagation.route else {}
    return Analysis(findings, params, matrix, goodness, calibration, fitted.theta, curve)


def _solve(
    plan: Plan, spectrum: Spectrum, data: Array, previous: Array | None
) -> tuple[Solution, list[Finding]]:
    if plan.method == "closed_form":
        return plan.closed_form(spectrum), []
    if isinstance(plan.pilot, NoSolution):
        raise NoSolution(plan.pilot.code, str(plan.pilot))
    solution = plan.pilot
    if spectrum is not plan.snapshot:
        start = previous if previous is not None and solution.converged else solution.theta
        solution = plan.likelihood(spectrum, data, start)
    if plan.method == "ml":
        return solution, []
    f, power = _single_bins(plan, spectrum)
    curve = curve_at(plan.model, f)
    found, findings = least_squares.fit_least_squares(curve, power, spectrum.counts, solution.theta)
    return found, findings


def _beyond_linear(
    plan: Plan, linear: Linearised, spectrum: Spectrum, data: Array, found: Solution, ratio: Array
) -> Array:
    """What a few bins far above the fit do to it, beyond what the shape test reckons with.

    The test's cube root plays them down, while the closed form weights them by their square.
    """
    shift = linear.response.shift(ratio - 1 - 3 * (np.cbrt(ratio) - 1))
    if plan.method in ("closed_form", "wls_theory", "wls_experiment"):
        with suppress(NoSolution):  # so gross a misfit is flagged anyway
            shift += found.theta - plan.likelihood(spectrum, data, found.theta).theta
    return shift


def _single_bins(plan: Plan, spectrum: Spectrum) -> tuple[Array, Array]:
    span = slice(*plan.selection.span)
    return spectrum.f[span][plan.kept], spectrum.power[span][plan.kept] * spectrum.scale


def _without_bias(
    plan: Plan, linear: Linearised, spectrum: Spectrum, fitted: Solution
) -> tuple[Solution, list[Finding]]:
    """Removes the known biases, or else flags those that matter.

    Without a Hann window the closed form stays exactly as the paper prints it.
    """
    settings, main = plan.model.settings, len(plan.model.main)
    relative = linear.own_bias * bias.closed_form_bias_scale(spectrum.counts)
    correct = settings.bias_correction and spectrum.window == "hann"
    if plan.method in least_squares.SCHEMES:
        relative = 1 / least_squares.bias_factors(plan.curve, spectrum.counts) - 1
        correct = settings.bias_correction
    findings = []
    if spectrum.window == "hann":
        relative = relative + linear.window_bias
    elif effect_in_sigma(linear.window_bias * fitted.theta, fitted, main) > NEGLIGIBLE:
        message = (
            f"Leakage from untapered segments biases the values by up to "
            f"{np.abs(linear.window_bias[:main]).max():.2%}, which the error bars cannot hold. "
            "Use window = 'hann', or raise segment_length."
        )
        findings.append(Finding("leakage", message))
    if correct:
        factors = np.array([1 / max(1 + each, 0.1) for each in relative.tolist()])
        covariance = fitted.covariance * (factors[:, None] * factors)
        return Solution(fitted.theta * factors, covariance, fitted.converged), findings
    if effect_in_sigma(relative * fitted.theta, fitted, main) > NEGLIGIBLE:
        cure = "Use method = 'ml'" if settings.bias_correction else "Set bias_correction = true"
        message = (
            f"The estimator's own bias, up to {np.abs(relative[:main]).max():.2%}, is too large "
            f"for the error bars. {cure}."
        )
        findings.append(Finding("estimator_bias", message))
    return fitted, findings


def _backing(plan: Plan, spectrum: Spectrum, theta: Array, ratio: Array) -> float:
    """Nørrelykke & Flyvbjerg (2010), section VI: erfc(|sum(data / fit) - K| sqrt(n / 2K)).

    With the paper's untapered segments it is summed bin by bin, as printed.
    """
    if spectrum.window != "hann" and plan.model.has_closed_form:
        f, power = _single_bins(plan, spectrum)
        total, count = float(np.sum(power / curve_at(plan.model, f)(theta))), float(len(f))
    else:
        total, count = float(ratio.dot(plan.bins.width)), plan.bins.total_width
    return math.erfc(abs(total - count) * math.sqrt(spectrum.counts.n_sum / (2 * count)))
