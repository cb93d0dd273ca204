"""How far a fit's parameters move when the spectrum is distorted, and what is done about it."""

from dataclasses import dataclass

import numpy as np

from livecal.estimation.binning import Bins
from livecal.estimation.model import Curve
from livecal.estimation.result import Finding
from livecal.estimation.solution import Solution, inverse
from livecal.physics.quantities import Array

NEGLIGIBLE = 0.3  # standard deviations: such a bias takes coverage from 0.68 to 0.66
_TOLERABLE = 0.03  # of a parameter's value
_MARGIN = 1.5  # the effect is itself only an estimate


class Response:
    """A fit, linearised at `theta`."""

    def __init__(self, bins: Bins, curve: Curve, theta: Array) -> None:
        self.bins, self.curve, self.theta = bins, curve, theta
        self.quadrature = bins.quadrature()
        self.value, self.slopes = curve.linearised(theta)
        weighted = self.slopes * bins.width
        self.inverse_information = inverse(weighted @ self.slopes.T)  # for one spectrum
        self._matrix: Array = self.inverse_information @ weighted

    def shift(self, distortion: Array) -> Array:
        """Change of the parameters when each group is too high by this relative amount."""
        shift: Array = self._matrix.dot(distortion)
        return shift

    def under(self, **changes: object) -> Array:
        """The distortion that the spectrum would show if these settings were the true ones.

        They must not add or remove a fitted parameter.
        """
        other = Curve(self.curve.model.variant(**changes), self.quadrature)
        return np.log(np.abs(other(self.theta) / self.value))


@dataclass(frozen=True)
class Distortion:
    """Something in the data that the model leaves out."""

    code: str
    message: str
    shift: Array  # its effect on the parameters
    inflation: float = 1.0  # of all error bars, for a part whose direction is not known
    proven: bool = True  # false: it may be chance, which is no ground for a flag


def effect_in_sigma(shift: Array, solution: Solution, main: int) -> float:
    return float(max(map(abs, (shift / solution.sigma).tolist()[:main])))


def account_for(
    distortions: list[Distortion], solution: Solution, main: int
) -> tuple[Array, list[Finding]]:
    """The covariance, widened to hold each small effect, and a flag for each large one.

    Only the first `main` parameters count towards negligible and large.
    """
    covariance, findings = solution.covariance, []
    for distortion in distortions:
        extra = np.outer(distortion.shift, distortion.shift)
        unknown = (distortion.inflation**2 - 1) * solution.covariance
        effect = np.sqrt((extra + unknown).diagonal())
        if effect_in_sigma(effect, solution, main) < NEGLIGIBLE:
            continue
        relative = float((effect / solution.theta.clip(min=1e-300))[:main].max())
        if distortion.proven and relative > _TOLERABLE:
            size = f"about {relative:.0%}" if relative < 1 else "more than their own size"
            message = f"{distortion.message} The values may be off by {size}."
            findings.append(Finding(distortion.code, message))
        else:
            covariance = covariance + _MARGIN**2 * extra + unknown
            message = f"{distortion.message} The error bars were widened to allow for it."
            findings.append(Finding(distortion.code, message, "ok"))
    return covariance, findings
