"""Finds the most likely parameters by Fisher scoring: Newton's method with the expected curvature.

From the previous answer it needs two or three evaluations. scipy's general optimisers spend
longer than that on setting up. The least-squares schemes use it too, with their own costs.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from livecal.estimation.catalogue import FitFailed
from livecal.estimation.fitting.fit import Fit, inverse
from livecal.estimation.models.curve import Curve
from livecal.estimation.models.model import Model
from livecal.estimation.models.priors import Priors
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.groups import Groups, Peak
from livecal.physics.quantities import Array

# From the data and the curve: each point's cost, minus its slope in ln P, and its curvature
# unless that is 1.
Objective = Callable[[Array, Array], tuple[Array, Array, Array | None]]

_MOST_STEPS, _STEPS_FOR_PACE = 80, 8
_SETTLED = 1e-4  # squared length of a step, in standard deviations
_SETTLED_WITH_PRIORS = 1e-3  # barely determined parts converge slowly, and matter little
_LONGEST_STEP = 1.0  # in the logarithm of a positive parameter
_STARTS = 4
GOOD_COST_PER_GROUP = 0.75  # a right model costs 0.5 on average


class Fittable(Protocol):
    """A `Curve`, or several that share unknowns."""

    positive: np.ndarray
    priors: Priors | None

    def linearised(self, theta: Array) -> tuple[Array, Array]: ...


def gamma_likelihood(data: Array, curve: Array) -> tuple[Array, Array, None]:
    """Nørrelykke & Flyvbjerg (2010), section VI: data / P + ln P, less its least value."""
    ratio = data / curve
    excess = ratio - 1
    return excess - np.log(ratio), excess, None


def minimise(
    curve: Fittable,
    data: Array,
    weights: Array,
    start: Array,
    objective: Objective = gamma_likelihood,
    highest_of_use: float = math.inf,
) -> tuple[Fit, float]:
    """The fit and its cost. With weights of 1 / relative variance, and the default
    objective, the covariance is the inverse of the Fisher information, the priors' included.

    It gives up early if at its present pace the cost would not get down to `highest_of_use`.
    """
    positive, priors = curve.positive.tolist(), curve.priors

    def evaluate(theta: Array) -> tuple[float, Array, Array]:
        value, slopes = curve.linearised(theta)
        if not np.minimum.reduce(value) > 0:
            return np.inf, theta, slopes
        cost, descent, curvature = objective(data, value)
        weighted = slopes * weights
        total, descent = float(cost.dot(weights)), weighted.dot(descent)
        information = (weighted if curvature is None else weighted * curvature).dot(slopes.T)
        if priors:
            pull = priors.pull(theta)
            total += pull.cost
            descent += pull.precision * pull.residual
            information.ravel()[:: len(theta) + 1] += pull.precision * pull.precision
        return total, descent, information

    def moved(theta: Array, step: Array) -> Array:
        each = list(zip(theta.tolist(), step.tolist(), positive, strict=True))
        shrink = _LONGEST_STEP / max([_LONGEST_STEP] + [abs(d / x) for x, d, log in each if log])
        values = [x * math.exp(shrink * d / x) if log else x + shrink * d for x, d, log in each]
        return np.array(values)

    theta, damping = start, 0.0
    cost, descent, information = evaluate(theta)
    if not math.isfinite(cost):
        raise FitFailed("fit_failed")
    covariance = inverse(information)
    costs = []
    for steps_left in range(_MOST_STEPS, 0, -1):
        step = covariance.dot(descent)
        if step.dot(descent) < (_SETTLED_WITH_PRIORS if priors else _SETTLED):
            return Fit(moved(theta, step), covariance), cost
        costs.append(cost)
        if len(costs) > _STEPS_FOR_PACE:
            pace = (costs[-1 - _STEPS_FOR_PACE] - cost) / _STEPS_FOR_PACE
            if cost - pace * steps_left > highest_of_use:
                return Fit(theta, covariance, converged=False), cost
        if damping:
            step = inverse(information + damping * np.diag(information.diagonal())) @ descent
        trial = moved(theta, step)
        outcome = evaluate(trial)
        if outcome[0] <= cost + 1e-9 * (1 + cost):
            try:
                covariance = inverse(outcome[2])
            except FitFailed:  # a parameter has run off to where it no longer matters
                break
            theta, (cost, descent, information) = trial, outcome
            damping = damping / 5 if damping > 1e-6 else 0.0
        else:
            damping = max(10 * damping, 1e-3)
    nearly_settled = descent @ covariance @ descent < (0.3 if priors else 1e-2)
    return Fit(theta, covariance, bool(nearly_settled)), cost


def cold_fit(
    curve: Curve, groups: Groups, spectrum: Spectrum, peak: Peak | None, guess: Array | None = None
) -> tuple[Fit, float]:
    """The fit and its cost with no previous answer to start from: the best of those from `guess`
    and from a grid of trial values that spans the data's own range."""
    data, weights = groups.means(spectrum), groups.width * spectrum.counts.n_sum
    best: tuple[Fit, float] | None = None
    failure = FitFailed("fit_failed")
    starts = _ranked_starts(curve, data, weights, _grid(curve.model, groups.f, peak))
    for start in starts if guess is None else [guess, *starts]:
        try:
            fit, cost = minimise(curve, data, weights, start)
        except FitFailed as error:
            failure = error.bare()
            continue
        if best is None or cost < best[1] - 1e-3:
            best = fit, cost
        if best[0].converged and best[1] < GOOD_COST_PER_GROUP * len(data):
            break
    if best is None:
        raise failure.bare()
    return best


def _grid(model: Model, f: Array, peak: Peak | None) -> Array:
    """Trial values of all but the noises, one set a column, with D = 1."""
    shapes = model.kind.guesses(f, peak)
    for part in model.parts:
        shapes = [
            (*shape, *more)
            for shape in shapes
            for more in part.guesses(f, dict(zip(model.names, shape, strict=False)))
        ]
    return np.array(shapes).T


def _ranked_starts(curve: Curve, data: Array, weights: Array, shapes: Array) -> list[Array]:
    """Each shape gets its best D and noise levels by linear least squares; the best come first."""
    thermal = curve.thermal(list(shapes[:, :, None, None]))
    terms = np.stack(np.broadcast_arrays(thermal, *curve.noises), axis=1)
    design = terms * (np.sqrt(weights) / data)
    norms = np.linalg.norm(design, axis=2, keepdims=True)
    design /= norms
    normal = design @ design.transpose(0, 2, 1) + 1e-9 * np.eye(terms.shape[1])
    amounts = np.linalg.solve(normal, (design @ np.sqrt(weights))[:, :, None])
    amounts = np.maximum(amounts, 1e-6 * np.abs(amounts).max(axis=1, keepdims=True)) / norms
    ratio = data / (amounts * terms).sum(axis=1)
    level = ratio @ weights / weights.sum()
    cost = np.log(level) * weights.sum() - np.log(ratio) @ weights
    amounts = amounts[:, :, 0] * level[:, None]
    starts = np.hstack([shapes.T, amounts[:, 1:]])
    starts[:, curve.model.main - 1] = amounts[:, 0]
    return list(starts[np.argsort(cost)[:_STARTS]])
