"""Notices that the signal has changed, by comparing recent segments with the earlier ones.

Power is summed over frequency bands, and the bands are added up in various ways ("pools"). While
nothing changes, a pool's recent power over its earlier power follows an F distribution. That is
tested for several lengths of "recent". No model is involved, so it works even if the fit fails.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from livecal.estimation.spectrum.averaged import Spectrum, clipped
from livecal.estimation.spectrum.groups import Groups, edges
from livecal.estimation.spectrum.running import RunningSpectrum
from livecal.estimation.spectrum.selection import Selection
from livecal.physics.quantities import Array

_LOOK_BACKS = np.array([1, 2, 4, 6, 8, 14, 32, 64, 128, 256, 511])
_HISTORY = 1024  # segments
_BAND_STEP = 0.3  # in ln f
_FALSE_ALARMS_PER_HOUR = 0.1  # while an epoch is young
# An old epoch has more to lose by a false alarm, and a sharper reference to find a true one with.
_YOUNG, _MOST_CAUTION = 32, 100
_INDEPENDENT_TESTS = 40  # for each segment, roughly; pools and look-backs overlap
_TINY = 1e-30  # keeps the logarithm finite when the signal stops
_WORTH_JUDGING = 0.75  # of the limit
_LEAST_VALUES = 8  # with fewer in a test, its tail is too unlike the F distribution's


@dataclass(frozen=True)
class Change:
    ratio: float
    low_hz: float
    high_hz: float

    def __str__(self) -> str:
        size = (
            f"rose {self.ratio:.3g}-fold"
            if self.ratio > 3
            else f"{'rose' if self.ratio > 1 else 'fell'} by {abs(self.ratio - 1):.0%}"
        )
        return f"the power from {self.low_hz:.5g} to {self.high_hz:.5g} Hz {size}"


class ChangeDetector:
    def __init__(self, running: RunningSpectrum, selection: Selection, rate_hz: float) -> None:
        """What `running` already holds becomes the first stretch of history."""
        spectrum = running.spectrum()
        self.selection = selection
        cuts = edges(spectrum, selection.span, selection.peak, _BAND_STEP, least=4)
        excluded = clipped(selection.excluded, selection.span)
        self._bands = Groups(spectrum, cuts, excluded)
        self._window = running.window
        # With forgetting, what is forgotten anyway is no ground for a reset.
        memory = math.inf if running.decay == 1 else 1 / (1 - running.decay)
        self._look_backs = _LOOK_BACKS[np.less_equal(_LOOK_BACKS, memory)]
        self._reach = int(min(2 * memory, _HISTORY // 2)) if memory < math.inf else None
        self._first = self._count = max(round(running.weight), 1)
        self._totals = np.zeros((_HISTORY, len(self._bands)))  # cumulative, in a ring
        mean = self._bands.totals(spectrum.power) / running.weight
        self._totals[self._count % _HISTORY] = mean * self._count
        self._members = _pools(self._bands.f, soft=selection.peak is None)
        per_hour = 3600 * rate_hz / running.window.hop
        self._chance = _FALSE_ALARMS_PER_HOUR / (2 * _INDEPENDENT_TESTS * max(per_hour, 2e4))
        self.reweigh(spectrum)

    def reweigh(self, spectrum: Spectrum) -> None:
        """Weigh each band by its independent values. A band dominated by a line has only one."""
        caution = min(max(self._count / _YOUNG, 1), _MOST_CAUTION)
        self._limit = -ndtri(self._chance / caution)
        power = spectrum.power / spectrum.power[slice(*self.selection.span)].max()
        totals = self._bands.totals(power)
        squares = self._bands.totals(power * power) / (1 + 1 / spectrum.counts.n_bin)
        values = np.minimum(totals**2 / squares, self._bands.width)
        members = self._members
        self._values = (values @ members) ** 2 / (values @ members**2)
        self._pool = members * (values / self._bands.totals(spectrum.power))[:, None]
        per_segment = self._values * (self._independent(_HISTORY) / _HISTORY)
        tested = self._independent(self._look_backs)[:, None] * self._values >= _LEAST_VALUES
        self._weights = tested * per_segment / (_WORTH_JUDGING * self._limit) ** 2

    def see(self, periodogram: Array) -> Change | None:
        totals, count = self._totals, self._count + 1
        now = totals[count % _HISTORY]
        np.add(totals[self._count % _HISTORY], self._bands.totals(periodogram), out=now)
        self._count = count
        backs = self._look_backs
        if count - self._first < backs[-1]:
            backs = backs[backs <= count - self._first]
        spans = count - backs
        earlier = totals.take(spans, axis=0, mode="wrap")
        recent = (now - earlier).dot(self._pool)
        if self._reach and spans[-1] - self._reach >= self._first:
            earlier -= totals.take(spans - self._reach, axis=0, mode="wrap")
            spans = np.full(len(backs), self._reach)
        lengths = spans / backs
        ratio = (recent + _TINY) / earlier.dot(self._pool)
        ratio *= lengths[:, None]
        # A rough z from the logarithm spares most segments the exact one.
        rough = np.log(ratio)
        rough *= rough
        rough *= self._weights[: len(backs)]
        rough *= (spans / (lengths + 1))[:, None]
        return self._judge(ratio, backs, spans) if rough.max() > 1 else None

    def _judge(self, ratio: Array, backs: np.ndarray, spans: np.ndarray) -> Change | None:
        """Paulson's normal approximation to the F distribution."""
        recent, earlier = (self._independent(m)[:, None] * self._values for m in (backs, spans))
        a, b, root = 1 / (9 * recent), 1 / (9 * earlier), np.cbrt(ratio)
        z = np.abs((1 - b) * root - (1 - a)) / np.sqrt(a + b * root**2)
        # Tapered segments weigh their samples unequally, which fattens the tail of a short sum.
        fewer = np.minimum(recent, earlier)
        z /= 1 + 0.5 / np.sqrt(fewer)
        z[fewer < _LEAST_VALUES] = 0
        back, column = np.unravel_index(np.argmax(z), z.shape)
        if not z[back, column] > self._limit:
            return None
        pooled = self._bands.f[self._members[:, column] >= 0.5]
        return Change(float(ratio[back, column]), float(pooled[0]), float(pooled[-1]))

    def _independent(self, segments: Any) -> Any:
        """n_sum of that many consecutive segments: a number, or an array of them."""
        return self._window.counts(segments, segments, segments - 1).n_sum


def _pools(f: Array, soft: bool) -> Array:
    """Each band's weight (rows) in each pool: all below a frequency, all above one, an octave.

    A `soft` pool fades out as a Lorentzian does, which is how a change of fc shows.
    """
    index, cuts = np.arange(len(f))[:, None], np.arange(0, len(f), 2)
    below = 1 / (1 + (f[:, None] / f[cuts]) ** 2) if soft else index <= cuts
    return np.hstack([below, index >= cuts, abs(index - cuts) <= 1]).astype(float)
