"""A sinusoid that depends only on the sample's index, however large that grows."""

import cmath
from fractions import Fraction

import numpy as np

from livecal_drivers.simulated.arrays import Reals

_TABLE = 4096


class Tone:
    """Re(amplitude · exp(-iωt)), with t = 0 at sample 0."""

    def __init__(self, frequency_hz: float, rate_hz: float, amplitude: complex) -> None:
        self._cycles = Fraction(frequency_hz) / Fraction(rate_hz) % 1  # per sample, exactly
        self._amplitude = amplitude
        angles = 2 * np.pi * float(self._cycles) * np.arange(_TABLE)
        self._cos, self._sin = np.cos(angles), np.sin(angles)

    def add_to(self, samples: Reals, first_index: int) -> None:
        end = first_index + samples.size
        for base in range(first_index - first_index % _TABLE, end, _TABLE):
            phasor = self._amplitude * cmath.exp(-2j * np.pi * float(base * self._cycles % 1))
            low, high = max(base, first_index), min(base + _TABLE, end)
            part = slice(low - base, high - base)
            wave = phasor.real * self._cos[part] + phasor.imag * self._sin[part]
            samples[low - first_index : high - first_index] += wave
