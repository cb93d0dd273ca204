"""Recursive filters, for corners so far below the sample rate that a FIR filter would be huge.

With s = sin(π f / rate), a real root at exp(-2 asinh(c)) puts the factor c² + s² in the power gain.
"""

import math

import numpy as np

from livecal_drivers.simulated.arrays import Reals

Sections = tuple[tuple[float, ...], ...]  # rows of b0, b1, b2, 1, a1, a2

_POLE_RATIO = 3.0  # from one pole of 1/f noise to the next; the ripple is under 0.1 %
_LAST_POLE = 30.0  # as c; so far above s = 1 that the slope holds up to Nyquist
_UNWARP = 0.054  # a zero at minus this turns 1/s into 1/f, to 0.3 % below a quarter of the rate
_MATCHED_AT = 0.03  # of the sample rate


def highpass_sections(cycles: float) -> Sections:
    """An RC high-pass with its corner at `cycles` = frequency / rate: gain² = f² / (f² + f_h²)."""
    pole = math.exp(-2 * math.pi * cycles)
    return ((math.sqrt(pole), -math.sqrt(pole), 0, 1, -pole, 0),)


def flicker_sections(knee_cycles: float) -> Sections:
    """Turns unit white noise into noise of density 1/f, by poles and zeros that alternate."""
    first = math.pi * knee_cycles
    pairs = math.ceil(math.log(_LAST_POLE / first, _POLE_RATIO) / 2)
    corners = first * _POLE_RATIO ** np.arange(2 * pairs)
    poles, zeros = (np.exp(-2 * np.arcsinh(corners * shift)) for shift in (1, _POLE_RATIO**0.5))
    delay = np.exp(-2j * np.pi * _MATCHED_AT)
    gain = abs((1 + _UNWARP * delay) * np.prod((1 - zeros * delay) / (1 - poles * delay)))
    scale = math.sqrt(0.5 / _MATCHED_AT) / gain
    # Two slow roots in one section would be lost to rounding, so each is paired with a fast one.
    rows = [(*np.poly(zeros[[i, -1 - i]]), *np.poly(poles[[i, -1 - i]])) for i in range(pairs)]
    return (*rows, (scale, scale * _UNWARP, 0, 1, 0, 0))


class Cascade:
    """Filters a stream block by block. It starts from rest, or from where `previous` is."""

    def __init__(self, sections: Sections, previous: "Cascade | None" = None) -> None:
        from scipy.signal import sosfilt  # a second to import, so only when needed

        self._filter = sosfilt
        self._sections = np.array(sections, float)
        self._state: Reals = previous._state if previous else np.zeros((len(sections), 2))

    def __call__(self, samples: Reals) -> Reals:
        filtered: Reals
        filtered, self._state = self._filter(self._sections, samples, zi=self._state)
        return filtered
