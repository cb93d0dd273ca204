"""A multiplexed board's delay, for signals that hold nothing above 0.45 of the sample rate."""

from collections.abc import Sequence

import numpy as np

from livecal_drivers.simulated.arrays import Reals
from livecal_drivers.simulated.parameters import SimulatedSignal

_REACH = 48  # samples on each side. Every signal lags by as many while any is delayed.


def check_crosstalk(signals: Sequence[SimulatedSignal]) -> None:
    """Raises `ValueError` for a `crosstalk` or a `scan_delay` that cannot be simulated."""
    for index, signal in enumerate(signals):
        for other, _ in signal.crosstalk:
            if other == index or other >= len(signals):
                raise ValueError(
                    f"crosstalk of signal {index} must name another of the {len(signals)} "
                    "signals, by its number from 0"
                )
        if signal.scan_delay and signal.aliasing and not (signal.delta_sigma or signal.lowpass_hz):
            raise ValueError("scan_delay needs a filter; give lowpass_hz or aliasing = false")


class Scan:
    """Interpolates between samples with a tapered sinc."""

    def __init__(self, rows: int) -> None:
        self._past = np.zeros((rows, 2 * _REACH))

    def delay(self, samples: Reals, delays: Sequence[float]) -> None:
        joined = np.hstack([self._past, samples])
        self._past = joined[:, -2 * _REACH :].copy()
        for row, old, delay in zip(samples, joined, delays, strict=True):
            offsets = np.arange(-_REACH, _REACH + 1) - delay
            taper = np.cos(np.pi / 2 * offsets / (_REACH + 1)) ** 4
            row[:] = np.correlate(old, np.sinc(offsets) * taper)
