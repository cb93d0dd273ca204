"""A gain that stands for any diode, filter, blur or aliasing, so that none has to be named.

Well below their corners all of these are smooth, even functions of f that equal 1 at zero. The
logarithm of the gain is therefore written as a sum of simple shapes, each with a random size:

- ln(1 + (f / corner)^2) for several corners, which makes diodes and RC filters;
- (f / corner)^(2k) / k, the series of any filter that has no pole or zero below that corner;
- only if the range reaches past that corner, bends at close intervals, which can follow anything.

These overlap heavily. Their few principal components, each of size 0 ± 1, are what is fitted.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from livecal.estimation.lazy import cached_property
from livecal.estimation.models.part import (
    ExponentialGain,
    Filter,
    Fitted,
    Prior,
    Suspect,
    Unknown,
    Values,
)
from livecal.physics.quantities import Array
from livecal.settings import Band

_SMOOTH_UP_TO = 0.85  # of the steep filter's corner
_POLE_SIZE, _SERIES_SIZE, _BEND_SIZE = 0.5, 1.0, 30.0
_POLE_STEP, _BEND_STEP = 1.6, 1.12  # ratios of neighbouring corners, and bends
_LOSS_AT_NYQUIST = 0.1  # of a gentle filter that the user has not stated
_ORDERS = np.arange(1, 9)
_MOST_COMPONENTS = 16
_LEAST_EFFECT = 0.2  # in standard deviations: a component with less is left out


@dataclass(frozen=True)
class SmoothGain(Filter):
    band: Band  # over which it is fitted; it is constant above
    gentle_hz: float  # the lowest corner of a first-order filter that it can follow
    steep_hz: float  # and of any other filter; no lower than `gentle_hz`
    values: float  # how many periodogram values are fitted, which sets how fine it must be
    unity_hz: float = 0.0  # where it is 1

    @cached_property
    def unknowns(self) -> tuple[Unknown, ...]:
        count = self._components.shape[1]
        return tuple(Unknown(f"gain_{k}", None, False, Prior(0, 1)) for k in range(count))

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        """Under a cantilever's peak a filter's loss passes for a lower D."""
        if "Q" not in fit.values or not fit.sample_rate_hz:
            return []
        return [Suspect(None, -_LOSS_AT_NYQUIST * (2 * fit.f / fit.sample_rate_hz) ** 2)]

    def _shapes(self, f: Array) -> Array:
        """Along a new last axis."""
        top, edge = self.band[1], _SMOOTH_UP_TO * self.steep_hz
        f = np.minimum(f, top)[..., None]
        poles = _ladder(self.gentle_hz, self.steep_hz * 1.5, _POLE_STEP)
        shapes = [
            _POLE_SIZE * np.log1p((f / poles) ** 2),
            _SERIES_SIZE * (np.minimum(f, edge) / self.steep_hz) ** (2 * _ORDERS) / _ORDERS,
        ]
        if top > edge:
            beyond = np.log(np.maximum(f / _ladder(edge, top, _BEND_STEP), 1))
            shapes += [_BEND_SIZE * beyond**2, _BEND_SIZE * beyond[..., :1]]
        return np.concatenate(shapes, axis=-1)

    def _from_unity(self, f: Array) -> Array:
        shapes = self._shapes(f)  # all are 0 at 0 Hz
        return shapes - self._shapes(np.array(self.unity_hz)) if self.unity_hz else shapes

    @cached_property
    def _components(self) -> Array:
        grid = np.linspace(*self.band, 48)
        _, sizes, mixes = np.linalg.svd(self._from_unity(grid), full_matrices=False)
        count = np.count_nonzero(sizes > _LEAST_EFFECT * np.sqrt(len(grid) / self.values))
        components: Array = mixes[: min(max(count, 1), _MOST_COMPONENTS)].T
        return components

    def gain_at(self, f: Array) -> ExponentialGain:
        slopes = self._components.T @ self._from_unity(f).reshape(f.size, -1).T
        return ExponentialGain(slopes.reshape(-1, *f.shape))

    def gain(self, f: Array, *values: Any) -> Array:
        return self.gain_at(f)(*values)

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"smooth_gain": True}


def _ladder(lowest: float, limit: float, ratio: float) -> Array:
    return np.exp(np.arange(np.log(lowest), np.log(limit), np.log(ratio)))
