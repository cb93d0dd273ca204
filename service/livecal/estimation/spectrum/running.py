"""The running mean of periodograms.

The paper's S(p,2) is built from the square of the *averaged* spectrum. Adding up each segment's
own sums instead would throw half of the information away, so the spectrum is what is kept.
"""

from copy import copy
from functools import lru_cache
from typing import Self

import numpy as np

from livecal.estimation.spectrum import periodogram
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.windows import Window
from livecal.physics.quantities import Array

FIRST_BIN = 2  # a segment's mean lands in bins 0 and 1, and nowhere else
_MOST_BINS_IN_DOUBLE = 2**14  # a longer periodogram is kept in single, however it was worked out


@lru_cache(maxsize=4)
def frequencies(length: int, sample_rate_hz: float) -> Array:
    """From `FIRST_BIN`, and without the Nyquist bin."""
    return np.arange(FIRST_BIN, (length + 1) // 2, dtype=np.float64) * (sample_rate_hz / length)


class RunningSpectrum:
    def __init__(self, window: Window, sample_rate_hz: float, decay: float) -> None:
        self.window = window
        self.decay = decay  # of the old weights, for each new segment
        self.count = 0
        self._rate = sample_rate_hz
        self._f = frequencies(len(window.taper), sample_rate_hz)
        self._sum = np.zeros(len(self._f))
        self._single = False
        self._weight = self._squares = self._products = 0.0

    def periodogram(self, segment: Array, low: float, high: float) -> Array:
        """On the scale of `Spectrum.power` for one segment, whose extremes are `low` and `high`."""
        least, most = periodogram.SINGLE_SAMPLE_RANGE
        in_range = least < high - low < most and abs(low) < most
        bins = slice(FIRST_BIN, FIRST_BIN + len(self._f))
        if self._single and in_range:
            return periodogram.in_single(segment, (low + high) / 2)[bins]
        power = periodogram.in_double(segment, (low + high) / 2, self.window.taper)[bins]
        return power.astype(np.float32) if in_range and len(power) > _MOST_BINS_IN_DOUBLE else power

    def with_partner(self, segment: Array, partner: Array) -> list[Array]:
        """The partner's periodogram, and the real and imaginary part of the cross periodogram."""
        bins = slice(FIRST_BIN, FIRST_BIN + len(self._f))
        own, other = (
            periodogram.transform(each, each[0], self.window.taper)[bins]
            for each in (segment, partner)
        )
        cross = other * own.conj()
        return [(other * other.conj()).real.copy(), cross.real.copy(), cross.imag.copy()]

    def add(self, power: Array, segments: int, overlaps: int) -> None:
        """`power` is the sum of that many periodograms. `overlaps` of them overlap the one before.

        With forgetting they all get the weight of the middle one.
        """
        older, own = self.decay**segments, self.decay ** ((segments - 1) / 2)
        if older != 1:
            self._sum *= older
        self._sum += power if own == 1 else own * power
        self.count += segments
        self._weight = older * self._weight + own * segments
        self._squares = older**2 * self._squares + own**2 * segments
        self._products = older**2 * self._products + self.decay * own**2 * overlaps

    def frozen(self) -> Self:
        twin = copy(self)
        twin._sum = self._sum.copy()
        return twin

    def choose_precision(self) -> None:
        """From the spectrum so far. The paper's untapered segments always keep double."""
        length = len(self.window.taper)
        tapered = self.window.name == "hann"
        self._single = tapered and periodogram.single_is_harmless(self._sum, length)

    def of(self, power: Array, segments: int, overlaps: int) -> Spectrum:
        """The spectrum of some other sum of periodograms, with equal weights."""
        return self._spectrum(power, segments, segments, overlaps)

    def spectrum(self) -> Spectrum:
        """A view that changes with the next `add`."""
        return self._spectrum(self._sum, self._weight, self._squares, self._products)

    def _spectrum(self, power: Array, weight: float, squares: float, products: float) -> Spectrum:
        return Spectrum(
            self._f,
            power,
            2 / (self._rate * self.window.energy * weight),
            self.window.counts(weight, squares, products),
            self.window.name,
            self._rate,
            len(self.window.taper),
        )

    @property
    def weight(self) -> float:
        """The sum of the segments' weights, the newest counting as one."""
        return self._weight
