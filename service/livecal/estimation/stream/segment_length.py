"""Chooses how many samples make one spectrum, and checks the settings against the sample rate."""

import math
from numbers import Real

from livecal.errors import SettingsError
from livecal.estimation.models.model import KINDS
from livecal.estimation.spectrum.running import FIRST_BIN
from livecal.estimation.spectrum.selection import LEAST_BINS
from livecal.settings import MAX_SEGMENT_LENGTH, MIN_SEGMENT_LENGTH, Settings
from livecal.validation import brief

_LIVE_SEGMENT_S = 0.6  # at most, which gives three to seven results a second
_LIVE_LENGTHS = (256, 2**18)
# Segments that livecal lengthens itself stay within this time. A slow camera may go beyond it.
_LONGEST_FOUND_S, _LONGEST_FOUND_AT_ANY_RATE = 10.0, 1024
_LEAST_DRIVE_PERIODS = 10
# A recording is cut into 16 to 32 lengths: enough spectra for the estimator and for finding lines.
_LEAST_LENGTHS_PER_RECORDING = 16
_LEAST_FOUND_LENGTHS_PER_RECORDING = 4


def checked_rate(sample_rate_hz: object) -> float:
    if isinstance(sample_rate_hz, Real) and not isinstance(sample_rate_hz, bool):
        rate = float(sample_rate_hz)
        if 1e-3 <= rate <= 1e10:
            return rate
    raise SettingsError(
        f"sample_rate_hz: must be from 0.001 to 1e10 Hz, not {brief(sample_rate_hz)}"
    )


def _power_of_two_within(length: float) -> int:
    return 1 << max(int(length), 1).bit_length() - 1


def segment_length(settings: Settings, rate: float, recorded_samples: int | None) -> int:
    """The user's, or a default: for live use, or for a recording of that many samples."""
    if settings.segment_length:
        return settings.segment_length
    shortest, longest = _LIVE_LENGTHS
    length = min(max(_power_of_two_within(_LIVE_SEGMENT_S * rate), shortest), longest)
    if recorded_samples is not None:
        length = _power_of_two_within(recorded_samples / _LEAST_LENGTHS_PER_RECORDING)
        length = min(max(length, MIN_SEGMENT_LENGTH), KINDS[settings.model].longest_segment)
    if settings.memory_s:
        length = min(length, max(_power_of_two_within(settings.memory_s * rate), shortest))
    if settings.drive_hz:
        needed = _LEAST_DRIVE_PERIODS * rate / settings.drive_hz
        length = max(length, 2 ** math.ceil(math.log2(needed)))
    return min(length, MAX_SEGMENT_LENGTH)


def longest_found_length(settings: Settings, rate: float, recorded_samples: int | None) -> int:
    """How far livecal may lengthen segments by itself: live, or for that many samples."""
    longest = max(_LONGEST_FOUND_S * rate, _LONGEST_FOUND_AT_ANY_RATE)
    if recorded_samples is not None:
        longest = recorded_samples / _LEAST_FOUND_LENGTHS_PER_RECORDING
    if settings.memory_s:
        longest = min(longest, settings.memory_s * rate)
    return _power_of_two_within(min(longest, MAX_SEGMENT_LENGTH))


def check_against_rate(settings: Settings, rate: float, length: int | None) -> None:
    nyquist = rate / 2
    if settings.exposure_s and settings.exposure_s * rate > 1 + 1e-3:
        raise SettingsError(
            f"exposure_s: {settings.exposure_s:g} s is longer than a frame ({1 / rate:.4g} s); "
            "give it in seconds"
        )
    if settings.drive_hz and settings.drive_hz >= nyquist:
        raise SettingsError(f"drive_hz: must be below half the sample rate ({nyquist:g} Hz)")
    if settings.fit_range_hz is None:
        return
    low, high = settings.fit_range_hz
    if low >= nyquist:
        raise SettingsError(
            f"fit_range_hz: starts at {low:g} Hz, but the spectrum ends at half the sample rate "
            f"({nyquist:g} Hz); lower the range"
        )
    if (
        length
        and (min(high, nyquist) * length / rate - max(low * length / rate, FIRST_BIN)) < LEAST_BINS
    ):
        raise SettingsError(
            f"fit_range_hz: holds fewer than {LEAST_BINS} frequencies, which are "
            f"{rate / length:.4g} Hz apart; widen it, or raise segment_length"
        )
