"""The same fit on the last few seconds alone, for someone who is aligning a trap."""

import math

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.diagnosis.checked_fit import CheckedFit
from livecal.estimation.result import Parameter, Recent
from livecal.estimation.stream.average import Average
from livecal.estimation.stream.changes import LEAST_SPECTRA
from livecal.estimation.stream.checkup import Checkup
from livecal.estimation.stream.history import Block, joined, newest, segments_in
from livecal.estimation.stream.status import gravest, status_of
from livecal.settings import Settings

_COMPARED = ("stiffness", "fc", "f0", "Q", "D")
_DISAGREES = 4.0  # in standard deviations
# The blocks hold only what came after a change, and their own fit knows its precision.
_NOT_OF_RECENT = {"signal_changed", "imprecise"}
_USUAL_S = Settings.model_fields["recent_s"].default
_LONGER = (1, 2, 4, 8)  # times that, until a slow trap gives errors small enough to hold
_RENEWED_SHARE = 0.1  # of its span, or the usual one: less moves it by under half a sigma

_Fitted = tuple[float, dict[str, Parameter], list[Finding]]  # with its seconds


class RecentFit:
    """Of the newest blocks at one moment. It is worked out when first needed."""

    def __init__(self, average: Average, checkup: Checkup, seconds: float) -> None:
        """`checkup` lends its plan and its verdict on the model."""
        self._blocks, self._checkup, self._seconds = list(average.blocks), checkup, seconds
        self._average, self._rate, self._stop = average, average.sample_rate_hz, average.stop
        self._in_average = average.count if average.memory == math.inf else None
        self._fitted: _Fitted | None = None
        self._is_whole = not self._blocks

    @property
    def is_outdated(self) -> bool:
        """Whether the average has moved on so far that a new one would tell more."""
        span = min(self._seconds, _USUAL_S) * self._rate
        return bool(self._average.stop - self._stop >= _RENEWED_SHARE * span)

    def beside(self, whole: CheckedFit, whole_s: float) -> tuple[Recent, list[Finding]]:
        """With a note for the `whole` average, if the two disagree."""
        if not (self._fitted or self._is_whole):
            self._fitted = self._fit()
            self._is_whole, self._blocks = self._fitted is None, []
        if self._fitted is None:
            return same_as(whole, whole_s), []
        seconds, params, own = self._fitted
        shared = [each for each in whole.findings if each.code not in _NOT_OF_RECENT]
        recent = Recent(seconds, gravest(own + shared), params)
        return recent, _disagreement(whole, recent)

    def _fit(self) -> _Fitted | None:
        """None if it would take the whole average."""
        for factor in _LONGER if self._seconds == _USUAL_S else (1,):
            blocks = self._within(factor * self._seconds)
            if segments_in(blocks) == self._in_average:
                return None
            block = joined(blocks)
            params, findings = self._checkup.fit_part(self._average, block)
            if not any(finding.code == "imprecise" for finding in findings):
                break
        return block.samples / self._rate, params, findings

    def _within(self, seconds: float) -> list[Block]:
        """Those whose middle lies within that time, but enough for a fit."""
        since = self._stop - seconds * self._rate + self._average.window.hop / 2
        within = sum([each.segments for each in self._blocks if each.start + each.stop > 2 * since])
        return newest(self._blocks, max(within, LEAST_SPECTRA))


def same_as(whole: CheckedFit, seconds: float) -> Recent:
    return Recent(seconds, status_of(whole, complete=False), whole.params)


def _disagreement(whole: CheckedFit, recent: Recent) -> list[Finding]:
    if recent.status != "ok" or any(each.code == "unsteady" for each in whole.findings):
        return []
    for name in _COMPARED:
        now, usual = recent.params.get(name), whole.params.get(name)
        if now and usual and abs(now.value - usual.value) > _DISAGREES * now.sigma:
            change = now.value / usual.value - 1
            return [warning("unsteady.recent", name=name, change=change, seconds=recent.duration_s)]
    return []
