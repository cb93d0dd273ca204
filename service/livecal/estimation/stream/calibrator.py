"""The `Calibrator`: samples in, results out, in time and memory that do not grow with history."""

from typing import Any

from numpy.typing import ArrayLike

from livecal.errors import InputError
from livecal.estimation.result import Result, SpectrumView
from livecal.estimation.spectrum.segments import Beside, as_samples
from livecal.estimation.stream.changes import Change
from livecal.estimation.stream.epoch import Epoch
from livecal.estimation.stream.gatherer import PATIENCE_S, Gatherer
from livecal.estimation.stream.length_search import LengthSearch, needs_its_length
from livecal.estimation.stream.resolution import as_lengthened, lengthening_note, may_lengthen
from livecal.estimation.stream.segment_length import (
    check_against_rate,
    checked_rate,
    longest_found_length,
    segment_length,
)
from livecal.physics.quantities import Array
from livecal.settings import Settings

# The gathered spectrum was made under these, so a change to one of them starts a new epoch.
_GATHERING = ("window", "memory_s", "signal_unit", "crosstalk_from", "diode_power_from")
# What `push` takes beside the signal, each with the setting that asks for it.
_BESIDE = {"stage": "stage_nm_per_v", "partner": "crosstalk_from", "power": "diode_power_from"}


