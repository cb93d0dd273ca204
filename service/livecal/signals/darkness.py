"""Finds out when a divisor is near zero, as a detector's sum is with the laser off.

Volts alone cannot tell, since gains differ. The divisor is judged in windows of 64 samples. A
window is dark if it touches zero, if its mean is within five times its noise of zero, or if it
dips below 2 % of the highest level held so far. The samples of the next window are then left out,
and so is any single sample below those 2 %. Only earlier samples decide, so nothing is delayed,
and it does not matter how the samples were cut into blocks.
"""

import math

import numpy as np
from numpy.typing import NDArray

from livecal.physics.quantities import Array

WINDOW = 64
DARK_SHARE = 0.02

_LEAST_SIGNAL_TO_NOISE = 5
# A mean below both of these may be only the detector's offset in the dark.
_FAINT_LEVEL = 0.1  # volts
_FAINT_SIGNAL_TO_NOISE = 200
_OCTAVES = 1100  # a float's exponent lies within plus and minus this


class DarknessWatch:
    """`earlier_bright` is the level that the divisor held before a reset."""

    def __init__(self, earlier_bright: float = 0.0) -> None:
        self._earlier_bright = earlier_bright
        self._bright = 0.0  # the highest size that a whole window has held
        self._unfinished: Array = np.empty(0)
        self._in_the_dark = False  # whether the last whole window was dark
        self._last_nearest = math.inf  # how near to zero that window came
        self._last_mean = self._last_noise = math.nan
        self._kept_windows = 0
        # For each power of two, the count of kept windows when the divisor last had that size.
        self._last_kept_at = np.zeros(2 * _OCTAVES, np.int64)
        self._dark_mean = 0.0  # of the last dark window
        self.samples_since_dark = math.inf

    @property
    def brightest(self) -> float:
        return max(self._bright, self._earlier_bright)

    @property
    def dimmer_than_ever(self) -> bool:
        """Far below its level before a reset: either dark, or dimmed on purpose."""
        return abs(self._last_mean) < DARK_SHARE * self.brightest

    @property
    def may_be_dark(self) -> bool:
        """Too weak a sign to leave samples out, but it explains a fit that has gone wrong."""
        faint = abs(self._last_mean) < min(_FAINT_LEVEL, _FAINT_SIGNAL_TO_NOISE * self._last_noise)
        return faint or self.dimmer_than_ever

    @property
    def dark_level(self) -> float:
        return self._last_mean if self.may_be_dark else self._dark_mean

    def level_let_through(self, averaged: float) -> float | None:
        """The divisor's rough size in dark samples among the newest `averaged` that were kept.

        A steady dark offset passes for light until the real light comes on.
        """
        too_dim = self._last_kept_at[: _octave(DARK_SHARE * self._bright)]
        if not self._bright or not too_dim.any():
            return None
        kept_since = (self._kept_windows - too_dim.max()) * WINDOW + len(self._unfinished)
        return 0.75 * 2.0 ** (int(too_dim.argmax()) - _OCTAVES) if kept_since < averaged else None

    def see(self, divisor: Array) -> NDArray[np.bool_]:
        """Marks the samples to leave out."""
        waiting = len(self._unfinished)
        samples = np.concatenate((self._unfinished, divisor))
        whole = len(samples) - len(samples) % WINDOW
        self._unfinished = samples[whole:].copy()
        floors = np.array([math.inf if self._in_the_dark else DARK_SHARE * self._bright])
        if whole:
            with np.errstate(all="ignore"):
                floors = np.append(floors, self._judge(samples[:whole].reshape(-1, WINDOW)))
        floor = np.repeat(floors, WINDOW)[waiting : len(samples)]
        dark: NDArray[np.bool_] = np.abs(divisor) <= floor
        self.samples_since_dark += len(divisor)
        if dark.any():
            self.samples_since_dark = int(dark[::-1].argmax())
        return dark

    def _judge(self, windows: Array) -> Array:
        """For each window, the size up to which a sample of the next one is left out."""
        columns = np.ascontiguousarray(windows.T)  # numpy reduces long rows much faster
        low, high, mean = columns.min(axis=0), columns.max(axis=0), windows.mean(axis=1)
        steps = np.diff(windows, axis=1)  # unlike the variance, these ignore a slow change
        noise = np.sqrt(np.einsum("ij,ij->i", steps, steps) / (2 * (WINDOW - 1)))
        known = np.isfinite(mean)  # the Calibrator reports NaN samples itself
        nearest = np.where(known, np.maximum(np.maximum(low, -high), 0), math.inf)
        noisy = np.abs(mean) <= _LEAST_SIGNAL_TO_NOISE * noise
        held = np.where(known & ~noisy, nearest, 0)
        bright = np.maximum(np.maximum.accumulate(held), self._bright)
        # With the window before, so that light that comes on just between two windows shows too.
        dip = np.minimum(nearest, np.append(self._last_nearest, nearest[:-1]))
        dark = known & (noisy | (dip <= DARK_SHARE * np.maximum(bright, np.maximum(high, -low))))

        kept = ~np.append(self._in_the_dark, dark[:-1])
        counts, lit = self._kept_windows + np.cumsum(kept), kept & known & ~dark
        np.maximum.at(self._last_kept_at, np.frexp(nearest[lit])[1] + _OCTAVES, counts[lit])
        if len(dark_means := mean[dark & (dip == nearest)]):  # not the light just coming on
            self._dark_mean = float(dark_means[-1])
        self._kept_windows, self._bright = int(counts[-1]), float(bright[-1])
        self._in_the_dark = bool(dark[-1])
        self._last_nearest, self._last_mean = float(nearest[-1]), float(mean[-1])
        self._last_noise = float(noise[-1])
        return np.where(dark, math.inf, DARK_SHARE * bright)


def _octave(size: float) -> int:
    return math.frexp(size)[1] + _OCTAVES
