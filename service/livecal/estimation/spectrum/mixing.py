"""Cross-talk between two signals of one bead: x = X + p Y and y = Y + q X, for independent X, Y.

The right p and q leave the two unmixed signals without a cross spectrum at any frequency
(Berg-Sørensen & Flyvbjerg 2004). That needs no model of the bead or the instrument. With both
signals scaled alike, (p + q) / 2 is the *symmetric part*, which always shows. (p - q) / 2 is a
*rotation* of the axes, which shows only as far as the two spectra differ in shape.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.special import chdtrc

from livecal.estimation.spectrum import lines
from livecal.estimation.spectrum.averaged import Span, Spectrum, bins_in, clipped
from livecal.estimation.spectrum.cross import Delay, Pair, find_delay
from livecal.estimation.spectrum.groups import Groups, edges
from livecal.estimation.spectrum.selection import ANTI_ALIAS_EDGE
from livecal.physics.quantities import Array

_STEP = 0.15  # the width of a group, in ln f
_LEAST_VALUES = 16  # of the periodogram, in each group
_LEAST_GROUPS = 8
_BAND = (1 / 8, 16)  # times the lower and the higher corner
_HIGHEST = 0.25  # of the sample rate: above it the two channels' filters differ too much
_USUAL_ROTATION = 0.12  # the root mean square that is assumed beforehand
_ROTATION_KNOWN = 0.07  # the largest error at which a measured rotation is used
_MOST_MIXED = 0.5  # p q: at 1 the two signals are the same
_ITERATIONS = 4
_THIRD_SHOWS = 2.5  # standard deviations
_PRICE_OF_A_FLOOR = 1.3  # the factor by which it must lessen the misfit
_OUTLIER, _MOST_OUTLIERS = 3.5, 0.2  # in standard deviations; as a share of the groups
_MISFIT_P, _TOLERABLE_COHERENCE = 1e-4, 0.04
_ROTATION = np.array([1.0, -1.0])

Fault = Literal["crosstalk", "crosstalk.gross", "crosstalk.silent"]


@dataclass(frozen=True)
class Mixing:
    """`shares` are p and q, in the signals' own units."""

    shares: Array
    covariance: Array
    unknown: Array  # the shift of both that an unseen rotation may amount to; 0 if it is known
    delay: Delay
    f: Array
    contrast: Array  # the spectrum of Y over that of X, at `f`
    third_axis: Array  # the share of the unmixed spectrum at `f` that a slower axis leaves in both
    fault: Fault | None = None

    @classmethod
    def none(cls, fault: Fault | None) -> "Mixing":
        zeros = np.zeros(2)
        return cls(
            zeros, np.zeros((2, 2)), zeros, Delay(), np.ones(1), np.ones(1), np.zeros(1), fault
        )

    def unmixed(self, pair: Pair) -> Spectrum:
        """That of X = (x - p y) / (1 - p q)."""
        (p, q), own, other = self.shares.tolist(), pair.own.power, pair.other.power
        assert pair.own.sample_rate_hz
        cross = pair.cross.real
        if self.delay.samples:
            transfer = self.delay.transfer(pair.own.f / pair.own.sample_rate_hz)
            kept = abs(transfer)
            cross = (pair.cross * transfer.conj()).real / np.maximum(kept, 1e-12)
            # What the delay has lost of the shared motion is known from the two spectra.
            shared = (q * (own - p * p * other) + p * (other - q * q * own)) / (1 - (p * q) ** 2)
            cross = cross + (1 - kept) * shared
        power = (own - 2 * p * cross + p * p * other) / (1 - p * q) ** 2
        return replace(pair.own, power=np.maximum(power, 1e-6 * own), mixing=self)

    def distortion(self, error: Array, f: Array) -> Array:
        """How much too high the unmixed spectrum is at `f`, if the shares differ by `error`."""
        (p, q), (true_p, true_q) = self.shares, self.shares + error
        contrast = np.interp(f, self.f, self.contrast)
        return np.asarray(
            ((1 - p * true_q) ** 2 + (true_p - p) ** 2 * contrast) / (1 - p * q) ** 2 - 1
        )


