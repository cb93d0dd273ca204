"""What one run of the checks has found, carried over to fits of mostly the same segments."""

from copy import copy
from functools import cached_property
from typing import Self

from livecal.estimation.catalogue import Finding, FitFailed
from livecal.estimation.diagnosis.conversion import Conversion, Converted, Errors
from livecal.estimation.diagnosis.wander import Wander
from livecal.estimation.fitting.bias import Bias
from livecal.estimation.fitting.fit import Fit, LinearFit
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
        self._fit, self._n_sum = fit, spectrum.counts.n_sum
        self._doubt = Errors(errors.covariance - fit.covariance, errors.unseen)
        self._responses: Responses | None = None
        self._allow_for(wander)
        self.converted = self._converted(fit, spectrum, stage, is_whole=True)
        self._responses = self.converted.responses

    def under(self, wander: Wander | None) -> Self:
        """The same with a newer `wander`."""
        self.prepare()
        twin = copy(self)
        twin._allow_for(wander)
        return twin

    def whole(
        self, spectrum: Spectrum, data: Array, stage: Spectrum | None
    ) -> tuple[Array, Converted]:
        """The average, a few segments later. `data` are its means over the plan's groups."""
        near = None if self._plan.method == "closed_form" else self._linear
        fit, _ = self._bias.remove(self._plan.fit(spectrum, data, near)[0], spectrum)
        return fit.theta, self._converted(fit, spectrum, stage, is_whole=True)

    def part(self, spectrum: Spectrum, stage: Spectrum | None) -> Converted:
        """A few of the segments, by the likelihood, which has no bias even for so few."""
        fit = self._plan.likelihood_near(self._linear, spectrum, self._plan.groups.means(spectrum))
        return self._converted(fit, spectrum, stage, is_whole=False)

    def prepare(self) -> None:
        _ = self._linear

    @cached_property
    def _linear(self) -> LinearFit:
        return LinearFit(self._plan.groups, self._plan.curve, self._fit.theta, self._n_sum)

    def _allow_for(self, wander: Wander | None) -> None:
        """The average's errors must reach the present value. `unsteady` says so, if it shows."""
        self._wander, self._doubt_of_average = wander, self._doubt
        self.unsteady: list[Finding] = []
        if wander:
            covariance, unseen, self.unsteady = wander.widen(
                self._fit, self._plan.model, *self._doubt
            )
            self._doubt_of_average = Errors(covariance, unseen)

    def _converted(
        self, fit: Fit, spectrum: Spectrum, stage: Spectrum | None, is_whole: bool
    ) -> Converted:
        if not fit.converged:
            raise FitFailed("fit_failed.unsettled")
        doubt, wander = (self._doubt_of_average, self._wander) if is_whole else (self._doubt, None)
        errors = Errors(fit.covariance + doubt.covariance, doubt.unseen)
        return self._conversion.run(fit.theta, errors, spectrum, stage, wander, self._responses)
