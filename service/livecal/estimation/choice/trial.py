"""One candidate model fitted to one snapshot, and whether it describes that spectrum."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from livecal.estimation.catalogue import FIT_ERRORS, FitFailed
from livecal.estimation.diagnosis.shape_test import ShapeTest
from livecal.estimation.fitting.fit import NEGLIGIBLE
from livecal.estimation.fitting.likelihood import minimise
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.lazy import cached_property
from livecal.estimation.models.model import Model
from livecal.estimation.models.part import Values
from livecal.estimation.models.parts.bump import Bump, bump_density
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.estimation.spectrum.selection import Selection
from livecal.physics.quantities import Array

_CLEARLY_VISIBLE = 2.7  # in standard deviations
_GROSS_EXCESS, _GROSS_STRAIN = 200, 9  # each a chi-squared
_BUMP_Q = np.array([2.0, 6.0])


class _Limits(NamedTuple):
    """For each test, the value that means no and the one that means yes."""

    p: tuple[float, float]
    suspect: tuple[float, float]  # in standard deviations
    bump: tuple[float, float]


# To give up the stated model costs several times its precision, so that takes more evidence.
_STATED_LIMITS = _Limits(p=(3e-4, 0.02), suspect=(3.9, 2.9), bump=(4.8, 4.0))
_USUAL_LIMITS = _Limits(p=(2e-3, 0.1), suspect=(3.4, 2.4), bump=(3.9, 3.3))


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
        """May raise `FitFailed`."""
        fit = plan.pilot
        if isinstance(fit, FitFailed):
            raise fit.bare()
        self.plan, self.model, self.fit = plan, plan.model, fit
        self.values, self.sigmas = plan.model.named(fit.theta), plan.model.named(fit.sigma)
        self.shape = ShapeTest(plan, fit.theta)
        self.ratio = plan.groups.means(plan.snapshot) / self.shape.linear.psd
        self._n_bin = plan.snapshot.counts.n_bin
        self.residuals = self.shape.residuals(self.ratio, fit.theta, self._n_bin)
        self.excess = self.residuals.chi_squared - self.shape.freedom
        self.widening: Array | None = None  # of the covariance, for doubt about the choice

    @cached_property
    def usable(self) -> bool:
        """A grossly wrong model need not settle, since it only leads to the next repair."""
        settled = self.fit.converged or self.excess > _GROSS_EXCESS
        return settled and all(
            part.plausible(self.values, self.sigmas) for part in self.model.parts
        )

    @cached_property
    def strain(self) -> float:
        """The chi-squared of the smooth gain against its priors: how unusual a gain it takes."""
        gains = [part for part in self.model.parts if isinstance(part, SmoothGain)]
        return sum(float(np.sum(self.fit.theta[self.model.own(part)] ** 2)) for part in gains)

    @property
    def badness(self) -> float:
        """For comparing repairs. A strained gain hides a misfit, so it counts as one."""
        return self.excess + min(self.strain, _GROSS_EXCESS)

    @cached_property
    def fits(self) -> Fits:
        limits = _USUAL_LIMITS if self.model.priors else _STATED_LIMITS
        if not (self.usable and self.fit.converged and self.residuals.p_exceeds(limits.p[0])):
            return Fits.NO
        by_shape = Fits.by(self.residuals.p, *limits.p)
        by_suspects = Fits.by(self.residuals.scores.max(initial=0), *limits.suspect)
        return min(by_shape, by_suspects, Fits.by(self.likeliest_bump[0], *limits.bump))

    @cached_property
    def likeliest_bump(self) -> tuple[float, Bump]:
        """With how clearly it shows, in standard deviations."""
        f, psd = self.plan.groups.f, self.shape.linear.psd
        # A bump's top may have been masked as a line, which leaves its wings.
        places = np.append(f[2:], [np.mean(band) for band in self.plan.masked_hz])
        sharp = max(self.model.kind.sharpness(self.fit.theta) / 6, 1)  # beside a narrow peak
        centres, q = (each.reshape(-1, 1) for each in np.meshgrid(places, _BUMP_Q * sharp))
        shapes = bump_density(f, centres, q, 1.0) / psd
        sizes, scores = self.evidence(shapes)
        best = int(np.argmax(scores))
        centre, height = float(centres[best, 0]), abs(scores[best]) / sizes[best]
        return scores[best], Bump(centre, float(q[best, 0]), height)

    def evidence(self, shapes: Array) -> tuple[Array, Array]:
        """How clearly each distortion would show, and does show, in standard deviations."""
        return self.shape.evidence(shapes, self.residuals, self._n_bin)

    def odds_for(self, shape: Array) -> float:
        """The logarithm of the odds that the spectrum has this distortion, and not none."""
        expected, seen = self.evidence(shape)
        return float(expected * (seen - expected / 2))

    def chi_squared_along(self, shapes: Array) -> float:
        """How much of the misfit any mixture of these distortions explains."""
        directions = np.linalg.qr(self.shape.leftover(shapes).T)[0]
        return float(np.sum((self.residuals.whitened @ directions) ** 2))

    def hardly_moved_by(self, shape: Array) -> Fits:
        effect = self.fit.in_sigma(self.shape.linear.shift(shape), self.model.main)
        return Fits.by(effect, 2 * NEGLIGIBLE, NEGLIGIBLE)

    def shows_no(self, shape: Array) -> Fits:
        return Fits.by(self.odds_for(shape), 4.5, 0)

    def does_without(self, shape: Array) -> Fits:
        """Whether a part that real instruments have is negligible, or would show and does not."""
        visible = Fits.by(float(self.evidence(shape)[0]), _CLEARLY_VISIBLE, _CLEARLY_VISIBLE + 0.3)
        return max(min(visible, self.shows_no(shape)), self.hardly_moved_by(shape))

    def refitted(
        self, model: Model, selection: Selection | None = None, start: Values | None = None
    ) -> "Trial | None":
        chosen = selection or self.plan.selection
        values = start or self.values
        if self.excess < _GROSS_EXCESS and self.strain < _GROSS_STRAIN:
            return attempt(lambda: self.plan.refitted(model, chosen, values))
        # This fit has bent its nuisance parts out of shape, so they start afresh.
        kept = {u.name: values[u.name] for u in model.unknowns if u.positive and u.name in values}
        return attempt(lambda: from_afar(self.plan, model, chosen, kept))


def from_afar(plan: Plan, model: Model, selection: Selection, rough: Values) -> Plan:
    """A plan whose fit starts from rough values. Precise data would throw it about from there,
    so a first fit trusts no group to better than 10 %."""
    plan = plan.refitted(model, selection)
    weights = np.minimum(plan.groups.width * plan.snapshot.counts.n_sum, 100)
    first, _ = minimise(plan.curve, plan.groups.means(plan.snapshot), weights, model.vector(rough))
    plan.start = model.named(first.theta)
    return plan


def attempt(plan: Callable[[], Plan]) -> Trial | None:
    try:
        return Trial(plan())
    except FIT_ERRORS:
        return None