def find_mixing(pair: Pair, left_out: list[Span]) -> Mixing:
    """`left_out` are bins that the user or a drive rules out. Lines are found here."""
    own, other = pair.own, pair.other
    if not (own.power.min() > 0 and other.power.min() > 0):
        return Mixing.none("crosstalk.silent")
    assert own.sample_rate_hz
    span = own.span((0, ANTI_ALIAS_EDGE * own.sample_rate_hz))
    for each in (own, other):
        left_out = left_out + lines.interference(each, [x.span for x in lines.narrow_lines(each)])
    left_out = clipped(left_out, span)
    size = span[1] - span[0] - bins_in(left_out)
    least = int(max(min(np.ceil(_LEAST_VALUES / own.counts.n_sum), size // _LEAST_GROUPS), 1))
    if size < _LEAST_GROUPS:
        return Mixing.none("crosstalk.silent")
    groups = Groups(own, edges(own, span, None, _STEP, least), left_out)
    try:
        with np.errstate(all="raise", under="ignore"):
            return _Grouped(pair, groups).mixing()
    except (FloatingPointError, np.linalg.LinAlgError):
        return Mixing.none("crosstalk.gross")


class _Solution(NamedTuple):
    shares: Array
    covariance: Array
    residuals: Array  # in standard deviations; 0 for the groups that were not used
    third_axis: Array  # the coherence that it leaves in each group; 0 unless it shows


class _Grouped:
    """Both signals in groups of bins, the other scaled to diffuse as fast as this one."""

    def __init__(self, pair: Pair, groups: Groups) -> None:
        assert pair.own.sample_rate_hz
        self._f = f = groups.f
        self._values = groups.width * pair.own.counts.n_sum
        x, y = groups.means(pair.own), groups.means(pair.other)
        corners, strengths, noisy = zip(
            *(_outline(f, s, self._values) for s in (x, y)), strict=True
        )
        self._gain = np.sqrt(strengths[0] / strengths[1])
        level = np.median(x)
        self._x, self._y = x / level, y * self._gain**2 / level
        cross = groups.totals(pair.cross.real) + 1j * groups.totals(pair.cross.imag)
        cross *= pair.own.scale * self._gain / level / groups.width
        self._corners = min(corners), max(corners)

        cycles, both = f / pair.own.sample_rate_hz, np.sqrt(self._x * self._y)
        ratio = self._smooth(self._y / self._x, np.ones(len(f), bool)) ** 0.5
        self._delay = find_delay(cycles, cross / both, np.array([ratio, 1 / ratio]), self._values)
        self._cross = (cross / self._delay.transfer(cycles)).real
        top = min(_BAND[1] * self._corners[1], _HIGHEST * pair.own.sample_rate_hz, *noisy)
        self._band = (_BAND[0] * self._corners[0] < f) & (f < top)
        if self._band.sum() < _LEAST_GROUPS:
            self._band = np.ones(len(f), bool)

    def mixing(self) -> Mixing:
        used = self._band.copy()
        free, solution = self._best(used)
        for _ in range(int(_MOST_OUTLIERS * used.sum())):  # a vibration moves both axes at once
            worst = int(np.argmax(abs(solution.residuals)))
            if abs(solution.residuals[worst]) < _OUTLIER:
                break
            used[worst] = False
            free, solution = self._best(used)
        shares, covariance, residuals, third_axis = solution
        unknown = np.zeros(2)
        if solution is not free:
            unknown = _ROTATION * _unseen_rotation(free)
        chi_squared, freedom = float(residuals @ residuals), int(used.sum()) - 2
        fault: Fault | None = None
        if chdtrc(freedom, chi_squared) < _MISFIT_P:
            covariance = covariance * chi_squared / freedom
            if (
                np.mean((residuals**2 - 1)[used] / (2 * self._values[used]))
                > _TOLERABLE_COHERENCE**2
            ):
                fault = "crosstalk"
        if abs(shares.prod()) > _MOST_MIXED:
            return Mixing.none("crosstalk.gross")
        x, y, _ = self._unmixed(shares)
        units = np.array([self._gain, 1 / self._gain])
        contrast = self._smooth(y / x, used) / self._gain**2
        covariance = covariance * np.outer(units, units)
        shares, unknown = shares * units, unknown * units
        return Mixing(
            shares, covariance, unknown, self._delay, self._f, contrast, third_axis, fault
        )

    def _best(self, used: np.ndarray) -> tuple[_Solution, _Solution]:
        """With a free rotation; and that one again if it is known, or else the symmetric one."""
        symmetric = self._solve(np.zeros(2), used, rotation=1e-6)
        free = self._solve(symmetric.shares, used, rotation=1.0, iterations=1)
        turned = self._solve(self._closed_form(used), used, rotation=1.0)
        if _rotation(turned)[1] < _ROTATION_KNOWN:
            return turned, turned
        return free, symmetric

    def _closed_form(self, used: np.ndarray) -> Array:
        """The axes that are independent both below the corner and above it."""
        matrices = np.array([[self._x, self._cross], [self._cross, self._y]])
        weights = used * self._values / np.sqrt(self._x * self._y)
        slow = 1 / (1 + self._f**2 / np.prod(self._corners))
        (a, b), (c, d) = eigh(matrices @ (weights * slow), matrices @ weights)[1].T
        return -np.array([b / a, c / d] if abs(a * d) > abs(b * c) else [d / c, a / b]).clip(
            -0.9, 0.9
        )

    def _unmixed(self, shares: Array) -> tuple[Array, Array, Array]:
        (p, q), x, y, cross = shares, self._x, self._y, self._cross
        rest = (1 + p * q) * cross - q * x - p * y
        return x - 2 * p * cross + p * p * y, y - 2 * q * cross + q * q * x, rest

    def _smooth(self, ratio: Array, used: np.ndarray) -> Array:
        """Noise in the ratio of the two spectra must not pass for a difference between them."""
        knees = np.sqrt(np.prod(self._corners)) * np.array([[1 / 3], [1], [3]])
        basis = np.vstack([np.ones_like(ratio), 1 / (1 + (self._f / knees) ** 2)])
        weighted = basis * (used * self._values)
        terms = np.linalg.solve(weighted @ basis.T + np.eye(4), weighted @ np.log(ratio))
        return np.asarray(np.exp(terms @ basis))

    def _solve(
        self, shares: Array, used: np.ndarray, rotation: float, iterations: int = _ITERATIONS
    ) -> _Solution:
        """Newton's method on the coherence that is left. `rotation` is its size beforehand."""
        weights = 2 * self._values * used
        held = np.outer(_ROTATION, _ROTATION) / (2 * rotation) ** 2
        for _ in range(iterations):
            x, y, rest = self._unmixed(shares)
            both, ratio = np.sqrt(x * y), self._smooth(y / x, used) ** 0.5
            slopes = np.array([ratio, 1 / ratio]) / (1 - shares.prod())
            design = np.vstack([slopes, self._shared_noise(shares, x, y) / both])
            information = (design * weights) @ design.T
            information[:2, :2] += held
            information[2:, 2:] += np.eye(len(design) - 2)
            descent = design @ (weights * rest / both)
            descent[:2] -= held @ shares
            covariance = np.linalg.inv(information)
            step = covariance @ descent
            shares = (shares + step[:2]).clip(-0.9, 0.9)
        residuals, third = (rest / both - step @ design) * np.sqrt(weights), design[-2:]
        lowest = third[:, 0]
        shows = (step[-2:] @ lowest) ** 2 > _THIRD_SHOWS**2 * (
            lowest @ covariance[-2:, -2:] @ lowest
        )
        return _Solution(shares, covariance[:2, :2], residuals, shows * abs(step[-2:] @ third))

    def _shared_noise(self, shares: Array, x: Array, y: Array) -> Array:
        """What else leaves a cross spectrum, each at its usual size: each detector's own white and
        1/f noise, which unmixing spreads; drift; and, last, a slower third axis in both."""
        (p, q), f, slow_hz = abs(shares), self._f, self._corners[0]
        passed = f <= f[self._band][-1]
        x_floor, y_floor = x[passed].min(), y[passed].min()
        floor = 0.5 * (q * x_floor + p * y_floor) + 0.005 * np.sqrt(x_floor * y_floor)
        plateau = 2 * np.interp(slow_hz, f, np.sqrt(x * y))
        drift = plateau * np.array([slow_hz / 300 / f, (slow_hz / 100 / f) ** 2])
        flicker = floor * f[passed][-1] / f
        third_hz = slow_hz / np.array([[3], [7]])
        low = self._values * (f <= max(slow_hz / 4, f[1]))
        height = max(0.2 * plateau, abs(self._cross @ low) / low.sum())
        third = height * np.array([[0.25], [1]]) / (1 + (f / third_hz) ** 2)
        return np.vstack([np.full(len(f), floor), drift, flicker, third])


class _Outline(NamedTuple):
    corner_hz: float
    strength: float
    noisy_hz: float  # where a white floor is as strong as the motion


def _outline(f: Array, density: Array, values: Array) -> _Outline:
    """Of the Lorentzian on a floor that the groups lie nearest to."""
    corners = np.geomspace(f[0], f[-1], 60)[:, None]
    knees = np.append(np.inf, np.geomspace(f[0], 0.2 * f[-1], 16))[:, None, None]
    strengths = np.log(density * (corners**2 + f**2)) - np.log1p((f / knees) ** 2)
    # Far above the corner the instrument's filters rule, and far below it drift does.
    weights = np.minimum(values, 100) / (1 + (f / (0.2 * f[-1])) ** 4)
    middle = strengths @ weights / weights.sum()
    misfit = abs(strengths - middle[..., None]) @ weights
    misfit[1:] *= _PRICE_OF_A_FLOOR
    misfit[(knees < 2 * corners)[..., 0]] = np.inf
    knee, corner = np.unravel_index(np.argmin(misfit), misfit.shape)
    strength = float(np.exp(middle[knee, corner]))
    return _Outline(float(corners[corner, 0]), strength, float(knees[knee, 0, 0]))


def _rotation(solution: _Solution) -> tuple[float, float]:
    """With its standard deviation."""
    variance = _ROTATION @ solution.covariance @ _ROTATION
    return float(_ROTATION @ solution.shares) / 2, float(np.sqrt(variance)) / 2


def _unseen_rotation(free: _Solution) -> float:
    """Its root mean square, from what is usual and the little that the data say."""
    seen, sigma = _rotation(free)
    trust = _USUAL_ROTATION**2 / (_USUAL_ROTATION**2 + sigma**2)
    return float(np.hypot(trust * seen, sigma * np.sqrt(trust)))
