"""What the choice needs to know of a bead or a cantilever: the models to try, and their repairs."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.choice.trial import Fits, Trial
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.lazy import cached_property
from livecal.estimation.models.model import Model
from livecal.estimation.models.part import Values
from livecal.estimation.models.parts.bump import Bump
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.estimation.spectrum.averaged import merged
from livecal.estimation.spectrum.selection import Selection
from livecal.physics.quantities import Array
from livecal.settings import Band

_MOST_BUMPS = 4
_STRAIN_TO_REPAIR, _STRAIN_TO_FLAG = (5, 3.5), 12


class Repair(NamedTuple):
    """A change that may cure a misfit."""

    price: float  # the fall of chi-squared that it must bring: more, the freer or rarer it is
    model: Model
    selection: Selection | None = None
    start: Values | None = None


class Search(ABC):
    """For one snapshot. `stated` is the plan with only what the user has said."""

    named_count = 0  # how many models with named parts there are, the simplest first

    def __init__(self, stated: Plan) -> None:
        self.stated, self.spectrum, self.settings = stated, stated.snapshot, stated.settings

    @abstractmethod
    def suffices(self, stated: Trial) -> Fits:
        """Whether the stated model, which fits, leaves out nothing that is to be expected."""

    @cached_property
    @abstractmethod
    def general(self) -> Trial | None:
        """The model that suits any ordinary instrument, at some cost in precision."""

    def judge(self, general: Trial) -> Fits:
        return min(general.fits, Fits.by(general.strain, *_STRAIN_TO_REPAIR))

    def unseen(self, chosen: Trial) -> list[Array]:
        """Shifts of the parameters for `total`, from less likely models that fit as well."""
        return []

    def doubts(self, chosen: Trial) -> list[Finding]:
        """Where a quite different instrument would give the same spectrum."""
        built = chosen.model.priors is not None
        unusual = built and (chosen.strain > _STRAIN_TO_FLAG or not chosen.usable)
        return [warning("misfit.unusual")] if unusual else []

    def named(self, index: int, general: Trial | None) -> tuple[Trial | None, Fits]:
        """A more precise model, with the repairs that the general one needed."""
        raise NotImplementedError

    def core(self, trial: Trial) -> Band:
        """The band in which no bump is fitted and nothing is masked."""
        return 0, 0

    def repairs(self, trial: Trial) -> Iterator[Repair]:
        """A bump where one shows best, or a mask over the group that lies highest above the fit."""
        (low, high), groups, selection = self.core(trial), trial.plan.groups, trial.plan.selection
        score, bump = trial.likeliest_bump
        bumps = sum(isinstance(part, Bump) for part in trial.model.parts)
        if score > 3 and bumps < _MOST_BUMPS and not low < bump.centre_hz < high:
            yield Repair(11, trial.model.variant(bump))
        heights = trial.shape.in_sigma(trial.ratio, self.spectrum.counts.n_bin)
        worst = int(np.argmax(heights))
        if self.settings.auto_exclude and not low < groups.f[worst] < high:
            masked = merged(
                [*selection.masked, (int(groups.starts[worst]), int(groups.stops[worst]))]
            )
            yield Repair(10, trial.model, replace(selection, masked=masked))

    def with_gain(
        self, price: float, trial: Trial, gain: SmoothGain, selection: Selection | None = None
    ) -> Repair:
        """Another gain in place of the trial's. Its components differ, so they start at 0."""
        unbent = trial.model.without(SmoothGain)
        start = {name: trial.values[name] for name in unbent.names}
        return Repair(price, unbent.variant(gain), selection, start)

    def cut(self, selection: Selection, low_hz: float, top_hz: float) -> Selection:
        return replace(selection, span=self.spectrum.span((low_hz, top_hz)))
