"""One candidate model fitted to one snapshot, and whether it describes that spectrum."""

from collections.abc import Callable
from enum import IntEnum
from functools import cached_property

import numpy as np

from livecal.estimation.catalogue import FitFailed
from livecal.estimation.diagnosis.shape_test import ShapeTest
from livecal.estimation.fitting.fit import NEGLIGIBLE
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.models.model import Model
from livecal.estimation.models.part import Values
from livecal.estimation.models.parts.bump import Bump
from livecal.estimation.spectrum.selection import Selection
from livecal.physics.quantities import Array

_BUMP_Q = np.array([2.0, 6.0])


class Fits(IntEnum):
    """Between yes and no, earlier snapshots decide, so that a choice does not flicker."""

    NO = -1
    UNSURE = 0
    YES = 1

    @classmethod
    def by(cls, value: float, no: float, yes: float) -> "Fits":
        """From a measure and its two thresholds, whichever way round they lie."""
        way = (value - no) / (yes - no)
        return cls.YES if way > 1 else cls.UNSURE if way > 0 else cls.NO


class Trial:
    def __init__(self, plan: Plan) -> None:
        """Raises `FitFailed` unless the fit settles."""
        fit = plan.pilot
        if isinstance(fit, FitFailed) or not fit.converged:
            raise FitFailed("fit_failed.unsettled")
        self.plan, self.model, self.fit = plan, plan.model, fit
        self.values, self.sigmas = plan.model.named(fit.theta), plan.model.named(fit.sigma)
        self.shape = ShapeTest(plan, fit.theta)
        self.ratio = plan.groups.means(plan.snapshot) / self.shape.linear.psd
        self._n_bin = plan.snapshot.counts.n_bin
        self.residuals = self.shape.residuals(self.ratio, fit.theta, self._n_bin)
        self.excess = self.residuals.smooth + self.residuals.rough - self.shape.freedom

    @cached_property
    def plausible(self) -> bool:
        return all(part.plausible(self.values, self.sigmas) for part in self.model.parts)

    @cached_property
    def fits(self) -> Fits:
        if not self.plausible or not (by_shape := Fits.by(self.residuals.p, 0.002, 0.1)) >= 0:
            return Fits.NO
        by_suspects = Fits.by(self.residuals.scores.max(initial=0), 3.4, 2.4)
        return min(by_shape, by_suspects, Fits.by(self.likeliest_bump[0], 4.4, 3.6))

    @cached_property
    def likeliest_bump(self) -> tuple[float, Bump]:
        """With how clearly it shows, in standard deviations."""
        f, psd = self.plan.groups.f, self.shape.linear.psd
        centres, q = (each.reshape(-1, 1) for each in np.meshgrid(f[2:], _BUMP_Q))
        shapes = Bump(1, 1, 1).density(f, centres, q, 1.0) / psd
        sizes, scores = self.evidence(shapes)
        best = int(np.argmax(scores))
        centre, height = float(centres[best, 0]), abs(scores[best]) / sizes[best]
        return scores[best], Bump(centre, float(q[best, 0]), height)

    def evidence(self, shapes: Array) -> tuple[Array, Array]:
        """How clearly each distortion would show, and does show, in standard deviations."""
        return self.shape.evidence(shapes, self.residuals, self._n_bin)

    def does_without(self, shape: Array | None) -> Fits:
        """Whether a part that every real instrument has is ruled out, or makes no difference."""
        if shape is None:
            return Fits.YES
        expected, seen = self.evidence(shape)
        effect = self.fit.in_sigma(self.shape.linear.shift(shape), self.model.main)
        log_odds = float(expected * (expected / 2 - seen))
        return max(Fits.by(log_odds, 2, 5), Fits.by(effect, 1.3 * NEGLIGIBLE, NEGLIGIBLE))

    def refitted(
        self, model: Model, selection: Selection | None = None, start: Values | None = None
    ) -> "Trial | None":
        chosen = selection or self.plan.selection
        return attempt(lambda: self.plan.refitted(model, chosen, start or self.values))


def attempt(plan: Callable[[], Plan]) -> Trial | None:
    try:
        return Trial(plan())
    except (FitFailed, ArithmeticError, ValueError):  # np.linalg.LinAlgError is a ValueError
        return None
