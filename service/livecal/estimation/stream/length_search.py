"""Finds longer segments for a live corner or peak that the present ones do not resolve.

Longer segments are gathered *on trial* beside the present ones, and take over only once they have
resolved it. Results therefore keep coming, and a free bead or a sine, which no length resolves,
leaves the length as it was. Every decision hangs on a count of segments.
"""

from dataclasses import replace

from livecal.estimation.catalogue import SEVERITY, warning
from livecal.estimation.result import Result
from livecal.estimation.stream.changes import LEAST_SPECTRA
from livecal.estimation.stream.gatherer import Gatherer
from livecal.estimation.stream.resolution import Resolution, resolution_of

_SPECTRA_TO_JUDGE = LEAST_SPECTRA  # so that no result is flagged before a trial has begun
_MOST_SEGMENTS_PER_LOOK = 1024
_AMPLE_BINS = 16  # no later look will disagree, unless the signal drifts
_LEAST_BINS_TO_RETRY = 2  # a fit to a free bead gives fewer
_PATIENCE = 3  # times what a trial should take: gaps may never leave room for its segments
# Faults of the samples, which no segment length cures or causes.
_OF_THE_SAMPLES = {
    "dead_channel",
    "clipping",
    "quantisation",
    "nonfinite_samples",
    "signal_changed",
    "repeated_samples",
}


class LengthSearch:
    """Serves one epoch, whose gatherer is `present`. No trial exceeds `longest` samples."""

    def __init__(self, present: Gatherer, longest: int) -> None:
        self._present, self.longest = present, longest
        self.trial: Gatherer | None = None
        self._in_vain = 0  # the longest length that was tried without success
        self._deadline = 0
        self._next_look = _SPECTRA_TO_JUDGE

    def review(self) -> Gatherer | None:
        """Call after each new spectrum. Returns the trial if it is to take over."""
        count = self._present.epoch.average.count
        ripe = self.trial is not None and self.trial.epoch.average.count >= _SPECTRA_TO_JUDGE
        # By the end of a trial the present segments may have shown that they suffice after all.
        if (ripe or count >= self._next_look) and 2 * self._present.length <= self.longest:
            self._look(count)
        trial = self.trial
        if trial is not None and ripe:
            resolution = _resolution(trial)
            if resolution.suffices:
                return trial
            self._try(resolution.next_length(self.longest))
            if self.trial is None:
                self._in_vain = trial.length
        elif trial is not None and count > self._deadline:
            self.trial, self._in_vain = None, trial.length
        return None

    def look_again(self) -> None:
        """At the next spectrum, because the settings or the signal have changed."""
        self._next_look = _SPECTRA_TO_JUDGE

    def explained(self, result: Result) -> Result:
        """`result`, with what is being done about its resolution."""
        rate = self._present.epoch.sample_rate_hz
        if self._in_vain and any(finding.wants_finer_bins for finding in result.warnings):
            note = warning("longer_segments.in_vain", seconds=self._in_vain / rate)
            return replace(result, warnings=(*result.warnings, note))
        if self.trial is None or self._in_vain:  # further trials are silent: the status holds still
            return result
        waiting = warning(
            "longer_segments.waiting",
            seconds=self.trial.length / rate,
            wait=_samples_to_judge(self.trial) / rate,
            longest=self.longest / rate,
        )
        kept = [w for w in result.warnings if w.code in _OF_THE_SAMPLES or w.status == "ok"]
        if any(SEVERITY[finding.status] > SEVERITY["warming_up"] for finding in kept):
            return result
        recent = result.recent and replace(result.recent, status="warming_up")
        return replace(result, status="warming_up", warnings=(waiting, *kept), recent=recent)

    def _look(self, count: int) -> None:
        resolution = _resolution(self._present)
        ample = resolution.suffices and resolution.bins > _AMPLE_BINS
        self._next_look = count + min(count * (32 if ample else 1), _MOST_SEGMENTS_PER_LOOK)
        length = resolution.next_length(self.longest)
        if length is None and resolution.suffices:
            self.trial = None
        elif self.trial is None and (not self._in_vain or resolution.bins > _LEAST_BINS_TO_RETRY):
            self._try(length)

    def _try(self, length: int | None) -> None:
        if length is None:
            self.trial = None
            return
        epoch = self._present.epoch
        self.trial = Gatherer(
            epoch.settings, epoch.sample_rate_hz, length, epoch.number + 1, epoch.reason
        )
        segments = _samples_to_judge(self.trial) // self._present.hop
        self._deadline = epoch.average.count + _PATIENCE * segments


def needs_its_length(gatherer: Gatherer) -> bool:
    """Whether the segments resolve the corner or peak, and much shorter ones would not."""
    return gatherer.epoch.snapshot is not None and 0 < _resolution(gatherer).bins <= _AMPLE_BINS * 2


def _samples_to_judge(trial: Gatherer) -> int:
    return trial.length + (_SPECTRA_TO_JUDGE - 1) * trial.hop


def _resolution(gatherer: Gatherer) -> Resolution:
    """From the snapshot's own fit: its plan is needed anyway, and no earlier result affects it."""
    epoch, snapshot = gatherer.epoch, gatherer.epoch.snapshot
    assert snapshot is not None
    checked = snapshot.fit(snapshot.spectrum, epoch.average.stage())
    masked_hz, rate = checked.plan.masked_hz if checked.plan else (), epoch.sample_rate_hz
    return resolution_of(
        checked.findings, checked.params, masked_hz, epoch.settings, rate, gatherer.length
    )
