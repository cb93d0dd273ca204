"""An epoch: everything gathered since the last reset, and the result that it gives.

Each decision here hangs on a count of segments, never on when a result was asked for, so the
same samples always give the same state.
"""

from dataclasses import replace

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.diagnosis.checked_fit import CheckedFit
from livecal.estimation.diagnosis.sample_faults import Levels, SampleFaults
from livecal.estimation.diagnosis.sample_sums import SampleMeans
from livecal.estimation.result import Mode, Result, SpectrumView
from livecal.estimation.spectrum.segments import Beside
from livecal.estimation.spectrum.windows import Window
from livecal.estimation.stream.average import Average
from livecal.estimation.stream.changes import LEAST_SPECTRA, Change
from livecal.estimation.stream.checkup import Checkup, Moment
from livecal.estimation.stream.history import joined
from livecal.estimation.stream.past import Past, Stretch
from livecal.estimation.stream.recent import RecentFit, same_as
from livecal.estimation.stream.schedule import Schedule
from livecal.estimation.stream.snapshot import Snapshot
from livecal.estimation.stream.sorter import LONGEST_DISTURBANCE, Sorter
from livecal.estimation.stream.status import result_of
from livecal.estimation.stream.views import LaterView, view_of
from livecal.physics.quantities import Array
from livecal.settings import Settings

_MOST_SEGMENTS_PER_LOOK = 1024
_MOST_DROPPED_IN_A_ROW = 8
_FORGOTTEN = 1e-3  # the weight left to the segments from before a change
_LONGEST_UNSURE_S = 1.5  # for longer than this, held segments make the average out of date
_DISTURBED_TO_MENTION, _DISTURBED_TO_FLAG = 0.1, 0.6  # of all segments
_STARTING_S = 2.5  # so long may a stage take to get going
_TO_COMPARE = (3, 16)  # in units of `patience`: an epoch is compared with the former in this time


