"""Whether the samples are Gaussian, as a harmonic trap and a linear detector make them.

A spectrum cannot tell: a saturating detector gives a perfect Lorentzian with the wrong D. Three
measures are taken from the moments. Each is zero for a Gaussian signal, and is scaled to be the
relative error that it causes, to first order:

- *curvature*: steps are shorter far out, where a detector's gain falls. It is the error of D.
- *tails*: the kurtosis of the positions beyond what that curvature gives, as in an anharmonic
  trap. Half of it is the error of fc.
- *roughness*: the steps' variance exceeds what their mean size implies, as with a tracker that
  jumps or locks to pixels. It is the error of both.
"""

import math

import numpy as np

from livecal.estimation.catalogue import warning
from livecal.estimation.diagnosis.distortions import Distortion
from livecal.estimation.diagnosis.sample_sums import CELLS, SampleMeans
from livecal.estimation.fitting.fit import LinearFit
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.lazy import cached_property
from livecal.estimation.spectrum.averaged import bridged, merged
from livecal.estimation.spectrum.lines import narrow_lines
from livecal.physics.quantities import Array

_SHOWS, _BURSTS_SHOW = 4.2, 8.0  # standard deviations, with many cells
# The most kurtosis that interference is allowed: a steady sine's, which is negative; that of an
# uneven one, which is positive; and that of one which is known to come and go.
_SINE, _UNEVEN, _RESTLESS = 3.0, 12.0, 200.0
_GRAIN_ROUGHNESS = 0.15  # for a level as large as the mean step
# d ln(measure's ratio) / d ln(moment), in the order of `SampleMeans.moments`
_KURTOSIS, _COUPLING = np.array([-2.0, 1, 0, 0, 0]), np.array([-1.0, 0, -1, 1, 0])
_SLOPES = np.array([_COUPLING / 2, 1.5 * _KURTOSIS - _COUPLING, [0, 0, 1, 0, -2]])


class GaussianTest:
    """For one plan. Lines and drift are not Gaussian either, and are allowed for."""

    def __init__(self, plan: Plan, linear: LinearFit) -> None:
        self._plan, self._linear = plan, linear

    def distortions(self, samples: SampleMeans, theta: Array) -> list[Distortion]:
        moments, covariance = samples.moments()
        position2, position4, step2, mixed, step_size = moments.tolist()
        if not (0 < position2 * step2 < math.inf and position4 > 0):
            return []
        curvature = (mixed / (position2 * step2) - 1) / 2
        tails = (position4 / position2**2 - 3) / 2 - 2 * curvature
        roughness = 1 - math.pi / 2 * step_size**2 / step2
        roughness = max(roughness - _GRAIN_ROUGHNESS * samples.grain_squared, 0)
        # Few cells know their own scatter badly.
        scatter = (_SLOPES.dot(covariance) * _SLOPES).sum(axis=1) * (1 + 10 / samples.cells) ** 2
        if_gaussian = np.sqrt(self._least_variances(samples))
        proof = _SHOWS * np.maximum(np.sqrt(scatter), if_gaussian)
        # A few bursts raise the scatter as much as the measure, so they are never proven.
        least = np.minimum(proof, _BURSTS_SHOW * if_gaussian)
        measures = np.array([curvature, tails, roughness])
        if not (abs(measures) > least).any():
            return []

        slow, (in_positions, in_steps) = self._slow_share(position2), self._line_variances
        share = max(slow, float(in_positions.sum()) / position2)
        bursts = _RESTLESS if self._plan.snapshot.restless else _UNEVEN
        coupled = float(in_positions @ in_steps) / (position2 * step2)
        coupled *= _SINE if curvature < 0 else bursts / 2
        heavy = (_SINE if tails < 0 else bursts) * share**2 / 2 + 2 * coupled
        allowed = [coupled, heavy, float(in_steps.sum()) / step2]
        sizes = (abs(measures) - allowed) * (abs(measures) - allowed > least)
        cases = (
            ("not_gaussian.detector", ("D",)),
            ("not_gaussian.trap", ("fc", "Q")),
            ("not_gaussian.steps", ("fc", "D")),
        )
        names = self._linear.model.names
        found = [
            (size, Distortion(warning(key), size * theta * np.isin(names, moved), proven=proven))
            for size, proven, (key, moved) in zip(sizes, sizes > proof, cases, strict=True)
            if size
        ]
        # One cause shows in several measures. The first is the most direct, unless it is minor.
        return [each for size, each in found if size > sizes.max() / 3][:1]

    def _least_variances(self, samples: SampleMeans) -> Array:
        """What a Gaussian signal gives. Positions are renewed only once a relaxation time."""
        model, spectrum = self._linear.model, self._plan.snapshot
        seconds = samples.cells / CELLS / (2 * spectrum.spacing(0))
        relaxations = 4 * math.pi * model.kind.width_hz(self._linear.values) * seconds
        pairs = samples.pairs
        ringing = 0.5 / relaxations if "Q" in model.names else 0  # its steps follow its amplitude
        return np.array([1 / pairs + ringing, 10 / pairs + 6 / relaxations, 0.3 / pairs])

    def _slow_share(self, variance: float) -> float:
        """Of the positions' variance: what is not the bead's or the lever's own."""
        own = self._linear.model.kind.variance(self._linear.values)
        return max(1 - own / variance, 0.0)

    @cached_property
    def _line_variances(self) -> tuple[Array, Array]:
        """What each line or unused band adds to the positions, and to the steps."""
        spectrum, selection = self._plan.snapshot, self._plan.selection
        assert spectrum.sample_rate_hz
        lines = [line.span for line in narrow_lines(spectrum)]
        modes = [spectrum.nearest(peak.centre_hz) for peak in selection.neighbours]
        # A lever's other modes are masked too, but are as Gaussian as the one that is fitted.
        masked = [(a, b) for a, b in selection.masked if not any(a <= at < b for at in modes)]
        spans = merged([*masked, *selection.excluded, *lines])
        excess = (spectrum.power - bridged(spectrum.power, spans)) * spectrum.scale
        excess *= spectrum.spacing(0)
        gain = np.sin(math.pi / spectrum.sample_rate_hz * spectrum.f) ** 2
        both = [[excess[a:b] @ (1 - gain[a:b]), 4 * excess[a:b] @ gain[a:b]] for a, b in spans]
        in_positions, in_steps = np.maximum(np.reshape(both, (-1, 2)), 0).T
        return in_positions, in_steps
