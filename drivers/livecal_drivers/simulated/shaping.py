"""Gaussian noise with any smooth spectrum, from a long FIR filter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from livecal_drivers.simulated.arrays import Complexes, Reals

_SHORTEST, _LONGEST = 2**11, 2**19
_DYNAMIC_RANGE = 1e-7  # amplitudes further below the largest are held to an absolute tolerance
_END_BAND = 1e-4  # of the sample rate: a cusp at zero or Nyquist may be rounded off within this


@dataclass(frozen=True, eq=False)
class Shape:
    """A filter of `length` taps, as its transform over twice that length."""

    length: int
    transform: Complexes


def design_shape(power: Callable[[Reals], Reals], tolerance: float) -> Shape:
    """The shortest filter whose power gain is `power(frequency / rate)`, to a relative `tolerance`.

    The error is judged on the grid of the frequency-sampling design and halfway between its points.
    """
    length = _SHORTEST
    while True:
        cycles = np.linspace(0, 0.5, length + 1)
        wanted = np.sqrt(power(cycles))
        taps = np.fft.fftshift(np.fft.irfft(wanted[::2], length))
        from_middle = np.abs(np.arange(length) / length - 0.5)
        taps *= np.sin(2 * np.pi * np.maximum(from_middle, 0.25)) ** 2  # keeps a cusp from ringing
        shape = Shape(length, np.fft.rfft(taps, 2 * length))
        error = np.abs(np.abs(shape.transform) - wanted) / (wanted + _DYNAMIC_RANGE * wanted.max())
        inside = (cycles > _END_BAND) & (cycles < 0.5 - _END_BAND)
        if length >= _LONGEST or error[inside].max() < tolerance / 2:  # in amplitude
            return shape
        length *= 2


class ShapedNoise:
    """Unit white noise through a `Shape`, stationary from the first sample.

    It is made in chunks of a fixed size, so that even rounding does not depend on how it is read.
    """

    def __init__(self, shape: Shape, random: np.random.Generator) -> None:
        self._shape = shape
        self._random = random
        self._history = random.standard_normal(shape.length)
        self._ready: Reals = np.empty(0)

    def __call__(self, n: int) -> Reals:
        samples = np.empty(n)
        done = 0
        while done < n:
            if not self._ready.size:
                self._ready = self._next_chunk()
            part, self._ready = self._ready[: n - done], self._ready[n - done :]
            samples[done : done + part.size] = part
            done += part.size
        return samples

    def _next_chunk(self) -> Reals:
        """One step of overlap-save."""
        length = self._shape.length
        white = np.concatenate([self._history, self._random.standard_normal(length)])
        self._history = white[length:]
        return np.fft.irfft(np.fft.rfft(white) * self._shape.transform)[length:]
