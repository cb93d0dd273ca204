"""What one run of the checks has found, carried over to fits of mostly the same segments."""

from livecal.estimation.catalogue import Finding, FitFailed
from livecal.estimation.diagnosis.conversion import Conversion, Converted, Errors
from livecal.estimation.diagnosis.wander import Wander
from livecal.estimation.fitting.bias import Bias
from livecal.estimation.fitting.fit import Fit, LinearFit
from livecal.estimation.lazy import cached_property
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.units.propagation import Responses
from livecal.physics.quantities import Array


class Carryover:
    """Its fits may raise `FitFailed`."""

    def __init__(
        self,
        conversion: Conversion,
        bias: Bias,
        fit: Fit,
        errors: Errors,
        spectrum: Spectrum,
        stage: Spectrum | None,
        wander: Wander | None,
    ) -> None:
        """`errors` are those of the checked `fit`, with all that faults and doubts add to them."""
        self._conversion, self._plan, self._bias = conversion, conversion.plan, bias
        self._theta, self._n_sum = fit.theta, spectrum.counts.n_sum
        self._doubt = Errors(errors.covariance - fit.covariance, errors.unseen)
        self._responses: Responses | None = None
        self.converted = self._converted(fit, spectrum, stage, wander)
        self._responses = self.converted.responses

    def whole(
        self, spectrum: Spectrum, data: Array, stage: Spectrum | None, wander: Wander | None
    ) -> tuple[Array, Converted]:
        """The average, a few segments later. `data` are its means over the plan's groups."""
        near = None if self._plan.method == "closed_form" else self._linear
        fit, _ = self._bias.remove(self._plan.fit(spectrum, data, near)[0], spectrum)
        return fit.theta, self._converted(fit, spectrum, stage, wander)

    def part(self, spectrum: Spectrum, stage: Spectrum | None) -> Converted:
        """A few of the segments, by the likelihood, which has no bias even for so few."""
        fit = self._plan.likelihood_near(self._linear, spectrum, self._plan.groups.means(spectrum))
        return self._converted(fit, spectrum, stage, None)

    def prepare(self) -> None:
        _ = self._linear

    @cached_property
    def _linear(self) -> LinearFit:
        return LinearFit(self._plan.groups, self._plan.curve, self._theta, self._n_sum)

    def _converted(
        self, fit: Fit, spectrum: Spectrum, stage: Spectrum | None, wander: Wander | None
    ) -> Converted:
        if not fit.converged:
            raise FitFailed("fit_failed.unsettled")
        covariance, unseen = fit.covariance + self._doubt.covariance, self._doubt.unseen
        unsteady: list[Finding] = []
        if wander:
            covariance, unseen, unsteady = wander.widen(fit, self._plan.model, covariance, unseen)
        errors = Errors(covariance, unseen)
        converted = self._conversion.run(
            fit.theta, errors, spectrum, stage, wander, self._responses
        )
        converted.findings[:0] = unsteady
        return converted
