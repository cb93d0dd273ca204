"""Faults that show in the samples themselves: clipping, quantisation, repeated values."""

import math
from copy import copy
from typing import Self

import numpy as np

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.diagnosis.clipping import BIAS_PER_CLIPPED, MOST_CLIPPED, piles_up
from livecal.estimation.diagnosis.distortions import TOLERABLE, Distortion
from livecal.estimation.diagnosis.sample_sums import SampleMeans, sample_sums
from livecal.estimation.fitting.fit import Fit, LinearFit
from livecal.estimation.lazy import cached_property
from livecal.estimation.models.parts.floor import Floor
from livecal.physics.quantities import Array

_SAMPLES_INSPECTED = 2048
_LEAST_REPEATED = 1e-3
_REPEATS_SHOW = 1.0  # over the root of the samples: two standard deviations of any share, or more
_NO_SAMPLES = SampleMeans(sample_sums(np.zeros(64), 32))


class _Rail:
    """Counts samples at the extreme so far, against those at the next level in."""

    def __init__(self, sign: int) -> None:
        self._sign = sign
        self.extreme = -math.inf  # times the sign
        self.at_extreme = self.just_inside = 0.0

    def see(self, samples: Array, extreme: float) -> None:
        if self._sign * extreme < self.extreme:
            return
        if self._sign * extreme > self.extreme:
            self.extreme = self._sign * extreme
            self.at_extreme = self.just_inside = 0.0
        others = samples[samples != extreme]
        self.at_extreme += len(samples) - len(others)
        if len(others):
            inside = others.max() if self._sign > 0 else others.min()
            self.just_inside += np.count_nonzero(others == inside)

    @property
    def clipped(self) -> float:
        return self.at_extreme if piles_up(self.at_extreme, self.just_inside) else 0.0


class Levels:
    """The converter's levels, as some of a segment's samples show them. Worked out if asked."""

    def __init__(self, segment: Array) -> None:
        self._samples = segment[:: max(1, len(segment) // _SAMPLES_INSPECTED)].copy()

    @cached_property
    def step(self) -> float:
        """0 where too few values repeat for one to show."""
        gaps = np.diff(np.unique(self._samples))
        return float(np.quantile(gaps, 0.25)) if 0 < len(gaps) < 0.9 * len(self._samples) else 0.0

    @cached_property
    def coarse(self) -> bool:
        return self.step > 0 and self.step > float(self._samples.std())


class SampleFaults:
    def __init__(self) -> None:
        self._top, self._bottom = _Rail(1), _Rail(-1)
        self._seen = 0.0
        self.means = _NO_SAMPLES
        self.levels = Levels(np.zeros(1))

    def see(self, samples: Array, low: float, high: float, decay: float) -> None:
        """`samples` are finite and not seen before, and lie from `low` to `high`."""
        self._seen = decay * self._seen + len(samples)
        if decay != 1:
            for rail in (self._top, self._bottom):
                rail.at_extreme *= decay
                rail.just_inside *= decay
        if high >= self._top.extreme:
            self._top.see(samples, float(samples.max()))
        if -low >= self._bottom.extreme:
            self._bottom.see(samples, float(samples.min()))

    def frozen(self, means: SampleMeans) -> Self:
        """A copy that later samples leave alone, with the means of the same segments."""
        twin = copy(self)
        twin._top, twin._bottom, twin.means = copy(self._top), copy(self._bottom), means
        return twin

    @property
    def clipped_fraction(self) -> float:
        return float((self._top.clipped + self._bottom.clipped) / max(self._seen, 1))

    def _made_up(self) -> tuple[float, Finding] | None:
        """The share of samples that were never measured. It slows the motion by as much."""
        means, clipped = self.means, self.clipped_fraction
        key, share = "repeated_samples", means.repeated - clipped
        # Held samples lie on a straight line too, and clipped ones are held.
        if means.interpolated > 1.5 * means.repeated:
            key, share = "repeated_samples.between", means.interpolated - clipped
        if share < _REPEATS_SHOW / math.sqrt(means.pairs) + _LEAST_REPEATED:
            return None
        return share, warning(key, share=share)

    def gross(self) -> list[Finding]:
        """Faults so large that no estimate of their effect can be trusted."""
        findings = [warning("quantisation", step=self.levels.step)] if self.levels.coarse else []
        if self.clipped_fraction > MOST_CLIPPED:
            findings.append(warning("clipping", share=self.clipped_fraction))
        if not findings and (made_up := self._made_up()) and made_up[0] > TOLERABLE:
            findings.append(made_up[1])
        return findings

    def slight(self, linear: LinearFit, fit: Fit) -> list[Distortion]:
        model, clipped, step = linear.model, self.clipped_fraction, self.levels.step
        distortions = []
        if 0 < clipped <= MOST_CLIPPED:
            shift = np.where(np.equal(model.names, "D"), BIAS_PER_CLIPPED * clipped * fit.theta, 0)
            distortions.append(Distortion(warning("clipping", share=clipped), shift))
        if step and not self.levels.coarse and not model.has(Floor) and model.sample_rate_hz:
            floor = step**2 / (6 * model.sample_rate_hz)  # step^2 / 12, spread up to Nyquist
            shift = linear.shift(floor / linear.psd)
            distortions.append(Distortion(warning("quantisation", step=step), shift))
        if (made_up := self._made_up()) and made_up[0] <= TOLERABLE:
            moved = np.arange(len(fit.theta)) < model.main
            distortions.append(Distortion(made_up[1], made_up[0] * fit.theta * moved))
        return distortions
