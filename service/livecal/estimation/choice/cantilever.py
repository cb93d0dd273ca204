"""A cantilever's general model, and its repairs."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.choice.search import Repair, Search
from livecal.estimation.choice.trial import Fits, Trial, attempt
from livecal.estimation.fitting.fit import NEGLIGIBLE, Fit
from livecal.estimation.lazy import cached_property
from livecal.estimation.models.part import Part, Prior
from livecal.estimation.models.parts.bump import Neighbour
from livecal.estimation.models.parts.floor import Floor
from livecal.estimation.models.parts.liquid_damping import LiquidDamping
from livecal.estimation.models.parts.slow_noise import Flicker
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.physics.quantities import Array
from livecal.settings import Band

_HIGHEST_LIQUID_Q = 20  # across a narrower peak the damping hardly changes
_USUAL_BANDWIDTH, _LOW_BANDWIDTH = 11, 4  # the detector's lowest corner, over f0
_LEAST_Q = 0.7  # below this an oscillator's spectrum has no maximum
_CORE_WIDTHS = 3  # on each side: what lies this near may belong to the lever, and is never left out
_KEPT_SHARE = 0.6  # of one side of the range, when it is cut
_LINE_BINS = 0.6  # the standard deviation of a line's shape under a Hann window
_HINT_OF_TONE = 2.6  # in standard deviations


class CantileverSearch(Search):
    def suffices(self, stated: Trial) -> Fits:
        expected: list[Part] = [*self._neighbours]
        if stated.values["Q"] < _HIGHEST_LIQUID_Q:
            expected.append(LiquidDamping())
        shapes = (stated.shape.linear.under(part) for part in expected)
        return min(map(stated.does_without, shapes), default=Fits.YES)

    @cached_property
    def _neighbours(self) -> list[Neighbour]:
        """The other peaks whose wings could move the fit."""
        groups = self.stated.groups
        data, counts = groups.means(self.spectrum), groups.width * self.spectrum.counts.n_sum
        return [
            Neighbour(peak.centre_hz, peak.q, 2 * peak.area / (math.pi * peak.width_hz))
            for peak in self.stated.selection.neighbours
            if (peak.density(groups.f) / data) ** 2 @ counts > NEGLIGIBLE**2
        ]

    @cached_property
    def general(self) -> Trial | None:
        stated = self.stated
        if not isinstance(stated.pilot, Fit):
            return None
        values = stated.model.named(stated.pilot.theta)
        f0, q = values["f0"], values["Q"]
        lowest = float(stated.groups.means(self.spectrum).min())
        plateau = lowest + values["D"] / (math.pi * f0 * q) ** 2
        parts: list[Part] = [
            self._gain(f0, _USUAL_BANDWIDTH),
            Flicker.usual(plateau, f0),
            *self._neighbours,
        ]
        if self.settings.noise_floor is not False:
            parts.append(Floor(Prior(0.5 * lowest, lowest), bool(self.settings.noise_floor)))
        if q < _HIGHEST_LIQUID_Q:
            parts.append(LiquidDamping())
        model = replace(stated.model, added=tuple(parts))  # with the aliasing that was found
        return attempt(lambda: stated.refitted(model, stated.selection, values))

    def _gain(self, f0: float, bandwidth: float) -> SmoothGain:
        """No spectrum can tell the gain at the peak itself, so it is taken as 1 there."""
        band, (start, stop) = self.stated.fitted_hz, self.stated.selection.span
        corner_hz = max(bandwidth * f0, bandwidth * band[1] / 3)
        values = (stop - start) * self.spectrum.counts.n_sum
        return SmoothGain(band, corner_hz, corner_hz, values, unity_hz=f0)

    def unseen(self, chosen: Trial) -> list[Array]:
        """A tone on the peak that the spectrum hints at, but too faintly for it to be masked."""
        groups, (low, high) = chosen.plan.groups, self.core(chosen)
        starts, stops = groups.starts, groups.stops
        at = (starts + stops)[(low < groups.f) & (groups.f < high), None] / 2 - 0.5
        if not len(at):
            return []
        edges = (np.array([starts, stops])[:, None] - 0.5 - at) / _LINE_BINS
        shapes = np.diff(ndtr(edges), axis=0)[0] / groups.width
        sizes, scores = chosen.evidence(shapes)
        best = int(np.argmax(scores))
        if not scores[best] > _HINT_OF_TONE:
            return []
        # The evidence is for cube roots, and the closed form weights high bins by their square.
        excess = (1 + shapes[best] * scores[best] / sizes[best] / 3) ** 3 - 1
        weight = 1 + excess if chosen.plan.method == "closed_form" else 1
        return [chosen.shape.linear.shift(excess * weight)]

    def doubts(self, chosen: Trial) -> list[Finding]:
        """Without a maximum, the free parts could shape any corner into such a lever."""
        if chosen.model.has(SmoothGain) and chosen.values["Q"] < _LEAST_Q:
            return [warning("misfit.unusual")]
        return super().doubts(chosen)

    def core(self, trial: Trial) -> Band:
        f0 = trial.values["f0"]
        reach = f0 * min(_CORE_WIDTHS / trial.values["Q"], 0.4)
        return f0 - reach, f0 + reach

    def repairs(self, trial: Trial) -> Iterator[Repair]:
        yield from super().repairs(trial)
        f0, (low, top), core = trial.values["f0"], trial.plan.fitted_hz, self.core(trial)
        yield self.with_gain(4, trial, self._gain(f0, _LOW_BANDWIDTH))
        if self.settings.fit_range_hz:
            return
        for band in ((f0 - _KEPT_SHARE * (f0 - low), top), (low, f0 + _KEPT_SHARE * (top - f0))):
            if band[0] < core[0] and band[1] > core[1]:
                yield Repair(10, trial.model, self.cut(trial.plan.selection, *band))
