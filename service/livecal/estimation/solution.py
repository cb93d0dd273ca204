"""What every estimator returns, or raises."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv

from livecal.physics.quantities import Array


class Solution:
    __slots__ = ("converged", "covariance", "sigma", "theta")

    def __init__(self, theta: Array, covariance: Array, converged: bool = True) -> None:
        self.theta = theta  # in the order of `Model.names`
        self.covariance = covariance
        self.sigma: Array = np.sqrt(covariance.diagonal())
        self.converged = converged


class NoSolution(Exception):
    """Ends an analysis with the status `failed`. It never reaches the user as an exception."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


_IDENTITIES = [np.eye(size) for size in range(10)]


def inverse(information: ArrayLike) -> Array:
    """Of a small positive definite matrix. Cholesky's method is indifferent to the parameters'
    scales, and LAPACK called directly takes a fifth of the time of `np.linalg.inv`."""
    matrix = np.asarray(information)
    result: Array
    _, result, failed = dposv(matrix, _IDENTITIES[len(matrix)])
    if failed or not math.isfinite(result[0, 0]):
        raise NoSolution(
            "fit_failed",
            "The spectrum does not determine the model's parameters. Widen fit_range_hz, "
            "or fit fewer parts (diode, noise_floor).",
        )
    return result