class Epoch:
    def __init__(
        self,
        settings: Settings,
        rate: float,
        window: Window,
        patience: int,
        number: int,
        reason: str | None,
    ) -> None:
        """`patience` is the number of segments for which a new state must last to be a change."""
        self.sample_rate_hz, self._window, self._patience = rate, window, patience
        self.number = number
        self.reason = reason  # the change of signal that began it, if one did
        self.average = Average(settings, rate, window)
        self._sorter = Sorter(self.average, settings, patience)
        self._faults = SampleFaults()
        self._starting = round(_STARTING_S * rate)
        self._past = Past(drive_due=self._starting, settling=self._starting // 3)
        self.nonfinite_samples = self.dropped_segments = self._dropped_in_a_row = 0
        self.change: str | None = None  # one that is still in the spectrum
        self._weight_before_change = 0.0
        self.settings = settings
        self._schedule = Schedule(settings, patience)
        self._recent: RecentFit | None = None
        self._fitted = CheckedFit([])  # behind the last result
        self._next_look = 1

    @property
    def snapshot(self) -> Snapshot | None:
        return self._schedule.snapshot

    @property
    def is_untroubled(self) -> bool:
        """Whether every usable segment has been kept, whole."""
        return not (self._sorter.disturbed or self.average.restless or self.reason)

    @property
    def comes_back_to(self) -> int | None:
        """The last sample of an epoch shortly before, if the signal is again what it was then."""
        former, bands, average = self._past.former, self._sorter.bands, self.average
        if not (former and bands) or self.change is not None:
            return None
        stop = former.block.stop
        in_reach = average.start - stop <= self._samples_in(LONGEST_DISTURBANCE)
        return stop if in_reach and self._past.is_back(bands, average.blocks) else None

    def adopt(self, settings: Settings) -> None:
        """Take settings under which the gathered spectrum is still valid."""
        drive = settings.drive_hz, settings.drive_amplitude_nm
        if drive != (self.settings.drive_hz, self.settings.drive_amplitude_nm):
            due = self.average.stop + self._starting
            restated = bool(self.settings.drive_hz or self.average.count)  # else it is a start
            self._past = Past(drive_due=due, restated=restated, settling=self._past.settling)
        self.settings = settings
        self.average.adopt(settings)
        self._sorter.adopt(settings)
        self._start_afresh()

    def drop(self) -> None:
        """A segment held a sample that is not finite."""
        self.dropped_segments += 1
        self._dropped_in_a_row += 1

    def add(
        self, segment: Array, extremes: tuple[float, float], beside: Beside, stop: int
    ) -> Change | None:
        """Take one segment, which ends at the sample `stop`. Returns a change just noticed."""
        average, self._dropped_in_a_row = self.average, 0
        before, last_stop = (average.rebuilds, list(average.restless)), average.stop
        change = self._sorter.see(average.block(segment, extremes, beside, stop))
        self._forget_change()
        if change is not None:
            return change
        kept = average.stop == stop
        looks = kept and average.count >= self._next_look
        if looks:
            self._rejoin()
        if average.rebuilds != before[0]:  # what was counted may have been among what went
            self._faults = SampleFaults()
        if kept:
            fresh = segment[max(last_stop - stop, -len(segment)) :]
            self._faults.see(fresh, *extremes, average.running.decay)
        if looks or average.rebuilds != before[0]:
            self._faults.levels = Levels(segment)
        if before != (average.rebuilds, average.restless):
            self._start_afresh()
        elif average.count:
            if looks:
                self._look()
                self._sorter.aim_soon()
            self._advance()
        return None

    def successor(self, change: Change, segment: Array) -> "Epoch":
        """With the segments from after the change. `segment` is the newest."""
        rate, number = self.sample_rate_hz, self.number + 1
        new = Epoch(self.settings, rate, self._window, self._patience, number, change.description)
        ended, bands = joined(change.before), self._sorter.bands
        since = self.average.stop - self._samples_in(LONGEST_DISTURBANCE)
        past = self._past.with_former(Stretch(ended, self._sorter.disturbed, self.reason), since)
        past = replace(past, pace=change.pace)
        new._past = past.with_drive(bands, ended) if bands else past
        new.average.rebuild(change.after)
        if change.after:
            new._faults.see(segment, float(segment.min()), float(segment.max()), 1.0)
            new._faults.levels = Levels(segment)
        new._start_afresh()
        return new

    def end_at(self, change: Change) -> None:
        """Keep only the segments from before the change."""
        self.average.rebuild(change.before)
        self._start_afresh()

    def go_on_through(self, change: Change) -> None:
        """Mix before and after, with a flag. Later segments are compared with those after."""
        average, self.change, self._weight_before_change = self.average, change.description, 1.0
        if bands := self._sorter.bands:
            self._past = self._past.with_drive(bands, joined(change.before))
        held = [block for block in change.after if block.stop > average.stop]
        average.blocks = change.after[: len(change.after) - len(held)]
        for block in held:
            average.add(block)
        self._start_afresh()

    def prepare(self) -> None:
        """Does ahead the planning and checking that the next spectrum's result will need."""
        if upcoming := self._schedule.upcoming:
            upcoming.prepare()
        self._sorter.prepare()

    def result(self, complete: bool, thorough: bool = False) -> Result:
        """With `complete` no more samples will come. With `thorough` the checks see them all."""
        average, snapshot, recent = self.average, self.snapshot, None
        modes: tuple[Mode, ...] = ()
        checked, recent_fit = self._fit(thorough)
        self._fitted, seconds = checked, average.samples / self.sample_rate_hz
        if (findings := self._findings(checked, complete)) is not checked.findings:
            checked = replace(checked, findings=findings)
        if recent_fit and not complete:
            recent, notes = recent_fit.beside(checked, seconds)
            checked = replace(checked, findings=findings + notes) if notes else checked
        if self.settings.higher_modes and snapshot and checked.params:
            modes = snapshot.higher_modes(average.spectra()[0], complete)
        return result_of(
            self.settings,
            checked,
            complete,
            n_spectra=average.count,
            duration_s=seconds,
            epoch=self.number,
            segment_length=len(self._window.taper),
            nonfinite_samples=self.nonfinite_samples,
            dropped_segments=self.dropped_segments,
            disturbed_segments=self._sorter.disturbed,
            mean=SampleMeans(average.sums).mean if average.count else None,
            recent=None if complete else recent or same_as(checked, seconds),
            modes=modes,
            _view=snapshot and LaterView(self.settings, snapshot, checked),
        )

    def view(self) -> SpectrumView:
        """With the fit of the last `result`."""
        average, checkup = self.average, self._schedule.checkup
        if self.snapshot is None:
            return view_of(self.settings, None, self._fitted)
        spectrum, _ = average.spectra_under(checkup.mixing if checkup else average.mixing)
        return view_of(self.settings, spectrum, self._fitted)

    def _fit(self, thorough: bool) -> tuple[CheckedFit, RecentFit | None]:
        average, snapshot, checkup = self.average, self.snapshot, self._schedule.checkup
        if snapshot is None:
            return CheckedFit([]), None
        if average.is_dead:
            return CheckedFit([warning("dead_channel")]), None
        wander = self._sorter.wander(self._past.pace)  # a change is followed with every spectrum
        if checkup and not thorough and (checked := checkup.carried_to(average, wander)):
            return checked, self._recent
        checkup = Checkup(snapshot, self._now(), wander)
        return checkup.checked, RecentFit(average, checkup, self.settings.recent_s)

    def _findings(self, checked: CheckedFit, complete: bool) -> list[Finding]:
        """Those of the fit, unless it is too early for them, and those of the epoch's history."""
        count, findings = self.average.count, checked.findings
        doubted = count < self._patience and self._sorter.held >= count - 1
        if self.snapshot is None:
            findings = [self._waiting(1 if complete else LEAST_SPECTRA)]
        elif (count < LEAST_SPECTRA or doubted) and not (complete or self.average.is_dead):
            findings = [self._waiting(LEAST_SPECTRA)]
        if not (history := self._history(complete)):
            return findings
        flagged = {each.code for each in history if each.status != "ok"}
        return [each for each in findings if each.code not in flagged] + history

    def _waiting(self, spectra: int) -> Finding:
        samples = len(self._window.taper) + (spectra - 1) * self._window.hop
        return warning("too_few_spectra", samples=samples, seconds=samples / self.sample_rate_hz)

    def _history(self, complete: bool) -> list[Finding]:
        findings = self._disturbances(complete)
        if self.dropped_segments:
            stale = self._dropped_in_a_row >= _MOST_DROPPED_IN_A_ROW
            key = "nonfinite_samples.newest" if stale else "nonfinite_samples"
            findings.append(warning(key, count=self.dropped_segments))
        if self.change is not None:
            findings.append(warning("signal_changed", change=self.change))
        bands = self._sorter.bands
        if bands and (factor := self._past.drive_factor(bands, self.average.blocks)):
            findings.append(warning("drive_changed", factor=factor))
        if self.reason:
            findings.append(warning("restarted", change=self.reason))
        return findings

    def _disturbances(self, complete: bool) -> list[Finding]:
        sorter, average, findings = self._sorter, self.average, []
        held_s = sorter.held * self._window.hop / self.sample_rate_hz
        share = sorter.disturbed / max(sorter.disturbed + average.count, 1)
        if share > _DISTURBED_TO_FLAG and sorter.disturbed >= (
            LEAST_SPECTRA if complete else 2 * self._patience
        ):
            findings.append(warning("disturbed.most", share=share))
        elif held_s > _LONGEST_UNSURE_S and average.count >= LEAST_SPECTRA and not complete:
            findings.append(warning("disturbed.newest", seconds=held_s))
        elif share > _DISTURBED_TO_MENTION and sorter.disturbed > self._patience:
            findings.append(warning("disturbed", share=share))
        if average.restless:
            f = average.tapered().f
            bands = ", ".join(f"{f[a]:.4g} to {f[b - 1]:.4g}" for a, b in average.restless)
            findings.append(warning("restless_noise", bands=bands))
        return findings

    def _forget_change(self) -> None:
        self._weight_before_change *= self.average.running.decay
        if self._weight_before_change < _FORGOTTEN:
            self.change = None

    def _samples_in(self, patiences: float) -> int:
        return round(patiences * self._patience * self._window.hop)

    def _rejoin(self) -> None:
        """If the signal is back at what it was shortly before, takes that average back."""
        former, average = self._past.former, self.average
        if former is None or average.count < _TO_COMPARE[0] * self._patience:
            return
        if self.comes_back_to is not None:
            between = (average.start - former.block.stop) // self._window.hop + 1
            average.rebuild([former.block, *average.blocks])
            self._sorter.count_disturbed(former.disturbed + between)
            self.reason, self._past = former.reason, replace(self._past, former=None, pace=None)
        elif average.count > _TO_COMPARE[1] * self._patience:
            self._past = replace(self._past, former=None)

    def _start_afresh(self) -> None:
        """The average or the settings are no longer those that the plans were made for."""
        self._schedule, self._recent = Schedule(self.settings, self._patience), None
        self._next_look = 1
        if self.average.count:
            self._look()
            self._sorter.aim()
            self._advance()

    def _look(self) -> None:
        running = self.average.running
        interval = min(running.count, round(4 * running.weight), _MOST_SEGMENTS_PER_LOOK)
        self._next_look = running.count + interval
        if self._past.former and running.count < _TO_COMPARE[0] * self._patience:
            self._next_look = min(self._next_look, _TO_COMPARE[0] * self._patience)
        running.choose_precision()

    def _advance(self) -> None:
        average, schedule, recent = self.average, self._schedule, self._recent
        # Untapered segments get the paper's own test, of all of them.
        is_calm = not (self.change or self._faults.clipped_fraction) and self._window.name == "hann"
        schedule.advance(average.running, self._now, is_calm)
        if schedule.checkup is None:
            self._recent = None
        elif recent is None or recent.is_outdated:
            self._recent = RecentFit(average, schedule.checkup, self.settings.recent_s)

    def _now(self) -> Moment:
        means = SampleMeans(self.average.sums, self.settings.signal_unit == "ratio")
        return Moment(self.average.frozen(), self._faults.frozen(means))
