"""The shift of the mean position that a step of external force causes."""

import math

import numpy as np

from livecal_drivers.simulated.arrays import Reals
from livecal_drivers.simulated.parameters import SimulatedSignal


class Shift:
    """A bead relaxes towards each new `shift` at its corner frequency. All else jumps there."""

    def __init__(self) -> None:
        self._start = 0  # the index of the sample at which the latest step began
        self._origin = self._target = 0.0
        self._decay = math.inf  # per sample

    def add_to(
        self, samples: Reals, first_index: int, signal: SimulatedSignal, rate: float
    ) -> None:
        step_at = samples.size
        if signal.shift != self._target:
            step_at = min(max(round(signal.shift_at_s * rate) - first_index, 0), samples.size)
        if self._origin or self._target:
            samples[:step_at] += self._positions(first_index, step_at)
        if step_at < samples.size:
            start = first_index + step_at
            self._origin = float(self._positions(start, 1)[0])
            self._start, self._target = start, signal.shift
            self._decay = 2 * math.pi * signal.fc_hz / rate if signal.fc_hz else math.inf
            samples[step_at:] += self._positions(start, samples.size - step_at)

    def _positions(self, first_index: int, n: int) -> Reals:
        if self._decay == math.inf:
            return np.full(n, self._target)
        elapsed = first_index - self._start + np.arange(n)
        remaining: Reals = np.exp(-self._decay * elapsed)
        return self._target + (self._origin - self._target) * remaining
