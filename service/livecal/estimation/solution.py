"""What every estimator returns, or raises."""

from dataclasses import dataclass

import numpy as np

from livecal.physics.quantities import Array


@dataclass(frozen=True, slots=True)
class Solution:
    theta: Array  # in the order of `Model.names`
    covariance: Array
    converged: bool = True

    @property
    def sigma(self) -> Array:
        return np.sqrt(self.covariance.diagonal())


class NoSolution(Exception):
    """Ends an analysis with the status `failed`. It never reaches the user as an exception."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def inverse(information: Array) -> Array:
    """Of a positive definite matrix whose parameters may differ in size by many decades."""
    diagonal = information.diagonal()
    if diagonal.min() > 0:
        scale = diagonal**-0.5
        outer = scale[:, None] * scale
        try:
            result: Array = np.linalg.inv(information * outer) * outer
        except np.linalg.LinAlgError:
            pass
        else:
            if result.diagonal().min() > 0:
                return result
    raise NoSolution(
        "fit_failed",
        "The spectrum does not determine the model's parameters. Widen fit_range_hz, "
        "or fit fewer parts (diode, noise_floor).",
    )
