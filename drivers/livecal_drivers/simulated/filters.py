"""Complex gains of the low-pass filters ahead of the sampler, for signals as exp(-iωt)."""

from functools import lru_cache
from typing import Literal

import numpy as np

from livecal_drivers.simulated.arrays import Complexes, Reals

Kind = Literal["butterworth", "bessel", "chebyshev", "elliptic", "rc"]

_RIPPLE_DB = 0.5  # in the pass band of a Chebyshev or elliptic filter
_STOP_BAND_DB = 80.0  # of an elliptic filter
_DECIMATOR_WIDTH = 0.0165  # of the sample rate: flat to 0.45 of it, and 100 dB down from 0.55
DECIMATOR_STOP = 0.6  # of the sample rate: the gain beyond it is under 1e-17


@lru_cache
def _zeros_and_poles(kind: Kind, order: int) -> tuple[Complexes, Complexes]:
    """In units of the frequency at which the power gain is half of that at zero."""
    none = np.empty(0, np.complex128)
    if kind == "butterworth":
        return none, np.exp(1j * np.pi * (0.5 + (np.arange(order) + 0.5) / order))
    if kind == "rc":
        return none, np.full(order, -((2 ** (1 / order) - 1) ** -0.5), np.complex128)

    from scipy import optimize, signal  # a second to import, so only when needed

    if kind == "bessel":
        prototype = signal.besselap(order, norm="mag")
    elif kind == "chebyshev":
        prototype = signal.cheb1ap(order, _RIPPLE_DB)
    else:
        prototype = signal.ellipap(order, _RIPPLE_DB, _STOP_BAND_DB)
    zeros, poles = (np.atleast_1d(roots).astype(np.complex128) for roots in prototype[:2])
    half_power = optimize.brentq(
        lambda w: abs(np.prod(1 - 1j * w / zeros) / np.prod(1 - 1j * w / poles)) ** 2 - 0.5, 0, 10
    )
    return zeros / half_power, poles / half_power


def apply_lowpass(
    gain: Complexes, kind: Kind, order: int, cutoff_hz: float, frequency_hz: Reals
) -> None:
    """Multiply `gain` by that of an analog filter: 1 at zero, and 3 dB down at `cutoff_hz`."""
    zeros, poles = _zeros_and_poles(kind, order)
    minus_s = 1j * frequency_hz / cutoff_hz
    for pole in poles:
        gain *= pole / (pole + minus_s)
    for zero in zeros:
        gain *= 1 + minus_s / zero


def decimator_gain(cycles: Reals) -> Reals:
    """The last, half-band filter of a delta-sigma converter, at `cycles` = frequency / rate.

    Its taps are a sinc under a Gaussian window, so its edge is an error function at Nyquist.
    """
    from scipy.special import erfc

    gain: Reals = erfc((cycles - 0.5) / _DECIMATOR_WIDTH) / 2
    return gain
