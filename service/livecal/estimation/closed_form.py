"""The closed-form maximum likelihood of Nørrelykke & Flyvbjerg (2010), section VI.

1/P is a polynomial in some x(f), with coefficients v. With S = sum(x^(i+j) P^2) and
s = sum(x^i P) over the averaged spectrum, v = (1 + 1/n) S^-1 s. The paper's x is f^2 or a
cosine. Ours are linear in those, which changes no result but keeps the precision at high Q.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from livecal.estimation import causes
from livecal.estimation.model import Model
from livecal.estimation.scratch import scratch
from livecal.estimation.solution import NoSolution, Solution, inverse
from livecal.estimation.spectrum import Counts
from livecal.physics.quantities import Array


def variance_ratio(counts: Counts) -> float:
    """The closed form's variance over the full likelihood's: the paper's (n + 3) / (n + 1).

    The excess is quadratic in the noise, so it correlates between bins as the square.
    """
    squares = 1 + 2 * sum([rho * rho for rho in counts.correlation])
    return 1 + 2 / (counts.n_bin + 1) * squares * counts.n_sum / counts.n_bin


class ClosedForm(ABC):
    _degree = 1

    def __init__(self, f: Array, reference_hz: float) -> None:
        self._reference_hz = reference_hz
        self._x = self._variable(f)

    @abstractmethod
    def _variable(self, f: Array) -> Array: ...

    @abstractmethod
    def _parameters(self, v: list[float]) -> tuple[list[float], list[list[float]]]:
        """The parameters, and d ln(parameter) / dv."""

    def sums(self, power: Array, weights: Array | None = None) -> tuple[list[float], list[float]]:
        """The paper's S(p,1) and S(p,2) for rising p. A masked bin has zero power."""
        terms = [power, np.multiply(power, self._x, out=scratch(len(power), np.float64))]
        if self._degree == 2:
            terms.append(terms[1] * self._x)
        weighted = terms if weights is None else [term * weights for term in terms]
        first = [float(np.add.reduce(term)) for term in weighted]
        second = [terms[p // 2].dot(weighted[(p + 1) // 2]) for p in range(2 * self._degree + 1)]
        return first, second

    def solve(self, sums: tuple[list[float], list[float]], scale: float, n: Counts) -> Solution:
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
        return Solution(np.array(values), jacobian.dot(s_inverse).dot(jacobian.T))


class _Lorentzian(ClosedForm):
    def _variable(self, f: Array) -> Array:
        return (f / self._reference_hz) ** 2

    def _parameters(self, v: list[float]) -> tuple[list[float], list[list[float]]]:
        a, b = _positive_pair(v)
        fc = self._reference_hz * math.sqrt(a / b)
        return [fc, (math.pi * self._reference_hz) ** 2 / b], [[0.5 / a, -0.5 / b], [0, -1 / b]]


class _AliasedLorentzian(ClosedForm):
    """Appendix C. The reference frequency is the sample rate."""

    def _variable(self, f: Array) -> Array:
        return np.sin(math.pi / self._reference_hz * f) ** 2

    def _parameters(self, v: list[float]) -> tuple[list[float], list[list[float]]]:
        a, b = _positive_pair(v)
        rate, u = self._reference_hz, 2 * math.asinh(math.sqrt(a / b))
        values = [rate * u / (2 * math.pi), rate**2 * u / (b * math.sinh(u))]
        du = math.tanh(u / 2)  # per unit of ln(a / b)
        fc, diffusion = du / u, du * (1 / u - 1 / math.tanh(u))
        return values, [[fc / a, -fc / b], [diffusion / a, -(diffusion + 1) / b]]


class _Oscillator(ClosedForm):
    """1/P = v2 (x - y)^2 + g (1 + x), with x = (f / reference)^2 - 1 and y its value at f0."""

    _degree = 2

    def _variable(self, f: Array) -> Array:
        return (f - self._reference_hz) * (f + self._reference_hz) / self._reference_hz**2

    def _parameters(self, v: list[float]) -> tuple[list[float], list[list[float]]]:
        v0, v1, v2 = v
        if v2 <= 0 or v0 - v1 + v2 <= 0:
            raise NoSolution(*causes.NO_RESONANCE)
        y = math.expm1(math.log1p((v0 - v1) / v2) / 2)
        g = v0 - v2 * y * y
        if g <= 0:
            raise NoSolution(*causes.NO_RESONANCE)
        dy = np.array([1, -1, -y * (y + 2)]) / (2 * v2 * (1 + y))
        d_ln_g = (np.array([1, 0, -y * y]) - 2 * v2 * y * dy) / g
        d_ln_f0 = dy / (2 * (1 + y))
        d_ln_q = d_ln_f0 + (np.array([0, 0, 1 / v2]) - d_ln_g) / 2
        f0, q = self._reference_hz * math.sqrt(1 + y), math.sqrt((1 + y) * v2 / g)
        slopes = [d_ln_f0.tolist(), d_ln_q.tolist(), (-d_ln_g).tolist()]
        return [f0, q, (math.pi * self._reference_hz) ** 2 / g], slopes


def _positive_pair(v: list[float]) -> list[float]:
    if v[1] <= 0:
        raise NoSolution(*causes.CORNER_ABOVE_RANGE)
    if v[0] <= 0:
        raise NoSolution(*causes.CORNER_BELOW_RANGE)
    return v


def closed_form(model: Model, f: Array, peak_hz: float) -> ClosedForm:
    if model.settings.model == "cantilever":
        return _Oscillator(f, peak_hz)
    if model.aliased and model.sample_rate_hz:
        return _AliasedLorentzian(f, model.sample_rate_hz)
    return _Lorentzian(f, float(f[-1]))
