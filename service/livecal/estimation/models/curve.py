"""Evaluates a model's spectrum, and its slopes, over groups of bins."""

import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from livecal.estimation.models.model import Model
from livecal.estimation.models.part import (
    Coupling,
    ExponentialGain,
    Filter,
    Noise,
    Source,
    Thermal,
)
from livecal.estimation.models.parts.aliasing import Aliasing
from livecal.estimation.spectrum.groups import Quadrature
from livecal.physics.quantities import Array

T = TypeVar("T")

_DERIVATIVE_STEP = 1e-6


class Curve:
    """A model's mean over each group of bins, with all that no parameter changes done once."""

    def __init__(self, model: Model, quadrature: Quadrature, like: "Curve | None" = None) -> None:
        """`like` is another curve on the same quadrature. Its work is reused where they agree."""
        self.model, self.positive, self.priors = model, model.positive, model.priors
        self.quadrature = nodes = quadrature
        self._done: dict[Hashable, Any] = {}
        known = like._done if like else {}

        def once(key: Hashable, work: Callable[..., T], *arguments: Any) -> T:
            done: T = known[key] if key in known else work(*arguments)
            self._done[key] = done
            return done

        parts = model.parts
        filters = [part for part in parts if isinstance(part, Filter)]
        motion = model.motion or next((p for p in parts if isinstance(p, Coupling)), None)
        noises = [once(p, _mean, p.shape, quadrature) for p in parts if isinstance(p, Noise)]
        self.noises = np.reshape(noises, (len(noises), quadrature.f.shape[1]))
        self._sources = [(p, model.own(p)) for p in parts if isinstance(p, Source)]
        exact, pairs = None, 0
        if rate := model.aliasing_rate:
            exact = None if filters or motion else model.kind.aliased_thermal(nodes.f, rate)
            if exact is None:
                pairs = max(part.alias_pairs for part in [Filter(), *filters])
                nodes = once(pairs, Aliasing(rate).folded, quadrature, pairs)
        f, settings = nodes.f, model.settings
        if motion:
            thermal = once((pairs, motion, settings), motion.thermal, f, settings)
        else:
            thermal = exact or model.kind.thermal(f)
        # The spectrum at the nodes is the product of these, each with its place in `theta`.
        self._factors: list[tuple[Thermal, slice]] = [
            (thermal, slice(model.main + (len(motion.unknowns) if motion else 0))),
            *((once((pairs, p), p.gain_at, f), model.own(p)) for p in filters if p.unknowns),
        ]
        fixed = (once((pairs, p), p.gain, f) for p in filters if not p.unknowns)
        self._weights = math.prod(fixed, start=nodes.weights)
        self._first_noise = len(model.names) - len(noises)
        self._is_positive: list[bool] = model.positive.tolist()

    def thermal(self, theta: list[Any]) -> Array:
        """Without the `Noise`. Each parameter is a number, or trial values shaped (n, 1, 1)."""
        spectrum = self._weights
        for factor, own in self._factors:
            spectrum = spectrum * factor(*theta[own])
        mean: Array = np.add.reduce(spectrum, axis=-2)
        for source, own in self._sources:
            density = source.density(self.quadrature.f, *theta[own])
            mean = mean + np.add.reduce(density * self.quadrature.weights, axis=-2)
        return mean

    def __call__(self, theta: Array) -> Array:
        return self._with_noise(self.thermal(theta.tolist()), theta)

    def _with_noise(self, thermal: Array, theta: Array) -> Array:
        amounts = theta[self._first_noise :]
        return thermal + amounts.dot(self.noises) if len(amounts) else thermal

    def linearised(self, theta: Array) -> tuple[Array, Array]:
        """The curve P, and d ln P / d theta with one row a parameter.

        A parameter moves only its own factor, so only that is evaluated again.
        """
        values = theta.tolist()
        steps = [
            _DERIVATIVE_STEP * (value if positive else 1.0)
            for value, positive in zip(values, self._is_positive, strict=True)
        ]
        steps[0] /= self.model.kind.sharpness(theta)
        spectrum, relative = self._weights, []
        for factor, own in self._factors:
            if isinstance(factor, ExponentialGain):
                value, slopes = factor(*values[own]), factor.slopes
            else:
                value, slopes = _with_slopes(factor, values[own], steps[own])
                slopes /= value
            spectrum = spectrum * value
            relative.append(slopes)
        mean = np.add.reduce(spectrum)
        rows = [np.add.reduce(slopes * spectrum, axis=1) for slopes in relative]
        for source, own in self._sources:
            density = partial(source.density, self.quadrature.f)
            value, slopes = _with_slopes(density, values[own], steps[own])
            mean += np.add.reduce(value * self.quadrature.weights)
            rows.append(np.add.reduce(slopes * self.quadrature.weights, axis=1))
        mean = self._with_noise(mean, theta)
        every = np.concatenate([*rows, self.noises])
        every /= mean
        return mean, every


def _with_slopes(function: Thermal, values: list[float], steps: list[float]) -> tuple[Array, Array]:
    """Its value, and its slope against each argument, from one call with all the trial values."""
    trials = [[value] * (len(values) + 1) for value in values]
    for index, step in enumerate(steps):
        trials[index][index + 1] += step
    results = function(*np.array(trials)[:, :, None, None])
    slopes = results[1:] - results[0]
    slopes /= np.array(steps)[:, None, None]
    return results[0], slopes


def _mean(density: Callable[[Array], Array], quadrature: Quadrature) -> Array:
    mean: Array = np.add.reduce(quadrature.weights * density(quadrature.f))
    return mean


def curve_at(model: Model, f: Array) -> Curve:
    """The model at single frequencies."""
    return Curve(model, Quadrature(f[None, :], np.ones((1, len(f)))))
