"""Cuts a channel's samples into segments of one length, and gathers them in an epoch."""

from typing import cast

import numpy as np

from livecal.estimation.spectrum.segments import Beside, Segmenter
from livecal.estimation.spectrum.windows import make_window
from livecal.estimation.stream.changes import LEAST_SPECTRA, Change
from livecal.estimation.stream.epoch import Epoch
from livecal.physics.quantities import Array
from livecal.settings import Settings

PATIENCE_S = 0.8  # what passes sooner is a disturbance, and what lasts so long is a change
_LARGEST_SAMPLE = 1e60  # beyond this a squared spectrum could overflow

_Extremes = tuple[float, float]


class Gatherer:
    def __init__(
        self,
        settings: Settings,
        rate: float,
        length: int,
        number: int,
        reason: str | None,
        patience_s: float = PATIENCE_S,
    ) -> None:
        """`number` and `reason` are the epoch's."""
        window = make_window(settings.window, length)
        self.length, self.hop = length, window.hop
        patience = max(round(patience_s * rate / window.hop), LEAST_SPECTRA + 1)
        self.epoch = Epoch(settings, rate, window, patience, number, reason)
        self.spectra = 0  # those that were left out as disturbed included
        self._position = 0
        self._segments = Segmenter(length, window.hop)
        self._beside: dict[str, Segmenter] = {}
        self._overlap_extremes: _Extremes | None = None

    @property
    def missing(self) -> int:
        """Samples still needed for the next segment."""
        return self._segments.missing

    def take(self, samples: Array, beside: Beside) -> Change | None:
        """Take at most `missing` samples. Returns a change of the signal, if one just showed.

        With `auto_reset`, `epoch` is then a new one.
        """
        self._position += len(samples)
        if beside.keys() != self._beside.keys():  # all segments must start together
            self.mark_gap(0)
            self._beside = {name: Segmenter(self.length, self.hop) for name in beside}
        others = {name: self._beside[name].fill(each) for name, each in beside.items()}
        segment = self._segments.fill(samples)
        extremes = None if segment is None else self._extremes(segment)
        if extremes is None:  # else they are all finite
            self.epoch.nonfinite_samples += int(np.count_nonzero(~np.isfinite(samples)))
        if segment is None:
            return None
        change = self._add(segment, extremes, cast(Beside, others))
        for segments in (self._segments, *self._beside.values()):
            segments.advance()
        return change

    def mark_gap(self, lost_samples: int) -> None:
        self._position += lost_samples
        for segments in (self._segments, *self._beside.values()):
            segments.clear()
        self._overlap_extremes = None

    def _add(self, segment: Array, extremes: _Extremes | None, beside: Beside) -> Change | None:
        epoch = self.epoch
        if extremes is None or not all(map(_extremes_of, beside.values())):
            self._overlap_extremes = None
            epoch.drop()
            return None
        self.spectra += 1
        change = epoch.add(segment, extremes, beside, self._position)
        if change and epoch.settings.auto_reset:
            self.epoch = epoch.successor(change, segment)
        elif change:
            epoch.go_on_through(change)
        return change

    def _extremes(self, segment: Array) -> _Extremes | None:
        """Only the samples that are new in this segment are searched."""
        older = fresh = _extremes_of(segment[-self.hop :])
        if self.hop < self.length:
            older = self._overlap_extremes or _extremes_of(segment[: -self.hop])
            self._overlap_extremes = fresh
        return older and fresh and (min(older[0], fresh[0]), max(older[1], fresh[1]))


def _extremes_of(samples: Array) -> _Extremes | None:
    """None if a sample is not finite, or too large."""
    low, high = float(np.minimum.reduce(samples)), float(np.maximum.reduce(samples))
    return (low, high) if low > -_LARGEST_SAMPLE and high < _LARGEST_SAMPLE else None
