"""Point sampling, which folds the power above the Nyquist frequency back into the spectrum."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from livecal.estimation.models.part import Fitted, Part, Suspect
from livecal.estimation.spectrum.groups import Quadrature
from livecal.estimation.spectrum.selection import ANTI_ALIAS_EDGE
from livecal.settings import Settings

# Gauss's three-point rule on [0, 1], as columns.
_GAUSS_NODES = 0.5 + 0.15**0.5 * np.array([[-1.0], [0.0], [1.0]])
_GAUSS_WEIGHTS = np.array([[5.0], [8.0], [5.0]]) / 18


@dataclass(frozen=True)
class Aliasing(Part):
    rate: float

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(sample_rate_hz) if settings.aliased and sample_rate_hz else None

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        if not fit.sample_rate_hz:
            return []
        aliased = fit.has(cls)
        code = "anti_aliasing" if aliased else "aliasing"
        suspects = [Suspect(code, fit.under(aliasing=not aliased))]
        if fit.f[-1] > ANTI_ALIAS_EDGE * fit.sample_rate_hz:  # a filter's cliff would show
            suspects.append(Suspect("anti_aliasing", -((fit.f / fit.f[-1]) ** 16)))
        return suspects

    def folded(self, quadrature: Quadrature, pairs: int) -> Quadrature:
        """The rule that gives each group's mean of the sum over all n of P(|f + n rate|).

        Beyond the first pair the images hardly curve within a group, so its middle stands for it.
        Those beyond `pairs` are an integral, taken by Gauss's rule in 1/f. Leaving them out would
        lose 2 % of a Lorentzian at the Nyquist frequency even with ten pairs.
        """
        f, weights = quadrature.f, quadrature.weights
        middle, shifts = f[len(f) // 2], self.rate * np.arange(2, pairs + 1)[:, None]
        frequencies = [f, np.abs(self.rate - f), self.rate + f, shifts - middle, shifts + middle]
        factors = [weights, weights, weights, np.ones((2 * len(shifts), len(middle)))]
        for side in (middle, -middle):
            start = pairs + 0.5 + side / self.rate
            start = start + 1 / (12 * start)  # Euler-Maclaurin correction for a 1/f^2 tail
            frequencies.append(self.rate * start / _GAUSS_NODES)
            factors.append(_GAUSS_WEIGHTS * start / _GAUSS_NODES**2)
        return Quadrature(np.concatenate(frequencies), np.concatenate(factors))
