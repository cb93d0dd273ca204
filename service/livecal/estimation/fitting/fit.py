"""A fit's parameters and covariance, and how far a slightly distorted spectrum would move them."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv

from livecal.estimation.catalogue import FitFailed
from livecal.estimation.models.curve import Curve
from livecal.estimation.models.model import Model
from livecal.estimation.models.part import Part
from livecal.estimation.spectrum.groups import Groups
from livecal.physics.quantities import Array

NEGLIGIBLE = 0.3  # standard deviations: such a bias takes coverage from 0.68 to 0.66
_LEAST_GROWTH = 0.6  # of a positive parameter, in one linear step


class Fit:
    __slots__ = ("converged", "covariance", "theta")

    def __init__(self, theta: Array, covariance: Array, converged: bool = True) -> None:
        self.theta = theta  # in the order of `Model.names`
        self.covariance = covariance
        self.converged = converged

    @property
    def sigma(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    def in_sigma(self, shift: Array, main: int) -> float:
        """The largest move that `shift` gives one of the first `main` parameters."""
        return float(max(map(abs, (shift[:main] / self.sigma[:main]).tolist())))


_identity = lru_cache(maxsize=64)(np.eye)


def inverse(information: ArrayLike) -> Array:
    """Of a small positive definite matrix. Cholesky's method is indifferent to the parameters'
    scales, and LAPACK called directly takes a fifth of the time of `np.linalg.inv`."""
    matrix = np.asarray(information)
    result: Array
    _, result, failed = dposv(matrix, _identity(len(matrix)))
    if failed or not math.isfinite(result[0, 0]):
        raise FitFailed("fit_failed.singular")
    return result


class LinearFit:
    """A fit to first order around `theta`. `n_sum` weighs the data against the priors."""

    def __init__(self, groups: Groups, curve: Curve, theta: Array, n_sum: float) -> None:
        self.groups, self.curve, self.theta, self.model = groups, curve, theta, curve.model
        self.settings, self.sample_rate_hz = self.model.settings, self.model.sample_rate_hz
        self.f, self.values = groups.f, self.model.named(theta)
        self.psd, self.slopes = curve.linearised(theta)
        self._weighted = self.slopes * groups.width
        self._information = self._weighted @ self.slopes.T  # of the data, for one spectrum
        self._of_priors: Array | float = 0.0
        self._pull: Array | float = 0.0
        if priors := self.model.priors:
            pull = priors.pull(theta)
            self._of_priors, self._pull = np.diag(pull.precision**2), pull.precision * pull.residual
        self._relative = self.model.positive / np.where(self.model.positive, theta, 1.0)
        self.inverse_information = inverse(self._information + self._of_priors / n_sum)
        self._matrix: Array = self.inverse_information @ self._weighted

    def refitted(self, data: Array, n_sum: float) -> Fit | None:
        """The likelihood's fit to other means of the same groups, by one step of Fisher scoring.

        None if they lie so far away that the second order could matter.
        """
        covariance = inverse(n_sum * self._information + self._of_priors)
        step = covariance.dot(n_sum * self._weighted.dot(data / self.psd - 1) + self._pull)
        second_order = step.dot(self.slopes) ** 2  # twice what the step neglects of ln P
        chi_squared = n_sum / 4 * (second_order * second_order).dot(self.groups.width)
        growth = 1 + step * self._relative
        if not (chi_squared < NEGLIGIBLE**2 and min(growth.tolist()) > _LEAST_GROWTH):
            return None
        return Fit(self.theta + step, covariance * growth * growth[:, None])

    def has(self, *kinds: type[Part]) -> bool:
        return self.model.has(*kinds)

    def shift(self, distortion: Array) -> Array:
        """Change of the parameters when each group is too high by this relative amount."""
        shift: Array = self._matrix.dot(distortion)
        return shift

    def under(self, *added: Part, **changes: Any) -> Array:
        """The distortion that the spectrum would show with these parts and settings."""
        return self.distortion(self.model.variant(*added, **changes))

    def distortion(self, other: Model) -> Array:
        psd = Curve(other, self.curve.quadrature, like=self.curve)(other.vector(self.values))
        return np.log(np.abs(psd / self.psd))
