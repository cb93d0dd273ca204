"""Tests whether the residuals of a fit are mere noise, and if not, which suspect they resemble.

A mean of periodogram values is skewed, but its cube root is nearly normal (Wilson-Hilferty). The
groups are then made independent ("whitened") with their known covariance, and what the fitted
parameters can absorb is taken out. The rest is split into a few smooth directions, in which the
usual suspects lie, and all the other, rough ones. Each set gives a chi-squared test.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, cholesky
from scipy.linalg.lapack import dtrtri
from scipy.special import chdtrc, chdtri

from livecal.estimation.catalogue import warning
from livecal.estimation.diagnosis.distortions import Distortion
from livecal.estimation.diagnosis.suspects import usual_suspects
from livecal.estimation.fitting.fit import LinearFit
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.lazy import cached_property
from livecal.physics.quantities import Array

_SMOOTH_DIRECTIONS = 4
_SUSPICIOUS_P = 0.005
_SUSPICIOUS_Z = 2.9  # for the likeliest suspect
_PROVEN_P, _PROVEN_Z = 5e-4, 4.2
_MERE_CHANCE = 0.8  # in sigma: of so many suspects, one always shows that much
_LEAST_VISIBLE = 0.02  # share of a suspect that the parameters must be unable to absorb


class _Suspects:
    """The usual causes of a misfit, as the whitened residuals would show them."""

    def __init__(self, linear: LinearFit, whiten: Array, leftover: Array, freedom: int) -> None:
        everyone = usual_suspects(linear)
        shapes = np.array([suspect.shape for suspect in everyone])
        self.left = shapes @ leftover.T
        self.shifts = linear.shift(shapes.T).T
        self.all_sizes = sizes = np.linalg.norm(self.left, axis=1)
        seen = sizes > _LEAST_VISIBLE * np.linalg.norm(shapes @ whiten.T, axis=1)
        seen &= [suspect.code is not None for suspect in everyone]
        self.visible = [suspect for suspect, is_seen in zip(everyone, seen, strict=True) if is_seen]
        self.sizes = sizes[seen]
        self.directions = self.left[seen] / self.sizes[:, None]

        _, strengths, basis = np.linalg.svd(self.directions, full_matrices=False)
        count = min(_SMOOTH_DIRECTIONS, freedom // 2, int((strengths > 0.2).sum()))
        self.smooth, self.rough_freedom = basis[:count], freedom - count


class Residuals:
    """Only `whitened` and `chi_squared` come cheap: the rest needs the suspects."""

    def __init__(self, test: "ShapeTest", whitened: Array) -> None:
        self._test = test
        self.whitened = whitened  # in standard deviations
        self.chi_squared = float(whitened.dot(whitened))

    @property
    def smooth(self) -> float:
        """The part of `chi_squared` in the smooth directions."""
        along = self._test.suspects.smooth.dot(self.whitened)
        return float(along.dot(along))

    @cached_property
    def p(self) -> float:
        suspects, smooth = self._test.suspects, self.smooth
        p = float(chdtrc(suspects.rough_freedom, max(self.chi_squared - smooth, 0.0)))
        if len(suspects.smooth):
            p = min(p, float(chdtrc(len(suspects.smooth), smooth)))
            p *= 2 - p  # the lesser of two independent uniform values, made uniform again
        return p

    def p_exceeds(self, least: float) -> bool:
        """A gross misfit fails however its chi-squared is split, and so needs no suspects."""
        most = chdtri(_SMOOTH_DIRECTIONS, least / 2) + chdtri(self._test.freedom, least / 2)
        return bool(self.chi_squared < most) and self.p > least

    @property
    def scores(self) -> Array:
        """How clearly each suspect shows, in standard deviations."""
        scores: Array = self._test.suspects.directions.dot(self.whitened)
        return scores


class ShapeTest:
    def __init__(self, plan: Plan, theta: Array) -> None:
        counts = plan.snapshot.counts
        self.linear = linear = LinearFit(plan.groups, plan.curve, theta, counts.n_sum)
        covariance = linear.groups.covariance(counts)
        self.variance: Array = covariance.diagonal().copy()
        try:
            factor = cholesky(covariance, lower=True, check_finite=False)
        except LinAlgError:  # correlations that were measured, and noisily
            factor = np.diag(np.sqrt(self.variance * counts.n_bin / counts.n_sum))
        whiten = dtrtri(factor, lower=1)[0]
        slopes = whiten @ linear.slopes.T
        self._priors = priors = linear.model.priors
        if priors:  # each counts as one more measurement
            rows = np.diag(priors.pull(linear.theta).precision)[priors.present]
            slopes = np.vstack([slopes, rows / math.sqrt(counts.n_bin)])
        absorbed = np.linalg.qr(slopes / np.linalg.norm(slopes, axis=0))[0]
        leftover = np.eye(len(slopes)) - absorbed @ absorbed.T
        self._whiten_alone, self._whiten = whiten, leftover[:, : len(whiten)] @ whiten
        self._whiten_priors = leftover[:, len(whiten) :].copy()
        self.freedom = len(slopes) - len(linear.theta)

    @cached_property
    def suspects(self) -> _Suspects:
        return _Suspects(self.linear, self._whiten_alone, self._whiten, self.freedom)

    def leftover(self, shapes: Array) -> Array:
        """What the parameters cannot absorb of each distortion, whitened, for one spectrum."""
        left: Array = shapes @ self._whiten.T
        return left

    def in_sigma(self, ratio: Array, n_bin: float) -> Array:
        return in_sigma(ratio, self.variance / n_bin)

    def residuals(self, ratio: Array, theta: Array, n_bin: float) -> Residuals:
        root = np.cbrt(ratio)
        root += self.variance * (1 / (9 * n_bin))
        whitened = self._whiten.dot(root - 1)
        whitened *= 3 * math.sqrt(n_bin)
        if priors := self._priors:
            whitened += self._whiten_priors.dot(priors.pull(theta).residual[priors.present])
        return Residuals(self, whitened)

    def misfit(self, residuals: Residuals, n_bin: float) -> Distortion | None:
        """The likeliest explanation of a misfit, and its effect on the parameters."""
        scores, suspects = residuals.scores, self.suspects
        best = max(scores.tolist(), default=0.0)
        # A model that livecal built has passed these tests, and `total` holds what they leave open.
        chosen = self._priors is not None
        least_p, most_z = (_PROVEN_P, _PROVEN_Z) if chosen else (_SUSPICIOUS_P, _SUSPICIOUS_Z)
        if residuals.p > least_p and best < most_z:
            return None
        code, shift = "misfit", np.zeros_like(self.linear.theta)
        smooth = residuals.smooth
        rough = max(residuals.chi_squared - smooth, 0.0)
        excess = smooth + max(rough - suspects.rough_freedom, 0)
        if best > _SUSPICIOUS_Z:
            rivals = np.flatnonzero(scores**2 * np.sign(scores) > 0.9 * best**2 - 2).tolist()
            shift = max(
                (self._effect(index, scores[index], n_bin) for index in rivals),
                key=lambda effect: np.abs(effect[:2] / self.linear.theta[:2]).max(),
            )
            index = int(np.argmax(scores))
            if best**2 > 0.25 * excess or best < 5:
                code = suspects.visible[rivals[0]].code or code
            share = float(np.sum((suspects.smooth @ suspects.directions[index]) ** 2))
            smooth, rough = smooth - share * best**2, rough - (1 - share) * best**2
        # What no suspect explains is treated as extra noise, which scales all the errors.
        variance = max(1.0, smooth / max(len(suspects.smooth), 1), rough / suspects.rough_freedom)
        proven = chosen or residuals.p < _PROVEN_P
        return Distortion(warning(code), shift, math.sqrt(variance), proven, cause_known=False)

    def _effect(self, index: int, score: float, n_bin: float) -> Array:
        amount = score / (self.suspects.sizes[index] * math.sqrt(n_bin))
        return self.linear.shift(amount * self.suspects.visible[index].shape)

    def unseen(self, residuals: Residuals, n_bin: float) -> Array:
        """For each suspect, a row: how far it may have moved the parameters, for all the data say.

        Beforehand its amount is 0 ± 1. The residuals measure it, well or badly, and the two are
        combined. The result is the root mean square of what remains possible.
        """
        suspects = self.suspects
        precision = 1 + n_bin * suspects.all_sizes**2
        seen = suspects.left.dot(residuals.whitened) - _MERE_CHANCE * suspects.all_sizes
        likeliest = np.maximum(seen, 0) * math.sqrt(n_bin) / precision
        shifts: Array = suspects.shifts * np.sqrt(likeliest**2 + 1 / precision)[:, None]
        return shifts

    def evidence(self, shapes: Array, residuals: Residuals, n_bin: float) -> tuple[Any, Any]:
        """How clearly a distortion would show, and does show, in standard deviations.

        `shapes` may hold several, one a row.
        """
        expected = self.leftover(shapes) * math.sqrt(n_bin)
        size = np.linalg.norm(expected, axis=-1)
        return size, expected @ residuals.whitened / size


def in_sigma(ratio: Array, variance: Array) -> Array:
    """Data over fit for each group, as a nearly standard normal variable (Wilson-Hilferty)."""
    normal: Array = (3 * (np.cbrt(ratio) - 1) + variance / 3) / np.sqrt(variance)
    return normal
