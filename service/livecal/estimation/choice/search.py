"""What the choice needs to know of a bead or a cantilever: which models to try, and in what order."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from livecal.estimation.choice.trial import Fits, Trial
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.models.model import Model
from livecal.estimation.models.part import Values
from livecal.estimation.spectrum.averaged import merged
from livecal.estimation.spectrum.selection import Selection

_MOST_BUMPS = 4


class Repair(NamedTuple):
    """A change that may cure a misfit."""

    price: float  # the fall of chi-squared that it must bring to be worth having
    model: Model
    selection: Selection | None = None
    start: Values | None = None


class Search(ABC):
    """For one snapshot. `stated` is the plan with only what the user has said."""

    names: tuple[str, ...] = ()  # of the models with named parts, simplest first

    def __init__(self, stated: Plan) -> None:
        self.stated, self.spectrum, self.settings = stated, stated.snapshot, stated.stated.settings

    @abstractmethod
    def suffices(self, stated: Trial) -> Fits:
        """Whether the stated model, which fits, leaves out nothing that is to be expected."""

    @abstractmethod
    def general(self) -> Trial | None:
        """The model that suits any ordinary instrument, at some cost in precision."""

    def judge(self, general: Trial) -> Fits:
        return general.fits

    def named(self, name: str, general: Trial | None) -> tuple[Trial | None, Fits]:
        """A more precise model, with the repairs that the general one needed."""
        raise NotImplementedError

    def repairs(self, trial: Trial) -> Iterator[Repair]:
        score, bump = trial.likeliest_bump
        bumps = sum(isinstance(part, type(bump)) for part in trial.model.parts)
        if score > 3 and bumps < _MOST_BUMPS:
            yield Repair(12, trial.model.variant(bump))
        if self.settings.auto_exclude:
            yield Repair(14, trial.model, _without_worst_group(trial))


def _without_worst_group(trial: Trial) -> Selection:
    """Interference only adds power, so it is the group that lies highest above the fit."""
    groups, selection = trial.plan.groups, trial.plan.selection
    worst = np.argmax(trial.shape.in_sigma(trial.ratio, trial.plan.snapshot.counts.n_bin))
    band = int(groups.starts[worst]), int(groups.stops[worst])
    return replace(selection, masked=merged([*selection.masked, band]))