class Calibrator:
    """Calibrates one channel from a stream of samples. One thread at a time may use it.

    The same samples give the same result, however they are chunked.

    Args:
        sample_rate_hz: Samples per second.
        **settings: Those of `Settings`. `model` is required.

    Raises:
        SettingsError: A setting is unknown, impossible, or contradicts another.
    """

    def __init__(self, sample_rate_hz: float, **settings: Any) -> None:
        self._rate = checked_rate(sample_rate_hz)
        self._settings = self._checked(Settings.parse(settings))
        self._result: Result | None = None
        self._found_length = 0  # a longer one than the default, if the signal has needed it
        self._search: LengthSearch
        self._begin(0)

    @property
    def settings(self) -> Settings:
        """The settings in force."""
        return self._settings

    @property
    def sample_rate_hz(self) -> float:
        """Samples per second."""
        return self._rate

    @property
    def segment_length(self) -> int:
        """Samples in each spectrum."""
        return self._gatherer.length

    @property
    def hop(self) -> int:
        """Samples from one spectrum to the next."""
        return self._gatherer.hop

    @property
    def samples_to_next_spectrum(self) -> int:
        """How many more samples complete the next segment."""
        return self._gatherer.missing

    @property
    def epoch(self) -> int:
        """A count from 0 that rises whenever the average starts again."""
        return self._epoch.number

    @property
    def reset_reason(self) -> str | None:
        """Why livecal began this epoch, if it did: a change of the signal, or longer segments."""
        return self._reset_reason

    @property
    def _epoch(self) -> Epoch:
        return self._gatherer.epoch

    def push(
        self,
        samples: ArrayLike,
        stage: ArrayLike | None = None,
        *,
        partner: ArrayLike | None = None,
        power: ArrayLike | None = None,
    ) -> int:
        """Add any number of samples, and return the number of new spectra.

        The others are samples from the same instants: the stage's, with `stage_nm_per_v`; the other
        axis's, with `crosstalk_from`; and the light's power in volts, with `diode_power_from`.
        """
        signal, beside = as_samples(samples), {}
        for (name, setting), given in zip(_BESIDE.items(), (stage, partner, power), strict=True):
            if (given is None) != (getattr(self._settings, setting) is None):
                raise InputError(f"{name} samples and the setting {setting} go together; give both")
            if given is not None:
                beside[name] = as_samples(given, name)
                if len(beside[name]) != len(signal):
                    counts = f"{len(beside[name])} samples and the signal {len(signal)}"
                    raise InputError(f"{name} has {counts}")
        spectra = start = 0
        while start < len(signal):
            piece = slice(start, start + self._gatherer.missing)
            start = piece.stop
            spectra += self._take(signal[piece], {name: x[piece] for name, x in beside.items()})
        return spectra

    def mark_gap(self, lost_samples: int = 0) -> None:
        """The next samples do not follow on from the last, so no segment may span the two.

        `lost_samples`, if known, count as time that has passed.
        """
        self._gatherer.mark_gap(lost_samples)
        if trial := self._search.trial:
            trial.mark_gap(lost_samples)

    def reset(self) -> None:
        """Forget every sample, those of an unfinished segment included. The length is kept."""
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
        if new.model != old.model or self._found_length > self._longest_trial():
            self._found_length = 0
        if (
            self._length(new) != self.segment_length
            or any(getattr(old, name) != getattr(new, name) for name in _GATHERING)
            or bool(old.stage_nm_per_v) != bool(new.stage_nm_per_v)
        ):
            self.reset()
            return True
        self._epoch.adopt(new)
        trial = self._search.trial
        if new.model != old.model or self._longest_trial() != self._search.longest:
            self._search = LengthSearch(self._gatherer, self._longest_trial())
        elif trial:
            trial.epoch.adopt(new)
        self._search.look_again()
        return False

    def result(self) -> Result:
        """The calibration from the samples so far. It is worked out once for each new spectrum."""
        if self._result is None:
            self._result = self._evaluate()
        return self._result

    def prepare(self) -> None:
        """Optional, for idle moments: plan and check ahead, so that the next `result` is quick."""
        self._epoch.prepare()

    def spectrum(self) -> SpectrumView:
        """The spectrum behind `result`, binned for plotting, with the fitted curve."""
        self.result()
        return self._reported_epoch().view()

    def _evaluate(self) -> Result:
        result = self._search.explained(self._epoch.result(complete=False))
        lengthened = self.segment_length == self._found_length
        return as_lengthened(result, self._rate) if lengthened else result

    def _reported_epoch(self) -> Epoch:
        return self._epoch

    def _length(self, settings: Settings) -> int:
        return max(segment_length(settings, self._rate, recorded_samples=None), self._found_length)

    def _patience_s(self) -> float:
        return PATIENCE_S

    def _longest_trial(self) -> int:
        if not may_lengthen(self._settings):
            return 0
        return longest_found_length(self._settings, self._rate, recorded_samples=None)

    def _checked(self, settings: Settings) -> Settings:
        check_against_rate(settings, self._rate, settings.segment_length)
        return settings

    def _begin(self, number: int, reason: str | None = None) -> None:
        length, patience_s = self._length(self._settings), self._patience_s()
        self._use(Gatherer(self._settings, self._rate, length, number, reason, patience_s), reason)

    def _use(self, gatherer: Gatherer, reason: str | None) -> None:
        self._gatherer, self._reset_reason, self._result = gatherer, reason, None
        self._search = LengthSearch(gatherer, self._longest_trial())

    def _take(self, samples: Array, beside: Beside) -> int:
        """At most up to the end of a segment. Returns the number of new spectra, 0 or 1."""
        gatherer, epoch = self._gatherer, self._epoch
        completes = len(samples) == gatherer.missing
        spectra_before, nonfinite_before = gatherer.spectra, epoch.nonfinite_samples
        change = gatherer.take(samples, beside)
        trial = self._search.trial  # its segments end where some of the present ones do
        trial_changed = trial and trial.take(samples, beside)
        if completes or epoch.nonfinite_samples > nonfinite_before:
            self._result = None
        spectra = gatherer.spectra - spectra_before
        if change and self._settings.auto_reset:
            self._follow(change, epoch)
        elif change or trial_changed:
            self._search.trial = None  # it mixes before and after
            self._search.look_again()
        elif spectra and (longer := self._search.review()):
            self._found_length = longer.length
            self._use(longer, lengthening_note(longer.length, self._rate).message)
            self._search.review()  # these too may be barely long enough
        return spectra

    def _follow(self, change: Change, ended: Epoch) -> None:
        """The gatherer has begun a new epoch."""
        if self._found_length and not needs_its_length(self._gatherer):
            self._found_length = 0  # the new signal may do with shorter, quicker segments
            self._begin(self.epoch, change.description)
        else:
            self._use(self._gatherer, change.description)
