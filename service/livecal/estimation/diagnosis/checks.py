"""Runs every check on a finished fit."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from livecal.estimation.catalogue import Finding, FitFailed, warning
from livecal.estimation.diagnosis import crosstalk
from livecal.estimation.diagnosis.carryover import Carryover
from livecal.estimation.diagnosis.checked_fit import CheckedFit, FittedPoints
from livecal.estimation.diagnosis.conversion import Conversion, Errors
from livecal.estimation.diagnosis.distortions import Distortion, account_for
from livecal.estimation.diagnosis.gaussian import GaussianTest
from livecal.estimation.diagnosis.sample_faults import SampleFaults
from livecal.estimation.diagnosis.shape_test import Residuals, ShapeTest
from livecal.estimation.diagnosis.suspects import missing_part, unmasked_lines
from livecal.estimation.diagnosis.wander import Wander
from livecal.estimation.fitting.bias import Bias
from livecal.estimation.fitting.fit import Fit
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.lazy import cached_property
from livecal.estimation.models.curve import curve_at
from livecal.estimation.models.parts.hydrodynamics import LARGE_BEAD_UM, omitted_hydrodynamics
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.units.bead_routes import check_place
from livecal.estimation.units.diode_input import check_diode
from livecal.physics.quantities import Array

_GROSS_MISFIT = 100  # chi-squared


class Checks:
    """What the checks need of a plan, worked out once at `theta`, near which later fits lie."""

    def __init__(
        self,
        plan: Plan,
        shape: ShapeTest,
        widening: Array | None = None,
        unseen: Sequence[Array] = (),
    ) -> None:
        """For doubt about the choice of model, `widening` joins the covariance of each fit, and
        the shifts `unseen` join `total`."""
        self._plan, self.shape, self._widening, self._unseen = plan, shape, widening, unseen
        self._linear = linear = shape.linear
        self._conversion = Conversion(plan, linear)
        self._bias = Bias(linear, plan.method, plan.snapshot)
        self._lines = unmasked_lines(plan)
        self._gaussian = GaussianTest(plan, linear)
        self._hydrodynamics = None
        if linear.settings.bead_diameter_um and not plan.settings.leaves_open("hydrodynamics"):
            self._hydrodynamics = omitted_hydrodynamics(linear)

    def run(
        self,
        fitted: Fit,
        spectrum: Spectrum,
        data: Array,
        stage: Spectrum | None,
        samples: SampleFaults | None,
        wander: Wander | None,
    ) -> CheckedFit:
        """`data` are the spectrum's means over the plan's groups. May raise `FitFailed`."""
        plan, model, n_bin = self._plan, self._plan.model, spectrum.counts.n_bin
        fit, biases = self._bias.remove(fitted, spectrum)
        curve = plan.curve(fit.theta)
        ratio = data / curve
        residuals = self.shape.residuals(ratio, fit.theta, n_bin)
        hydrodynamics, notes = self._omitted_hydrodynamics(fit, residuals, n_bin)
        gross = samples.gross() if samples else []
        distortions = samples.slight(self._linear, fit) if samples else []
        if samples and not gross:  # a gross fault would show in this test too
            distortions += self._gaussian.distortions(samples.means, fit.theta)
        distortions += self._lines + hydrodynamics
        if misfit := self.shape.misfit(residuals, n_bin):
            if misfit.proven:
                beyond = self._effect_of_outliers(spectrum, data, fit, ratio)
                misfit = replace(misfit, shift=misfit.shift + beyond)
                if residuals.smooth > _GROSS_MISFIT and self._missing_part:
                    misfit = replace(misfit, finding=warning(self._missing_part))
            distortions.append(misfit)
        covariance, distorted = account_for(distortions, fit, model.main)
        if self._widening is not None:
            covariance = covariance + self._widening
        findings = check_limits(plan, fit, spectrum) + gross + biases + distorted + notes
        unseen = self.shape.unseen(residuals, n_bin)
        if self._unseen:
            unseen = np.vstack([unseen, *self._unseen])
        if mixing := spectrum.mixing:
            covariance, unseen = crosstalk.widened(mixing, self._linear, covariance, unseen)
            findings += crosstalk.findings(mixing, plan.settings.crosstalk_from or "")

        errors = Errors(covariance, unseen)
        carryover = Carryover(self._conversion, self._bias, fit, errors, spectrum, stage, wander)
        converted = carryover.converted
        if not math.isfinite(residuals.p):
            raise FitFailed("fit_failed.unsettled")
        return CheckedFit(
            findings + converted.findings,
            *crosstalk.parameters(mixing, converted.params, converted.covariance),
            {"backing": _backing(plan, spectrum, fit.theta, ratio), "shape_p": residuals.p},
            converted.calibration,
            FittedPoints(plan.groups, data, plan.curve, fit.theta, self.shape.variance, n_bin),
            carryover,
        )

    @cached_property
    def _missing_part(self) -> str | None:
        return None if self._plan.settings.chooses_model else missing_part(self._plan)

    def _effect_of_outliers(self, spectrum: Spectrum, data: Array, fit: Fit, ratio: Array) -> Array:
        """The shape test works on cube roots, so it underrates a few bins far above the fit.
        The closed form even weights them by their square. This is the shift that the test misses.
        """
        shift = self._linear.shift(ratio - 1 - 3 * (np.cbrt(ratio) - 1))
        if self._plan.method in ("closed_form", "wls_theory", "wls_experiment"):
            with suppress(FitFailed):  # so gross a misfit is flagged anyway
                shift += fit.theta - self._plan.likelihood(spectrum, data, fit.theta).theta
        return shift

    def _omitted_hydrodynamics(
        self, fit: Fit, residuals: Residuals, n_bin: float
    ) -> tuple[list[Distortion], list[Finding]]:
        """Every real bead has hydrodynamics, but a simulated one may not. For a large bead they
        count as an omission unless the data rule them out; for a small one, only if they show."""
        diameter, shape = self._linear.settings.bead_diameter_um, self._hydrodynamics
        if shape is None or diameter is None:
            return [], []
        shift, large = self._linear.shift(shape), diameter >= LARGE_BEAD_UM
        if not large and fit.in_sigma(shift, 2) < 1:
            return [], []
        expected, seen = self.shape.evidence(shape, residuals, n_bin)
        if expected - seen > max(3, expected / 2):
            return [], [warning("needs_hydrodynamics.unseen", diameter=diameter)] if large else []
        if large or seen > max(2, expected / 2):
            return [Distortion(warning("needs_hydrodynamics", diameter=diameter), shift)], []
        size = np.abs(shift / fit.theta)[:2].max()
        return [], [warning("needs_hydrodynamics.slight", diameter=diameter, size=size)]


def check_limits(plan: Plan, fit: Fit, spectrum: Spectrum) -> list[Finding]:
    """Whether the fitted parameters lie where the data and each part of the model hold."""
    model = plan.model
    values, sigmas = model.named(fit.theta), model.named(fit.sigma)
    findings = model.kind.check(values, sigmas, spectrum, plan.fitted_hz, model.aliasing_rate)
    findings += [finding for part in model.parts for finding in part.check(values, sigmas)]
    return findings + check_place(model.settings) + check_diode(model.settings)


def _backing(plan: Plan, spectrum: Spectrum, theta: Array, ratio: Array) -> float:
    """Nørrelykke & Flyvbjerg (2010), section VI: erfc(|sum(data / fit) - K| sqrt(n / 2K)).

    With the paper's untapered segments it is summed bin by bin, as printed.
    """
    if spectrum.window != "hann" and plan.model.has_closed_form:
        f, power = plan.single_bins(spectrum)
        total, count = float(np.sum(power / curve_at(plan.model, f)(theta))), float(len(f))
    else:
        total, count = float(ratio.dot(plan.groups.width)), plan.groups.total_width
    return math.erfc(abs(total - count) * math.sqrt(spectrum.counts.n_sum / (2 * count)))
