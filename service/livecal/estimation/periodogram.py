"""|DFT|^2 of one tapered segment, in double precision or, twice as fast, in single."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fft, rfft

from livecal.physics.quantities import Array

_ROWS = 256
_SHORTEST_FOR_SINGLE = 8192
# Rounding adds a floor of about 4e-14 of the spectrum's mean. That would swamp a 24-bit
# converter's last bit, but within this ratio of mean to least bin it is under 1e-6 of any bin.
_SINGLE_DYNAMIC_RANGE = 1e7
SINGLE_SAMPLE_RANGE = (1e-12, 1e10)  # peak to peak: |DFT|^2 then stays within float32's exponent


def in_double(segment: Array, level: float, taper: Array) -> Array:
    """Bins 0 to length / 2. `level` is taken off first, to keep an offset's rounding out."""
    tapered = segment - level
    tapered *= taper
    power: Array = np.abs(rfft(tapered, overwrite_x=True))
    power *= power
    return power


def single_is_harmless(power: Array, length: int) -> bool:
    """For segments of this length, and a signal with this spectrum."""
    suits = length >= _SHORTEST_FOR_SINGLE and length % (2 * _ROWS) == 0
    return suits and bool(power.mean() < _SINGLE_DYNAMIC_RANGE * power.min())


@lru_cache(maxsize=4)
def _twiddles(length: int) -> NDArray[np.complex64]:
    turns = np.outer(np.arange(_ROWS // 2 + 1), np.arange(length // _ROWS)) / length
    return np.asarray(_ROWS * np.exp(-2j * np.pi * turns), dtype=np.complex64)


class InSingle:
    """Cooley and Tukey's split of one long transform into two batches of short ones.

    pocketfft vectorises across a batch but not within a transform, so only this way does single
    precision gain anything.
    """

    def __init__(self, taper: Array) -> None:
        self._taper = taper.astype(np.float32)
        self._tapered = np.empty_like(self._taper)
        self._power = np.empty((len(taper) // _ROWS // 2, _ROWS))
        self._twiddles = _twiddles(len(taper))
        self._partial = np.empty_like(self._twiddles)

    def __call__(self, segment: Array, level: float) -> Array:
        """Bins 0 to length / 2 - 1, valid until the next call."""
        np.subtract(segment, level, out=self._tapered, casting="same_kind")
        self._tapered *= self._taper
        # numpy's takes `out`, which spares page faults; unnormalised, it would go through double.
        partial: Any = self._partial  # numpy's stubs know only double precision
        np.fft.rfft(self._tapered.reshape(_ROWS, -1), axis=0, norm="forward", out=partial)
        partial *= self._twiddles
        # [r, c] is bin r + 256 c. The tapered samples have served, and lend their memory.
        power = self._tapered[: partial.size].reshape(partial.shape)
        np.abs(fft(partial, overwrite_x=True), out=power)
        power *= power
        columns, middle = len(self._power), _ROWS // 2
        self._power[:, : middle + 1] = power[:, :columns].T
        # The other rows are the mirror images of negative frequencies.
        self._power[:, middle + 1 :] = power[middle - 1 : 0 : -1, : columns - 1 : -1].T
        return self._power.ravel()
