"""Tells powers from amplitudes by their scatter, which a square root halves."""

import numpy as np
from scipy.special import polygamma

from livecal.estimation.spectrum.imported import LEAST_POINTS, variance_of_log
from livecal.physics.quantities import Array
from livecal_drivers.readers.ordinates import SpectrumKind

_TOLERANCE = 1.5  # times, in variance


def kind_by_scatter(power: Array, count: float | None) -> SpectrumKind | None:
    """`power` is the stored values, unsquared. `count` is the stated number of averages."""
    logs = np.log(power[np.isfinite(power) & (power > 0)])
    if len(logs) < LEAST_POINTS:
        return None
    variance = variance_of_log(logs)
    if variance > _TOLERANCE * polygamma(1, 1) / 4:  # more than even one sweep's amplitudes have
        return "power"
    if not (count and count >= 1):
        return None
    ratio = variance / float(polygamma(1, count))
    if 1 / _TOLERANCE < ratio < _TOLERANCE:
        return "power"
    return "amplitude" if 1 / _TOLERANCE < 4 * ratio < _TOLERANCE else None
