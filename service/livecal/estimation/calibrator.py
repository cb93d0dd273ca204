"""Samples in, results out, in time and memory that do not grow with history."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from livecal.errors import InputError
from livecal.estimation import causes, layout
from livecal.estimation.analysis import Analysis
from livecal.estimation.display import view_of
from livecal.estimation.epoch import Epoch
from livecal.estimation.report import result_of
from livecal.estimation.result import Finding, Result, SpectrumView
from livecal.estimation.segments import Segmenter
from livecal.estimation.windows import make_window
from livecal.physics.quantities import Array
from livecal.settings import Settings

_LEAST_SPECTRA = 3  # with fewer, lines and changes go unseen
_MOST_DROPPED_IN_A_ROW = 8
# The gathered spectrum was made under these, so a change to one of them starts a new epoch.
_GATHERING = ("window", "memory_s", "signal_unit")


def as_samples(values: ArrayLike, name: str = "samples") -> Array:
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a one-dimensional array of real numbers") from None
    if array.ndim != 1:
        raise InputError(
            f"{name} must be one-dimensional, not of shape {array.shape}; pass one channel at a time"
        )
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    return array


class Calibrator:
    """Calibrates one channel from a stream of samples. One thread at a time may use it.

    `settings` are those of `livecal.Settings`; `model` is required.
    """

    _recorded_samples: int | None = None  # set where the whole length is known beforehand

    def __init__(self, sample_rate_hz: float, **settings: Any) -> None:
        self._rate = layout.checked_rate(sample_rate_hz)
        self._settings = self._checked(Settings.parse(settings))
        self._epoch_number = 0
        self._begin(None)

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
        return self._epoch_number

    @property
    def reset_reason(self) -> str | None:
        """What changed in the signal, if `auto_reset` began this epoch."""
        return self._reset_reason

    def push(self, samples: ArrayLike, stage: ArrayLike | None = None) -> int:
        """Add any number of samples, and return the number of new spectra.

        `stage` holds the stage channel's samples at the same instants, with `stage_nm_per_v`.
        """
        signal, motion = as_samples(samples), self._checked_stage(stage)
        if motion is not None and len(motion) != len(signal):
            raise InputError(f"stage has {len(motion)} samples and the signal {len(signal)}")
        spectra = 0
        for piece in self._segments.pieces(len(signal)):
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
        self._epoch_number += 1
        self._begin(None)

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
            epoch, analysis = self._epoch, self._analysis()
            self._result = result_of(
                self._settings,
                analysis,
                epoch.analyst and epoch.analyst.plan,
                complete=self._recorded_samples is not None,
                n_spectra=epoch.running.count,
                duration_s=epoch.samples_used / self._rate,
                epoch=self._epoch_number,
                segment_length=self.segment_length,
                nonfinite_samples=epoch.nonfinite_samples,
                dropped_segments=epoch.dropped_segments,
            )
        return self._result

    def spectrum(self) -> SpectrumView:
        """The spectrum behind `result`, binned for plotting, with the fitted curve."""
        self.result()
        running = self._epoch.running
        return view_of(
            self._settings, running.spectrum() if running.count else None, self._epoch.analyst
        )

    def _length(self, settings: Settings) -> int:
        return layout.segment_length(settings, self._rate, self._recorded_samples)

    def _checked(self, settings: Settings) -> Settings:
        layout.check_against_rate(settings, self._rate, settings.segment_length)
        return settings

    def _checked_stage(self, stage: ArrayLike | None) -> Array | None:
        if (stage is None) != (self._stage_segments is None):
            raise InputError("stage samples and the setting stage_nm_per_v go together; give both")
        return None if stage is None else as_samples(stage, "stage")

    def _begin(self, reason: str | None) -> None:
        settings = self._settings
        self._window = window = make_window(settings.window, self._length(settings))
        self._segments = Segmenter(self.segment_length, window.hop)
        self._stage_segments = None
        if settings.stage_nm_per_v:
            self._stage_segments = Segmenter(self.segment_length, window.hop)
        self._restart(reason)

    def _restart(self, reason: str | None) -> None:
        self._epoch = Epoch(self._settings, self._rate, self._window)
        self._reset_reason = reason
        self._result: Result | None = None
        self.mark_gap()

    def _count_nonfinite(self, samples: Array) -> None:
        if bad := len(samples) - np.count_nonzero(np.isfinite(samples)):
            self._epoch.nonfinite_samples += int(bad)
            self._result = None

    def _take(self, segment: Array, stage: Array | None) -> int:
        epoch, before = self._epoch, self._epoch.running.count
        was_constant = epoch.health.constant
        change = epoch.add(segment, stage)
        self._result = None
        self._segments.advance()
        if self._stage_segments is not None:
            self._stage_segments.advance()
        reason = str(change) if change else None
        if was_constant and not epoch.health.constant:
            reason = "a constant signal began to move"
        if reason and self._settings.auto_reset:
            self._epoch_number += 1
            self._restart(reason)
        return epoch.running.count - before

    def _analysis(self) -> Analysis:
        epoch, notes = self._epoch, self._history()
        count, complete = epoch.running.count, self._recorded_samples is not None
        if epoch.analyst is None:
            return Analysis([*notes, self._waiting(self.segment_length)])
        if epoch.health.constant:
            epoch.analyst.latest = None
            return Analysis([Finding(*causes.NO_SIGNAL, "failed"), *notes])
        stage = epoch.stage.spectrum() if epoch.stage else None
        analysis = epoch.analyst.analyse(epoch.running.spectrum(), stage, epoch.health)
        findings = analysis.findings
        if count < _LEAST_SPECTRA and (not complete or self._reset_reason):
            findings = [self._waiting(self.segment_length + (_LEAST_SPECTRA - 1) * self.hop)]
        return replace(analysis, findings=findings + notes) if notes or count < 3 else analysis

    def _waiting(self, samples: int) -> Finding:
        message = (
            f"Too few samples yet: this needs {samples} in a row ({samples / self._rate:.3g} s). "
            "Measure for longer, or lower segment_length."
        )
        return Finding("too_few_spectra", message, "warming_up")

    def _history(self) -> list[Finding]:
        """What happened to the stream in this epoch."""
        epoch, findings = self._epoch, []
        if epoch.dropped_segments:
            stale = epoch.dropped_in_a_row >= _MOST_DROPPED_IN_A_ROW
            message = (
                f"{epoch.dropped_segments} segments were left out for NaN or infinite samples"
                f"{', the newest among them' if stale else ''}. Check the source, or lower "
                "segment_length to lose less."
            )
            findings.append(Finding("nonfinite_samples", message, "unreliable" if stale else "ok"))
        if epoch.change is not None:
            message = (
                f"The signal changed ({epoch.change}), and the spectrum mixes before and after. "
                "Reset, or set auto_reset = true."
            )
            findings.append(Finding("signal_changed", message))
        if self._reset_reason:
            message = f"The signal changed ({self._reset_reason}); only later samples are used."
            findings.append(Finding("restarted", message, "ok"))
        return findings
