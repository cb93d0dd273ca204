"""Feeds one channel's `Calibrator` and posts its results. Only one thread at a time runs it."""

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livecal.daemon.mailbox import Event, Level, Post, ResultUpdate, SpectrumUpdate
from livecal.daemon.sources.beside import Tap
from livecal.daemon.sources.wiring import Wiring
from livecal.errors import SettingsError
from livecal.estimation.catalogue import warning
from livecal.estimation.result import Result
from livecal.estimation.stream.calibrator import Calibrator
from livecal.settings import Settings
from livecal.signals import DerivedSignal
from livecal.text import format_settings
from livecal_client._lost import REMOVED

MAX_RESULTS_PER_S = 200

_SPECTRUM_FIELDS = (
    "epoch",
    "n_spectra",
    "sample_index",
    "acquired_at",
    "fit_range_hz",
    "masked_hz",
)
_log = logging.getLogger("livecal")


@dataclass(slots=True)
class Samples:
    """Consecutive samples of one channel."""

    rows: list[NDArray[np.float64]]  # those of `Channel.rows`
    end_index: int
    acquired_at: float
    gap_before: bool

    def __len__(self) -> int:
        return len(self.rows[0])


class Channel:
    def __init__(
        self, wiring: Wiring, sample_rate_hz: float, post: Post, taps: Mapping[str, Tap]
    ) -> None:
        self.name = wiring.name
        self._wiring, self._taps = wiring, taps
        self.rows = [*wiring.rows, *(row for tap in taps.values() for row in tap.rows)]
        self.rows += [] if wiring.stage_row is None else [wiring.stage_row]
        self._post = post
        self._calibrator = _calibrator(wiring.settings, sample_rate_hz)
        self._settings = wiring.settings.to_dict()
        self._from_device: tuple[str, ...] = ()  # the settings in force that the user left open
        self._derived = self._new_derived_signal()
        self._earlier_epochs = 0  # of calibrators that were replaced
        self._unannounced_spectra = 0
        self._next_index = 0
        self._newest = (0, time.time())  # sample_index and acquired_at of the newest spectrum
        self._last_failure = ""

    @property
    def epoch(self) -> int:
        return self._earlier_epochs + self._calibrator.epoch

    @property
    def hop(self) -> int:
        return self._calibrator.hop

    @property
    def samples_to_next_result(self) -> int:
        further = max(0, self._spectra_per_result - self._unannounced_spectra - 1)
        return self._calibrator.samples_to_next_spectrum + further * self.hop

    @property
    def _spectra_per_result(self) -> int:
        return math.ceil(self._calibrator.sample_rate_hz / (self.hop * MAX_RESULTS_PER_S))

    def feed(self, samples: Samples) -> None:
        calibrator, count = self._calibrator, len(samples)
        if samples.gap_before:
            calibrator.mark_gap()
        due = count >= self.samples_to_next_result
        beyond_spectrum = (count - calibrator.samples_to_next_spectrum) % self.hop
        epoch, hop = self.epoch, self.hop
        stage = samples.rows[-1] if calibrator.settings.stage_nm_per_v else None
        raw = samples.rows[: len(self._wiring.rows)]
        signal = self._derived.push(raw) if self._derived else raw[0]
        spectra = calibrator.push(signal, stage, **self._tapped(samples))
        self._next_index = samples.end_index
        self._unannounced_spectra += spectra
        lengthened = self.hop > hop
        if lengthened:
            beyond_spectrum = max(self.hop - calibrator.samples_to_next_spectrum, 0)
        if spectra:
            self._newest = (samples.end_index - beyond_spectrum, samples.acquired_at)
        if self.epoch != epoch:
            reason = calibrator.reset_reason or "The signal changed."
            if lengthened:
                self._tell("info", "longer_segments", reason)
            else:
                self._tell("warning", "auto_reset", reason)
            self.announce(fresh=True)
        elif due or self._unannounced_spectra >= self._spectra_per_result:
            self.announce()

    def _tapped(self, samples: Samples) -> dict[str, NDArray[np.float64]]:
        tapped = {}
        for name, tap in self._taps.items():
            if getattr(self._calibrator.settings, tap.setting):
                rows = [samples.rows[self.rows.index(row)] for row in tap.rows]
                tapped[name] = tap.signal.evaluate(rows) if tap.signal else rows[0]
        return tapped

    def announce(self, fresh: bool = False) -> None:
        self._publish(self._result(), fresh or self._unannounced_spectra > 0)

    def flush(self) -> None:
        if self._unannounced_spectra:
            self.announce()

    def prepare(self) -> None:
        self._calibrator.prepare()

    def announce_spectrum(self) -> None:
        self.flush()
        result = self._placed(self._result())
        about = {name: result[name] for name in _SPECTRUM_FIELDS if name in result}
        about["exclude_hz"] = self._settings["exclude_hz"]
        self._post(SpectrumUpdate(self.name, about | self._calibrator.spectrum().to_dict()))

    def reset(self) -> int:
        self.flush()
        self._calibrator.reset()
        self._tell("info", "reset", "The average starts again.")
        self._begin_epoch()
        return self.epoch

    def check(self, changes: Mapping[str, Any]) -> Settings:
        """The user's settings with `changes`, without the device's. Raises `SettingsError`."""
        # A channel or an input that a setting names may itself be called "default".
        removed = [k for k, v in changes.items() if v == REMOVED != self._settings.get(k)]
        changes = {**dict.fromkeys(self._from_device), **changes, **dict.fromkeys(removed)}
        if self._wiring.signal and changes.get("signal_unit", "") is None:
            changes["signal_unit"] = self._wiring.settings.signal_unit  # not volts, for a ratio
        settings = self._calibrator.settings.changed(changes)
        if settings.stage_nm_per_v and self._wiring.stage_row is None:
            raise SettingsError("stage_nm_per_v: needs a stage_input in the configuration")
        wired = {tap.setting: tap.text for tap in self._taps.values()}
        for name in ("crosstalk_from", "diode_power_from"):
            if getattr(settings, name) not in (None, wired.get(name)):
                raise SettingsError(f"{name}: give it in the configuration, and start again")
        return self._calibrator.check(**changes)

    def adopt(self, settings: Settings, from_device: tuple[str, ...] = ()) -> bool:
        """Change to settings that were checked. True if that began a new epoch."""
        self._from_device = from_device
        self.flush()
        changes = settings.changes_from(self._calibrator.settings)
        if not changes:
            return False
        began_epoch = self._calibrator.update(**self._replacing(settings))
        self._settings = settings.to_dict()
        self._tell("info", "settings_changed", format_settings(changes))
        if began_epoch:
            self._begin_epoch()
        else:
            self.announce()
        return began_epoch

    def adopt_recorded(self, recorded: Mapping[str, Any]) -> None:
        try:
            settings = Settings.parse(self._wiring.corrected(recorded))
            settings = self.check(self._replacing(settings))
        except SettingsError as error:
            self._tell("warning", "recorded_change_skipped", f"It does not suit yours: {error}")
        else:
            self.adopt(settings)

    def _replacing(self, settings: Settings) -> dict[str, Any]:
        """The changes that put `settings` in force and keep nothing of the present ones."""
        return dict.fromkeys(self._settings) | settings.to_dict()

    def retune(self, sample_rate_hz: float) -> None:
        """Follow the rate that the source really delivers. Raises `SettingsError`."""
        if sample_rate_hz == self._calibrator.sample_rate_hz:
            return
        self._replace_calibrator(sample_rate_hz, new_epoch=self._next_index > 0)
        if self._next_index:
            self._tell("warning", "reset", f"The sample rate is now {sample_rate_hz:.10g} Hz.")
        self._begin_epoch()

    def recover(self, error: Exception) -> None:
        """After a fault in the computation: say so, and start afresh."""
        finding = warning("channel_failed", error=error)
        self._replace_calibrator(self._calibrator.sample_rate_hz, new_epoch=True)
        if finding.message != self._last_failure:
            self._last_failure = finding.message
            _log.error("channel %s failed", self.name, exc_info=error)
            self._tell("error", finding.code, finding.message)
        settings = self._calibrator.settings
        self._publish(Result(settings, settings.method, "failed", (finding,)), fresh=True)

    def _replace_calibrator(self, sample_rate_hz: float, new_epoch: bool) -> None:
        epoch = self.epoch + new_epoch
        self._calibrator = _calibrator(Settings.parse(self._settings), sample_rate_hz)
        self._derived = self._new_derived_signal()
        self._earlier_epochs = epoch

    def _new_derived_signal(self) -> DerivedSignal | None:
        if (signal := self._wiring.signal) is None:
            return None
        calibrator = self._calibrator
        return DerivedSignal(signal, calibrator.sample_rate_hz, calibrator.settings.memory_s)

    def _result(self) -> Result:
        result = self._calibrator.result()
        return self._derived.judged(result) if self._derived else result

    def _begin_epoch(self) -> None:
        if self._derived:
            self._derived.reset(self._calibrator.settings.memory_s)
        self._newest = (self._next_index, time.time())
        self.announce(fresh=True)

    def _placed(self, result: Result) -> dict[str, Any]:
        index, acquired_at = self._newest
        place = {"epoch": self.epoch, "sample_index": index, "acquired_at": acquired_at}
        expression = {"signal": self._wiring.signal.text} if self._wiring.signal else {}
        return result.to_dict() | place | expression

    def _publish(self, result: Result, fresh: bool) -> None:
        self._unannounced_spectra = 0
        segment_s = self._calibrator.segment_length / self._calibrator.sample_rate_hz
        self._post(ResultUpdate(self.name, self._placed(result), self._settings, fresh, segment_s))

    def _tell(self, level: Level, code: str, message: str) -> None:
        self._post(Event(level, code, message, self.name, epoch=self.epoch))


def _calibrator(settings: Settings, sample_rate_hz: float) -> Calibrator:
    return Calibrator(sample_rate_hz=sample_rate_hz, **settings.to_dict())
