"""The models that are tried for a cantilever."""

import math
from collections.abc import Iterator
from dataclasses import replace

from livecal.estimation.choice.search import Repair, Search
from livecal.estimation.choice.trial import Fits, Trial, attempt
from livecal.estimation.fitting.fit import Fit
from livecal.estimation.models.part import Part, Prior, Values
from livecal.estimation.models.parts.floor import Floor
from livecal.estimation.models.parts.liquid_damping import LiquidDamping
from livecal.estimation.models.parts.slow_noise import Flicker
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.estimation.spectrum.selection import Selection

_BROADEST_IN_AIR = 20  # Q. A narrower peak is too narrow for its damping to change across it
_LEAST_WIDTHS = 1.5  # on each side, when the range is cut


class CantileverSearch(Search):
    def suffices(self, stated: Trial) -> Fits:
        if stated.values["Q"] > _BROADEST_IN_AIR:
            return Fits.YES
        return stated.does_without(stated.shape.linear.under(LiquidDamping()))

    def general(self) -> Trial | None:
        pilot, selection = self.stated.pilot, self.stated.selection
        if not isinstance(pilot, Fit):
            return None
        values = self.stated.model.named(pilot.theta)
        f0, q = values["f0"], values["Q"]
        lowest = float(self.stated.groups.means(self.spectrum).min())
        parts: list[Part] = [
            self._gain(selection, values),
            Flicker.usual(lowest + values["D"] / (math.pi * f0 * q) ** 2, f0),
        ]
        if self.settings.noise_floor is not False:
            parts.append(Floor(Prior(0.5 * lowest, lowest)))
        if q < _BROADEST_IN_AIR:
            parts.append(LiquidDamping())
        model = replace(self.stated.model, added=tuple(parts))
        return attempt(lambda: self.stated.refitted(model, selection, values))

    def _gain(self, selection: Selection, values: Values) -> SmoothGain:
        """No spectrum can tell the gain at the peak itself, so it is taken as 1 there."""
        low, top = self.spectrum.f[[selection.span[0], selection.span[1] - 1]].tolist()
        count = (selection.span[1] - selection.span[0]) * self.spectrum.counts.n_sum
        corner_hz = max(2 * top, 5 * values["f0"])
        return SmoothGain((low, top), corner_hz, corner_hz, 0.2 / math.sqrt(count), values["f0"])

    def repairs(self, trial: Trial) -> Iterator[Repair]:
        yield from super().repairs(trial)
        if self.settings.fit_range_hz:
            return
        f0, (low, top) = trial.values["f0"], trial.plan.fitted_hz
        least = _LEAST_WIDTHS * f0 / max(trial.values["Q"], 3)
        for band in ((f0 - 0.6 * (f0 - low), top), (low, f0 + 0.6 * (top - f0))):
            if min(f0 - band[0], band[1] - f0) > least:
                shorter = replace(trial.plan.selection, span=self.spectrum.span(band))
                yield Repair(10, trial.model, shorter)
