"""Fisher scoring, for the full likelihood and for the least-squares schemes.

From the previous answer it needs two or three evaluations. scipy's general optimisers spend
longer than that on setting up.
"""

from collections.abc import Callable

import numpy as np

from livecal.estimation.model import Curve
from livecal.estimation.solution import NoSolution, Solution, inverse
from livecal.physics.quantities import Array

# From the data and the curve: each point's cost, minus its slope in ln P, and its curvature.
Objective = Callable[[Array, Array], tuple[Array, Array, Array | float]]

_MOST_STEPS = 80
_SETTLED = 1e-6  # squared length of a step, in standard deviations
_LONGEST_STEP = 1.0  # in the logarithm of a positive parameter


def gamma_likelihood(data: Array, curve: Array) -> tuple[Array, Array, float]:
    """Nørrelykke & Flyvbjerg (2010), section VI: data / P + ln P, less its least value."""
    excess = data / curve - 1
    return excess - np.log(data / curve), excess, 1.0


def minimise(
    curve: Curve,
    data: Array,
    weights: Array,
    start: Array,
    objective: Objective = gamma_likelihood,
) -> tuple[Solution, float]:
    """The solution and its cost. With weights of 1 / relative variance, and the default
    objective, the covariance is the inverse of the Fisher information."""
    positive = curve.model.positive

    def evaluate(theta: Array) -> tuple[float, Array, Array]:
        value, slopes = curve.linearised(theta)
        if not value.min() > 0:
            return np.inf, theta, slopes
        cost, descent, curvature = objective(data, value)
        weighted = slopes * weights
        return float(cost @ weights), weighted @ descent, (weighted * curvature) @ slopes.T

    def moved(theta: Array, step: Array) -> Array:
        logarithmic = step[positive] / theta[positive]
        shrink = _LONGEST_STEP / max(np.abs(logarithmic).max(), _LONGEST_STEP)
        result = theta + shrink * step
        result[positive] = theta[positive] * np.exp(shrink * logarithmic)
        return result

    theta, damping = start, 0.0
    cost, descent, information = evaluate(theta)
    if not np.isfinite(cost):
        raise NoSolution("fit_failed", "The model cannot describe this spectrum. Check the model.")
    covariance = inverse(information)
    for _ in range(_MOST_STEPS):
        step = covariance @ descent
        if step @ descent < _SETTLED:
            return Solution(moved(theta, step), covariance), cost
        if damping:
            step = inverse(information + damping * np.diag(information.diagonal())) @ descent
        trial = moved(theta, step)
        outcome = evaluate(trial)
        if outcome[0] <= cost + 1e-9 * (1 + cost):
            try:
                covariance = inverse(outcome[2])
            except NoSolution:  # a parameter has run off to where it no longer matters
                break
            theta, (cost, descent, information) = trial, outcome
            damping = damping / 5 if damping > 1e-6 else 0.0
        else:
            damping = max(10 * damping, 1e-3)
    return Solution(theta, covariance, bool(descent @ covariance @ descent < 1e-2)), cost
