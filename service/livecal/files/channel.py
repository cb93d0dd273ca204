"""The tries at fitting one signal of a file, each with segments of another length."""

import math
from dataclasses import replace

from livecal.errors import SettingsError
from livecal.estimation.catalogue import Finding
from livecal.estimation.result import Result
from livecal.estimation.stream.offline import RecordingFit
from livecal.files.bridging import MOST_MISSING, BridgedFeeding
from livecal.files.feeding import Feeding
from livecal.files.request import Job
from livecal.files.results import with_notices
from livecal.files.unbroken import UnbrokenRuns
from livecal_drivers.readers import Chunk, Column, Doubt

_WANT_MORE_SAMPLES = ("too_few_spectra", "imprecise", "no_resonance", "nonfinite_samples")
_HARMLESS_SHIFT = 0.03


class Channel:
    """Push the whole file. Then, while there is a `next_try`, push it into that and `consider` it.

    The estimator proposes the lengths, unless gaps lie too close for its default.
    """

    def __init__(
        self, job: Job, columns: list[Column], n_samples: int, rate: float, first: int
    ) -> None:
        self.job, self._columns, self._first = job, columns, first
        self._n_samples, self._rate = n_samples, rate
        self.best = self._latest = self._feeding(self._fit_with())
        self._default_length = self.best.fit.segment_length
        self._runs = UnbrokenRuns()
        self._between_gaps: list[int] | None = None  # the lengths that are left to try
        self._bridged: BridgedFeeding | None = None  # the latest try of that kind

    def push(self, chunk: Chunk) -> None:
        if chunk.gap_before:
            self._runs.mark_gap(chunk.lost_samples)
        self._runs.add(self.best.push(chunk))

    def next_try(self) -> Feeding | None:
        if self._bridged:
            fit = self._bridged.fit.with_other_segments() if self._bridged.is_sound else None
        elif between := self._next_between_gaps():
            return between
        else:
            fit = self._fit_with() if self._may_bridge() else None
        if fit is None:
            return None
        self._bridged = BridgedFeeding(self.job, self._columns, fit, self._first)
        return self._bridged

    def _may_bridge(self) -> bool:
        """Only where the samples that exist give no answer by themselves."""
        is_scattered = self._gaps_set_the_length() and 0 < self._runs.missing_share <= MOST_MISSING
        is_alone = not (self.job.stage or self.job.beside)  # only one signal can be drawn
        return is_scattered and is_alone and self.best.fit.result().status != "ok"

    def _next_between_gaps(self) -> Feeding | None:
        if not self._gaps_set_the_length():
            fit = self._latest.fit.with_other_segments()
            return self._feeding(fit) if fit else None
        if self._between_gaps is None:
            self._between_gaps = self._runs.lengths_to_try()
        elif not _lacks_resolution(self._latest.fit.result()):
            return None
        while self._between_gaps:
            try:
                return self._feeding(self._fit_with(segment_length=self._between_gaps.pop(0)))
            except SettingsError:  # too short for the fit range that was given
                continue
        return None

    def consider(self, tried: Feeding) -> None:
        self._latest = tried
        if isinstance(tried, BridgedFeeding):
            tried.finish()
            better = tried.is_sound and (
                tried.fit.improves_on(self.best.fit)
                if isinstance(self.best, BridgedFeeding)
                else tried.fit.result().status == "ok"
            )
        elif self._gaps_set_the_length():
            better = _merit(tried.fit.result()) > _merit(self.best.fit.result())
        else:
            better = tried.fit.improves_on(self.best.fit)
        self.best = tried if better else self.best

    def result(self) -> Result:
        """If gaps are why it is not `ok`, it says so, and drops the advice on segment lengths."""
        result = self.best.result()
        if self._runs.ends.added_decay() * self._rate > _HARMLESS_SHIFT * _decay_rate(result):
            message = (
                "Samples or frames go missing when the position is far out, as when a tracker "
                "loses the bead at the edge of its region. The rest makes the trap look too "
                "stiff. Centre the bead, or widen the region or range, and record again."
            )
            return with_notices(result, [Doubt("missing_samples", message)])
        gaps_matter = self._gaps_set_the_length() or self._runs.hinder(self.best.fit.segment_length)
        follows = [w for w in result.warnings if _follows_from_gaps(w)]
        if not (gaps_matter and follows and self._runs.n_samples):
            return result
        runs, share = self._runs, self._runs.missing_share
        fixed = self.job.settings.segment_length
        message = (
            (f"{share:.1%} of the samples or frames are missing. " if share else "")
            + f"A gap comes every {runs.n_samples / (runs.n_breaks + 1):.3g} samples on average, "
            "which leaves too few segments that are long enough. "
            + ("Leave segment_length out, or record" if fixed else "Record")
            + " with fewer gaps, for example at a lower rate. Do not join or fill the gaps."
            + ("" if share else " If a counter only wraps there, give --time-column none.")
        )
        others = tuple(w for w in result.warnings if w not in follows)
        return with_notices(replace(result, warnings=others), [Doubt("missing_samples", message)])

    def _gaps_set_the_length(self) -> bool:
        settings = self.job.settings
        is_fixed = settings.segment_length or settings.drive_hz
        return not is_fixed and self._runs.hinder(self._default_length)

    def _fit_with(self, **changes: int) -> RecordingFit:
        settings = self.job.settings_in(self.job.conversion.signal_unit) | changes
        return RecordingFit(self._n_samples, self._rate, **settings)

    def _feeding(self, fit: RecordingFit) -> Feeding:
        return Feeding(self.job, self._columns, fit, self._first)


def _follows_from_gaps(finding: Finding) -> bool:
    wants_more = finding.code in _WANT_MORE_SAMPLES
    return finding.status != "ok" and (finding.wants_finer_bins or wants_more)


def _decay_rate(result: Result) -> float:
    """How fast the motion's correlation decays, in 1/s; 0 if there is no fit."""
    value = {name: found.value for name, found in result.params.items()}
    if "Q" in value and "f0" in value:
        return math.pi * value["f0"] / value["Q"]
    return 2 * math.pi * value.get("fc", 0.0)


def _lacks_resolution(result: Result) -> bool:
    return result.status != "ok" or any(w.wants_finer_bins for w in result.warnings)


def _merit(result: Result) -> tuple[bool, bool, float]:
    """An `ok` result with the smallest error in its first parameter is the best."""
    first = next(iter(result.params.values()), None)
    if first is None or result.status != "ok":
        return False, first is not None, result.duration_s
    return True, True, -abs(first.total / first.value)
