"""The running mean of periodograms.

The paper's S(p,2) is built from the square of the *averaged* spectrum. Adding up each segment's
own sums instead would throw half of the information away, so the spectrum is what is kept.
"""

import numpy as np

from livecal.estimation.spectrum import periodogram
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.windows import Window
from livecal.physics.quantities import Array

FIRST_BIN = 2  # a segment's mean lands in bins 0 and 1, and nowhere else


class RunningSpectrum:
    def __init__(self, window: Window, sample_rate_hz: float, decay: float) -> None:
        length = len(window.taper)
        self.window = window
        self.decay = decay  # of the old weights, for each new segment
        self.count = 0
        self._rate = sample_rate_hz
        self._bins = slice(FIRST_BIN, (length + 1) // 2)  # without the Nyquist bin
        self._f: Array = np.arange(self._bins.start, self._bins.stop, dtype=np.float64) * (
            sample_rate_hz / length
        )
        self._sum = np.zeros(len(self._f))
        self._single = False
        self._was_in_range = False
        self._weight = self._squares = self._products = 0.0

    def add(self, segment: Array, extremes: tuple[float, float], overlaps_previous: bool) -> Array:
        """Returns the segment's periodogram, on the scale of `Spectrum.power` for one segment.
        Use it at once: it may lie in scratch memory.

        `extremes` are the least and greatest of the samples that are new in this segment.
        """
        power = self._periodogram(segment, *extremes)[self._bins]
        decay = self.decay
        if decay != 1:
            self._sum *= decay
        self._sum += power
        self.count += 1
        self._weight = decay * self._weight + 1
        self._squares = decay**2 * self._squares + 1
        self._products = decay**2 * self._products + decay * overlaps_previous
        return power

    def choose_precision(self) -> None:
        """From the spectrum so far. The paper's untapered segments always keep double."""
        length = len(self.window.taper)
        tapered = self.window.name == "hann"
        self._single = tapered and periodogram.single_is_harmless(self._sum, length)

    def _periodogram(self, segment: Array, low: float, high: float) -> Array:
        least, most = periodogram.SINGLE_SAMPLE_RANGE
        in_range = least < high - low < most and abs(low) < most
        whole_in_range, self._was_in_range = in_range and self._was_in_range, in_range
        if self._single and whole_in_range:
            return periodogram.in_single(segment, (low + high) / 2)
        return periodogram.in_double(segment, (low + high) / 2, self.window.taper)

    def spectrum(self) -> Spectrum:
        """A view that changes with the next `add`."""
        return Spectrum(
            self._f,
            self._sum,
            2 / (self._rate * self.window.energy * self._weight),
            self.window.counts(self._weight, self._squares, self._products),
            self.window.name,
            self._rate,
            len(self.window.taper),
        )

    @property
    def weight(self) -> float:
        """The sum of the segments' weights, the newest counting as one."""
        return self._weight
