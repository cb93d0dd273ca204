"""The `Calibrator`: samples in, results out, in time and memory that do not grow with history."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from livecal.errors import InputError
from livecal.estimation.result import Result, SpectrumView
from livecal.estimation.spectrum.segments import Segmenter, as_samples
from livecal.estimation.spectrum.windows import make_window
from livecal.estimation.stream.epoch import Epoch
from livecal.estimation.stream.segment_length import (
    check_against_rate,
    checked_rate,
    segment_length,
)
from livecal.physics.quantities import Array
from livecal.settings import Settings

# The gathered spectrum was made under these, so a change to one of them starts a new epoch.
_GATHERING = ("window", "memory_s", "signal_unit")


class Calibrator:
    """Calibrates one channel from a stream of samples. One thread at a time may use it.

    `settings` are those of `livecal.Settings`; `model` is required.
    """

    def __init__(self, sample_rate_hz: float, **settings: Any) -> None:
        self._rate = checked_rate(sample_rate_hz)
        self._settings = self._checked(Settings.parse(settings))
        self._result: Result | None = None
        self._begin(0)

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def sample_rate_hz(self) -> float:
        return self._rate

    @property
    def segment_length(self) -> int:
        return len(self._window.taper)

    @property
    def hop(self) -> int:
        """Samples from one spectrum to the next."""
        return self._window.hop

    @property
    def samples_to_next_spectrum(self) -> int:
        return self._segments.missing

    @property
    def epoch(self) -> int:
        return self._epoch.number

    @property
    def reset_reason(self) -> str | None:
        """What changed in the signal, if `auto_reset` began this epoch."""
        return self._epoch.reason

    def push(self, samples: ArrayLike, stage: ArrayLike | None = None) -> int:
        """Add any number of samples, and return the number of new spectra.

        `stage` holds the stage channel's samples at the same instants, with `stage_nm_per_v`.
        """
        signal, motion = as_samples(samples), self._checked_stage(stage)
        if motion is not None and len(motion) != len(signal):
            raise InputError(f"stage has {len(motion)} samples and the signal {len(signal)}")
        spectra = start = 0
        while start < len(signal):
            piece = slice(start, start + self._segments.missing)
            start = piece.stop
            self._count_nonfinite(signal[piece])
            segment = self._segments.fill(signal[piece])
            moved = None
            if motion is not None and self._stage_segments is not None:
                moved = self._stage_segments.fill(motion[piece])
            if segment is not None:
                spectra += self._take(segment, moved)
        return spectra

    def mark_gap(self) -> None:
        """The next samples do not follow on from the last, so no segment may span the two."""
        self._segments.clear()
        if self._stage_segments is not None:
            self._stage_segments.clear()
        self._epoch.follows_on = False

    def reset(self) -> None:
        """Forget everything, the samples of an unfinished segment included."""
        self._begin(self.epoch + 1)

    def check(self, **changes: Any) -> Settings:
        """The settings that `update` would give, or the `SettingsError` that it would raise."""
        return self._checked(self._settings.changed(changes))

    def update(self, **changes: Any) -> bool:
        """Change settings, all or none; `None` restores a default.

        The gathered spectrum is fitted anew. Returns true if it had to be forgotten instead.
        """
        old, new = self._settings, self.check(**changes)
        self._settings, self._result = new, None
        if (
            self._length(new) != self.segment_length
            or any(getattr(old, name) != getattr(new, name) for name in _GATHERING)
            or bool(old.stage_nm_per_v) != bool(new.stage_nm_per_v)
        ):
            self.reset()
            return True
        self._epoch.adopt(new)
        return False

    def result(self) -> Result:
        if self._result is None:
            self._result = self._evaluate()
        return self._result

    def prepare(self) -> None:
        """Optional, for idle moments: do ahead the planning that would delay the next `result`."""
        if (snapshot := self._epoch.upcoming) is not None:
            snapshot.prepare()

    def spectrum(self) -> SpectrumView:
        """The spectrum behind `result`, binned for plotting, with the fitted curve."""
        self.result()
        return self._reported_epoch().view()

    def _evaluate(self) -> Result:
        return self._epoch.result(complete=False)

    def _reported_epoch(self) -> Epoch:
        return self._epoch

    def _length(self, settings: Settings) -> int:
        return segment_length(settings, self._rate, recorded_samples=None)

    def _checked(self, settings: Settings) -> Settings:
        check_against_rate(settings, self._rate, settings.segment_length)
        return settings

    def _checked_stage(self, stage: ArrayLike | None) -> Array | None:
        if (stage is None) != (self._stage_segments is None):
            raise InputError("stage samples and the setting stage_nm_per_v go together; give both")
        return None if stage is None else as_samples(stage, "stage")

    def _begin(self, number: int, reason: str | None = None) -> None:
        settings = self._settings
        self._window = window = make_window(settings.window, self._length(settings))
        self._segments = Segmenter(self.segment_length, window.hop)
        self._stage_segments = None
        if settings.stage_nm_per_v:
            self._stage_segments = Segmenter(self.segment_length, window.hop)
        self._epoch = Epoch(settings, self._rate, window, number, reason)
        self._result = None

    def _count_nonfinite(self, samples: Array) -> None:
        if bad := len(samples) - np.count_nonzero(np.isfinite(samples)):
            self._epoch.nonfinite_samples += int(bad)
            self._result = None

    def _take(self, segment: Array, stage: Array | None) -> int:
        epoch, before = self._epoch, self._epoch.running.count
        change = epoch.add(segment, stage)
        self._result = None
        self._segments.advance()
        if self._stage_segments is not None:
            self._stage_segments.advance()
        if change and self._settings.auto_reset:
            self._start_again(change)
        return epoch.running.count - before

    def _start_again(self, reason: str) -> None:
        self._begin(self.epoch + 1, reason)
