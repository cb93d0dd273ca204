"""One-call calibration of a finished recording, or of a spectrum made elsewhere."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from livecal.errors import InputError, SettingsError
from livecal.estimation.catalogue import warning
from livecal.estimation.diagnosis.sample_sums import SampleMeans
from livecal.estimation.result import Result
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.imported import imported_spectrum, spectra_averaged
from livecal.estimation.spectrum.segments import as_samples
from livecal.estimation.stream.calibrator import Calibrator
from livecal.estimation.stream.changes import LEAST_SPECTRA, Change
from livecal.estimation.stream.epoch import Epoch
from livecal.estimation.stream.gatherer import PATIENCE_S
from livecal.estimation.stream.resolution import (
    Resolution,
    as_lengthened,
    may_lengthen,
    resolution_of,
)
from livecal.estimation.stream.segment_length import (
    check_against_rate,
    checked_rate,
    longest_found_length,
    segment_length,
)
from livecal.estimation.stream.snapshot import Snapshot
from livecal.estimation.stream.status import result_of
from livecal.estimation.stream.views import view_of
from livecal.settings import Band, Settings

_LEAST_REMNANT = 1 / 3  # of a recording, after its last change
_PATIENCES_PER_RECORDING = 10  # at least, so that a change within a short one counts too
_MOST_STRETCHES, _STRETCHES_IN_WORDS = 1000, 6
_SHORTER = 4  # times, for each further try at fitting segments between the disturbances
_ENOUGH_KEPT = 0.8  # of a recording


class RecordingFit(Calibrator):
    """A `Calibrator` for about `n_samples` in all, with segments as long as that allows.

    If the signal changes so late that little is left, the longest steady stretch is reported
    instead, and flagged.
    """

    def __init__(self, n_samples: int, sample_rate_hz: float, **settings: Any) -> None:
        self._n_samples = n_samples
        self._longest: Epoch | None = None
        self._ended: deque[tuple[int, int]] = deque(maxlen=_MOST_STRETCHES)  # in samples
        self._tried: tuple[int, ...] = ()  # the lengths of the tries before this one
        self._retry_length = 0
        super().__init__(sample_rate_hz, **settings)

    def with_other_segments(self) -> Self | None:
        """A new fit for the same samples, if other segments may do better: longer ones to resolve
        the corner or peak, or shorter ones to fit between disturbances and changes."""
        length, tried = self._longer() or self._shorter(), (*self._tried, self.segment_length)
        if length is None or length in tried:
            return None
        stated = self.settings.model_dump(exclude_unset=True)
        retry = type(self)(self._n_samples, self.sample_rate_hz, **stated)
        retry._retry_length, retry._tried = length, tried
        retry._begin(0)
        return retry

    def gathered(self) -> tuple[Spectrum, float] | None:
        """The spectrum behind `result`, and the light's mean power in it (0 if it is unknown)."""
        average = self._reported_epoch().average
        return (average.spectra()[0], SampleMeans(average.sums).light) if average.count else None

    def improves_on(self, other: Self) -> bool:
        is_ok, was_ok = self.result().status == "ok", other.result().status == "ok"
        if not self._resolution().suffices:
            return False
        # Long segments can hide a change of the signal, which short ones show.
        more_changes = len(self._stretches()) - len(other._stretches())
        if self.segment_length < other.segment_length:
            longer = self.result().duration_s >= other.result().duration_s
            return more_changes > 0 or is_ok > was_ok or (is_ok == was_ok and (longer or not is_ok))
        return (more_changes >= 0 or not is_ok) and is_ok >= was_ok

    def _longer(self) -> int | None:
        if not may_lengthen(self.settings):
            return None
        steady = self._n_samples
        if len(self._stretches()) > 1:
            steady = self._reported_epoch().average.samples
        longest = longest_found_length(self.settings, self.sample_rate_hz, steady)
        return self._resolution().next_length(longest)

    def _shorter(self) -> int | None:
        """First the length for live use, and beyond that only if much is still being lost."""
        settings, epoch, length = self.settings, self._reported_epoch(), self.segment_length
        if settings.segment_length or (epoch.is_untroubled and not self._ended):
            return None
        live = segment_length(settings, self.sample_rate_hz, recorded_samples=None)
        if live < length and not self._tried:
            return live
        disturbed = self.result().disturbed_segments
        enough = epoch.average.count > _ENOUGH_KEPT * (epoch.average.count + disturbed)
        shortest = segment_length(settings, self.sample_rate_hz, recorded_samples=0)
        return (
            None if enough or self._resolution().too_coarse else max(length // _SHORTER, shortest)
        )

    def _resolution(self) -> Resolution:
        result, rate, length = self.result(), self.sample_rate_hz, self.segment_length
        return resolution_of(
            result.warnings, result.params, result.masked_hz, self.settings, rate, length
        )

    def _length(self, settings: Settings) -> int:
        return self._retry_length or segment_length(settings, self.sample_rate_hz, self._n_samples)

    def _patience_s(self) -> float:
        return min(PATIENCE_S, self._n_samples / self.sample_rate_hz / _PATIENCES_PER_RECORDING)

    def _longest_trial(self) -> int:
        return 0  # a recording can be read again instead

    def _follow(self, change: Change, ended: Epoch) -> None:
        ended.end_at(change)
        if ended.average.count > LEAST_SPECTRA:
            self._ended.append((ended.average.start, ended.average.stop))
        self._longest = _longer_of(ended, self._longest)
        super()._follow(change, ended)

    def _stretches(self) -> list[tuple[int, int]]:
        """An epoch that has taken back an earlier one covers it, and all that came between."""
        average = self._epoch.average
        stretches: list[tuple[int, int]] = []
        for start, stop in [*self._ended, *[(average.start, average.stop)] * bool(average.count)]:
            while stretches and stretches[-1][0] >= start:
                stretches.pop()
            stretches.append((start, stop))
        return stretches

    def _ends_unsteadily(self) -> bool:
        remnant = self._epoch.average.samples < _LEAST_REMNANT * self._n_samples
        return remnant and self._epoch.reason is not None

    def _came_back(self, reported: Epoch) -> bool:
        """The recording ends as `reported` did, too soon after a disturbance to be joined to it."""
        last = self._epoch
        return last is not reported and last.comes_back_to == reported.average.stop

    def _reported_epoch(self) -> Epoch:
        return _longer_of(self._epoch, self._longest) if self._ends_unsteadily() else self._epoch

    def _evaluate(self) -> Result:
        epoch, rate = self._reported_epoch(), self.sample_rate_hz
        stretches = tuple((start / rate, stop / rate) for start, stop in self._stretches())
        # With a stated length, the result must be the very one that a `Calibrator` gives.
        result = epoch.result(complete=True, thorough=not self.settings.segment_length)
        result = replace(result, stretches_s=stretches)
        if self._tried and self.segment_length > self._tried[0]:
            result = as_lengthened(result, rate)
        if self._epoch.reason is None:
            return result
        used = epoch.average.start / rate, epoch.average.stop / rate
        facts = {
            "change": self._epoch.reason,
            "used": _in_words([used]),
            "all": _in_words(stretches),
        }
        others = [w for w in result.warnings if w.code not in ("signal_changed", "restarted")]
        if not self._ends_unsteadily() or self._came_back(epoch):
            return replace(result, warnings=(*others, warning("restarted.recording", **facts)))
        warnings = (warning("signal_changed.recording", **facts), *others)
        return replace(
            result, status="unreliable" if result.params else "failed", warnings=warnings
        )


def _longer_of(epoch: Epoch, other: Epoch | None) -> Epoch:
    return max(epoch, other or epoch, key=lambda each: each.average.samples)


def _in_words(stretches: Sequence[Band]) -> str:
    """The longest few, in order."""
    longest = sorted(stretches, key=lambda each: each[0] - each[1])[:_STRETCHES_IN_WORDS]
    words = ", ".join(f"{start:.4g} to {stop:.4g} s" for start, stop in sorted(longest))
    more = len(stretches) - len(longest)
    return words + (f" and {more} shorter" if more else "")


def fit(
    samples: ArrayLike,
    sample_rate_hz: float,
    stage: ArrayLike | None = None,
    *,
    partner: ArrayLike | None = None,
    power: ArrayLike | None = None,
    **settings: Any,
) -> Result:
    """Calibrate from a whole recording. Given a `segment_length`, a `Calibrator` agrees exactly.

    Args:
        samples: One signal, evenly sampled, in the unit of `signal_unit` (volts by default).
        sample_rate_hz: Samples per second.
        stage: The stage's position at the same instants, in volts. It needs `stage_nm_per_v`.
        partner: The bead's other axis at the same instants, whose cross-talk is taken out.
        power: The light's power at the same instants, in volts, for a measured diode.
        **settings: Those of `Settings`. `model` is required.

    Returns:
        The calibration. A signal that cannot be calibrated gives a status, not an exception.

    Raises:
        SettingsError: A setting is unknown, impossible, or contradicts another.
        InputError: The samples are not one row of numbers, or the rows differ in length.
    """
    signal = as_samples(samples)
    if partner is not None:
        settings = {"crosstalk_from": "the partner"} | settings
    if power is not None:
        settings = {"diode_power_from": "power"} | settings
    best = latest = RecordingFit(len(signal), sample_rate_hz, **settings)
    best.push(signal, stage, partner=partner, power=power)
    while retry := latest.with_other_segments():
        retry.push(signal, stage, partner=partner, power=power)
        best, latest = retry if retry.improves_on(best) else best, retry
    return replace(best.result(), _view=best.spectrum())


def fit_axes(
    x: ArrayLike,
    y: ArrayLike,
    sample_rate_hz: float,
    *,
    for_x: Mapping[str, Any] | None = None,
    for_y: Mapping[str, Any] | None = None,
    **settings: Any,
) -> tuple[Result, Result]:
    """Calibrate two axes of one bead, each with the other's share taken out.

    Args:
        x: One axis, in the unit of `signal_unit` (volts by default).
        y: The other axis, from the same instants.
        sample_rate_hz: Samples per second.
        for_x: Keywords of `fit` that only x has, such as a drive.
        for_y: Those that only y has.
        **settings: Those of `Settings`, for both. `model` is "bead".

    Returns:
        The results for x and for y, each with its `crosstalk`.
    """
    shared = {"model": "bead"} | settings
    x, y = as_samples(x, "x"), as_samples(y, "y")
    if len(x) != len(y):
        raise InputError(f"x has {len(x)} samples and y {len(y)}; give them from the same instants")
    of_x = {**shared, "crosstalk_from": "y", **(for_x or {})}
    of_y = {**shared, "crosstalk_from": "x", **(for_y or {})}
    return (
        replace(fit(x, sample_rate_hz, partner=y, **of_x), channel="x"),
        replace(fit(y, sample_rate_hz, partner=x, **of_y), channel="y"),
    )


def fit_spectrum(
    frequency_hz: ArrayLike,
    psd: ArrayLike,
    n_spectra: float | None = None,
    sample_rate_hz: float | None = None,
    **settings: Any,
) -> Result:
    """Calibrate from a one-sided spectral density, in signal units squared per Hz.

    Args:
        frequency_hz: The frequencies, rising.
        psd: The density at each, in V²/Hz unless `signal_unit` says otherwise.
        n_spectra: The number of periodogram values averaged into each point, over time and over
            frequency. Without it the scatter is used.
        sample_rate_hz: That of the samples behind it. Aliasing is modelled only if it is given.
        **settings: Those of `Settings`. `model` is required.

    Returns:
        The calibration. A spectrum that cannot be fitted gives a status, not an exception.

    Raises:
        SettingsError: A setting is unknown or impossible, or needs samples.
        InputError: The frequencies or densities cannot be used.
    """
    chosen = Settings.parse(settings)
    rate = None if sample_rate_hz is None else checked_rate(sample_rate_hz)
    if rate is not None:
        check_against_rate(chosen, rate, None)
    elif chosen.aliasing:
        raise SettingsError("aliasing needs sample_rate_hz; give it, or set aliasing = false")
    if chosen.stage_nm_per_v:
        raise SettingsError("a spectrum has no stage channel; give drive_hz and drive_amplitude_nm")
    if chosen.crosstalk_from or chosen.diode_power_from:
        raise SettingsError(
            "crosstalk_from and diode_power_from need samples, not a spectrum; for the light's "
            "power, give diode_power_v"
        )
    spectrum, findings = imported_spectrum(frequency_hz, psd, n_spectra, rate, chosen)

    snapshot = Snapshot(chosen, spectrum)
    checked = snapshot.fit(spectrum)
    checked.findings += findings
    count = round(n_spectra or spectra_averaged(spectrum.counts))
    duration_s = spectrum.counts.n_sum / float(np.median(np.diff(spectrum.f)))
    result = result_of(chosen, checked, complete=True, n_spectra=count, duration_s=duration_s)
    if chosen.higher_modes and result.params:
        result = replace(result, modes=snapshot.higher_modes(spectrum, complete=True))
    return replace(result, _view=view_of(chosen, spectrum, checked))
