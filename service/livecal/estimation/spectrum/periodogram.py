"""The periodogram (|DFT|^2) of one tapered segment, in double precision or, faster, in single."""

from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft

from livecal.estimation.spectrum.scratch import scratch
from livecal.estimation.spectrum.windows import make_window
from livecal.physics.quantities import Array

_ROWS = 256
_SHORTEST_FOR_SINGLE = 8192
# Rounding adds a floor of about 4e-14 of the spectrum's mean. That would swamp a 24-bit
# converter's last bit, but within this ratio of mean to least bin it is under 1e-6 of any bin.
_SINGLE_DYNAMIC_RANGE = 1e7
SINGLE_SAMPLE_RANGE = (1e-12, 1e7)  # peak to peak: |DFT|^2 then stays within float32's exponent


def transform(segment: Array, level: float, taper: Array) -> NDArray[np.complex128]:
    """Bins 0 to length / 2. `level` is taken off first, to keep an offset's rounding out."""
    tapered = segment - level
    tapered *= taper
    return np.asarray(rfft(tapered, overwrite_x=True))


def in_double(segment: Array, level: float, taper: Array) -> Array:
    power: Array = np.abs(transform(segment, level, taper))
    power *= power
    return power


def single_is_harmless(power: Array, length: int) -> bool:
    """For segments of this length, and a signal with this spectrum."""
    suits = length >= _SHORTEST_FOR_SINGLE and length % (2 * _ROWS) == 0
    return suits and bool(power.mean() < _SINGLE_DYNAMIC_RANGE * power.min())


@lru_cache(maxsize=4)
def _constants(length: int) -> tuple[NDArray[np.float32], NDArray[np.complex64]]:
    """The taper, and the twiddle factors, which also undo both batches' normalisation."""
    turns = np.outer(np.arange(_ROWS // 2 + 1), np.arange(length // _ROWS)) / length
    twiddles = np.asarray(length * np.exp(-2j * np.pi * turns), dtype=np.complex64)
    return make_window("hann", length).taper.astype(np.float32), twiddles


def in_single(segment: Array, level: float) -> Array:
    """Bins 0 to length / 2 - 1 under a Hann taper, in single precision.

    One long transform is split, after Cooley and Tukey, into two batches of short ones. pocketfft
    vectorises across a batch but not within a transform, so only then does single precision pay.
    """
    taper, twiddles = _constants(len(segment))
    tapered = scratch(len(segment), np.float32)
    np.subtract(segment, level, out=tapered, casting="same_kind")
    tapered *= taper
    room = scratch(2 * twiddles.size, np.complex64)
    partial = room[: twiddles.size].reshape(twiddles.shape)
    whole = room[twiddles.size :].reshape(twiddles.shape[::-1])  # [c, r] is bin 256 c + r
    # numpy's transforms take `out`. Unnormalised, they would go through double precision.
    np.fft.rfft(tapered.reshape(_ROWS, -1), axis=0, norm="forward", out=partial)
    partial *= twiddles
    np.fft.fft(partial, norm="forward", out=whole.T)
    power = np.abs(whole, out=tapered[: whole.size].reshape(whole.shape))
    power *= power
    table, middle = np.empty((len(power) // 2, _ROWS), np.float32), _ROWS // 2
    table[:, : middle + 1] = power[: len(table)]
    # The other bins are the mirror images of negative frequencies.
    table[:, middle + 1 :] = power[: len(table) - 1 : -1, middle - 1 : 0 : -1]
    return cast(Array, table.ravel())
