"""The closed-form maximum likelihood of Nørrelykke & Flyvbjerg (2010), section VI.

1/P is a polynomial in some x(f), with coefficients v. With S = sum(x^(i+j) P^2) and
s = sum(x^i P) over the averaged spectrum, v = (1 + 1/n) S^-1 s. The paper's x is f^2 or a
cosine. Ours are linear in those, which changes no result but keeps the precision at high Q.
"""

import math
from functools import lru_cache

import numpy as np

from livecal.estimation.fitting.fit import Fit, inverse
from livecal.estimation.models.kind import InversePolynomial, Kind
from livecal.estimation.models.model import Model
from livecal.estimation.spectrum.averaged import Counts, Span, Spectrum
from livecal.estimation.spectrum.running import frequencies
from livecal.estimation.spectrum.scratch import scratch
from livecal.physics.quantities import Array


def variance_ratio(counts: Counts) -> float:
    """The closed form's variance over the full likelihood's: the paper's (n + 3) / (n + 1).

    The excess is quadratic in the noise, so it correlates between bins as the square.
    """
    squares = 1 + 2 * sum([rho * rho for rho in counts.correlation])
    return 1 + 2 / (counts.n_bin + 1) * squares * counts.n_sum / counts.n_bin


class ClosedForm:
    def __init__(self, polynomial: InversePolynomial) -> None:
        self._x, self._degree, self._parameters = polynomial

    def sums(self, power: Array, weights: Array | None = None) -> tuple[list[float], list[float]]:
        """The paper's S(p,1) and S(p,2) for rising p. A masked bin has zero power."""
        terms = [power, np.multiply(power, self._x, out=scratch(len(power), np.float64))]
        if self._degree == 2:
            terms.append(terms[1] * self._x)
        weighted = terms if weights is None else [term * weights for term in terms]
        first = [float(np.add.reduce(weighted[0]))]
        first += [float(term.dot(self._x)) for term in weighted[:-1]]
        second = [terms[p // 2].dot(weighted[(p + 1) // 2]) for p in range(2 * self._degree + 1)]
        return first, second

    def solve(self, sums: tuple[list[float], list[float]], scale: float, n: Counts) -> Fit:
        """From sums over `power`, where the density is `power * scale`. No pass over bins."""
        first, second = sums
        size = len(first)
        s_inverse = inverse([second[row : row + size] for row in range(size)])
        factor = 1 + 1 / n.n_bin
        values, slopes = self._parameters([factor * v for v in s_inverse.dot(first).tolist()])
        values[-1] *= scale
        spread = math.sqrt(factor * variance_ratio(n) / n.n_sum)
        jacobian = np.array(
            [[spread * y * slope for slope in row] for y, row in zip(values, slopes, strict=True)]
        )
        return Fit(np.array(values), jacobian.dot(s_inverse).dot(jacobian.T))


def closed_form_for(model: Model, spectrum: Spectrum, span: Span, near_hz: float) -> ClosedForm:
    """Plans and channels with the same bins share one, since it is as large as their spectrum."""
    rate, length = spectrum.sample_rate_hz, spectrum.segment_length
    if not (rate and length):
        return ClosedForm(model.inverse_polynomial(spectrum.f[slice(*span)], near_hz))
    return _shared(model.kind, model.aliasing_rate, rate, length, span, near_hz)


@lru_cache(maxsize=4)
def _shared(
    kind: Kind, aliasing_rate: float | None, rate: float, length: int, span: Span, near_hz: float
) -> ClosedForm:
    f = frequencies(length, rate)[slice(*span)]
    return ClosedForm(kind.inverse_polynomial(f, aliasing_rate, near_hz))
