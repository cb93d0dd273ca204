"""Chooses the model for a snapshot: the simplest that describes its spectrum.

First comes the model as the user has stated it. If that does not fit, a general model is fitted,
which suits any ordinary instrument, and is repaired until it fits. A model with named parts is
more precise, and is taken in its place if it fits too and agrees with it.
"""

from collections.abc import Callable, Sequence
from typing import Any

from livecal.estimation.catalogue import FitFailed
from livecal.estimation.choice.bead import BeadSearch
from livecal.estimation.choice.cantilever import CantileverSearch
from livecal.estimation.choice.search import Search
from livecal.estimation.choice.trial import Fits, Trial, attempt
from livecal.estimation.fitting.plan import Plan, make_plan
from livecal.estimation.lazy import cached_property
from livecal.estimation.models.part import Motion
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.settings import Settings

SNAPSHOTS_REMEMBERED = 4
_MOST_REPAIRS = 6
_SEARCHES: dict[str, type[Search]] = {"bead": BeadSearch, "cantilever": CantileverSearch}


class Survey:
    """How each model fits one snapshot. Nothing is worked out until it is asked for."""

    def __init__(self, settings: Settings, spectrum: Spectrum, stage: Spectrum | None) -> None:
        self.settings, self.spectrum, self.stage = settings, spectrum, stage
        self._general: list[Trial | None] = []
        self._named: dict[tuple[int, Trial | None], tuple[Trial | None, Fits]] = {}

    @cached_property
    def plan(self) -> Plan:
        """As the user has stated it. May raise `FitFailed`."""
        return make_plan(self.spectrum, self.settings, self.stage)

    @cached_property
    def stated(self) -> Trial | None:
        return attempt(lambda: self.plan)

    @cached_property
    def search(self) -> Search:
        return _SEARCHES[self.settings.model](self.plan)

    def stated_fits(self) -> Fits:
        if self.stated is None or self.stated.fits == Fits.NO:
            return Fits.NO
        return min(self.stated.fits, self.search.suffices(self.stated))

    def general(self, repairs: int) -> Trial | None:
        """After that many repairs, or fewer if no more are needed or help."""
        if not self._general:
            self._general.append(self.search.general)
        while len(self._general) <= repairs:
            last = self._general[-1]
            stuck = len(self._general) > 1 and last is self._general[-2]
            self._general.append(last if stuck or last is None else self._repaired(last))
        return self._general[repairs]

    def general_fits(self, repairs: int) -> Fits:
        trial = self.general(repairs)
        return Fits.NO if trial is None else self.search.judge(trial)

    def _repaired(self, trial: Trial) -> Trial:
        if self.search.judge(trial) == Fits.YES:
            return trial
        best, least = trial, trial.badness if trial.usable else float("inf")
        for price, model, selection, start in self.search.repairs(trial):
            other = trial.refitted(model, selection, start)
            if other and other.usable and other.badness + price < least:
                best, least = other, other.badness + price
        return best

    def named(self, index: int, repairs: int) -> tuple[Trial | None, Fits]:
        key = index, self.general(repairs)
        if key not in self._named:
            self._named[key] = self.search.named(*key)
        return self._named[key]


def choose(survey: Survey, earlier: Sequence[Survey], stated_misfits: bool = False) -> Trial | None:
    """`earlier` are the snapshots before this one, the newest first. None if no fit settles.

    With `stated_misfits`, later spectra have already ruled the stated model out.
    """

    def holds(question: Callable[[Survey], Fits]) -> bool:
        """The newest clear answer. If there is none, the model has the benefit of the doubt."""
        for each in (survey, *earlier):
            try:
                if (answer := question(each)) != Fits.UNSURE:
                    return answer == Fits.YES
            except FitFailed:  # that snapshot had no plan at all
                break
        return True

    if not stated_misfits and holds(lambda each: each.stated_fits()):
        return survey.stated
    for repairs in range(_MOST_REPAIRS + 1):
        if holds(lambda each: each.general_fits(repairs)):  # noqa: B023
            break
    for index in range(survey.search.named_count):
        if holds(lambda each: each.named(index, repairs)[1]):  # noqa: B023
            return survey.named(index, repairs)[0]
    general = survey.general(repairs)
    return general if general and general.fit.converged else survey.stated


def found(trial: Trial) -> dict[str, Any]:
    """What was chosen and not stated, as a result gives it."""
    model, settings = trial.model, trial.plan.settings
    # A smooth gain stands for aliasing too, and under a peak it seldom shows at all.
    shows_aliasing = "fc" in trial.values and not model.has(SmoothGain)
    facts: dict[str, Any] = {"fit_range_hz": list(trial.plan.fitted_hz)}
    if model.aliasing_rate or (model.sample_rate_hz and shows_aliasing):
        facts["aliasing"] = model.settings.aliased
    if settings.bead_diameter_um and not model.has(Motion):
        facts["hydrodynamics"] = False
    for part in (part for part in model.parts if part in model.added):
        for key, value in part.found(trial.values, trial.sigmas).items():
            facts[key] = sorted(facts.get(key, []) + value) if isinstance(value, list) else value
    return {key: value for key, value in facts.items() if not settings.stated(key)}
