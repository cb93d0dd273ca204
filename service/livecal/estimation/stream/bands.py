"""Compares two sets of segments by their power in a few dozen bands. No model is involved.

The bands are added up in various ways ("pools"). While nothing changes, a pool's power follows
a gamma distribution, and the likelihood ratio for two sets of segments gives a chi-squared with
one degree of freedom. Every comparison here is stated as that chi-squared.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from livecal.estimation.catalogue import FitFailed
from livecal.estimation.lazy import cached_property
from livecal.estimation.models.model import KINDS
from livecal.estimation.spectrum.averaged import Span, Spectrum, bins_in, clipped
from livecal.estimation.spectrum.drive import bins_near, find_drive, masked_by
from livecal.estimation.spectrum.groups import Groups, Peak, edges
from livecal.estimation.spectrum.selection import LEAST_BINS
from livecal.estimation.stream.average import Average
from livecal.estimation.stream.history import Block, segments_in
from livecal.estimation.stream.yardstick import Yardstick, make_yardstick
from livecal.physics.quantities import Array
from livecal.settings import Settings

# Among the bands, and among the pools: the layout's own, the drive's, and last the spread's.
THERMAL, DRIVE, MEASURED = slice(-2), -2, slice(-1)
_BAND_STEP = 0.3  # in ln f
_TINY = 1e-30  # keeps a logarithm finite when the signal stops
_BLURRED_BINS = 16  # on each side of a peak that is not resolved
_SPREAD_VALUES = 90  # so that a twofold spread of the samples stands out
_STAGE_VALUES = 400  # so that a stage channel that moves a tenth less stands out
_DRIVE_CAUTION = 1.1  # the noise under the drive is known only roughly
_CLEAR_DRIVE = 12  # independent values: noise alone gives about 3
_TIMES = attrgetter("start", "stop", "segments")


class Level(NamedTuple):
    """The mean of `Bands.totals` over some segments. With arrays of them, one a row."""

    mean: Array
    segments: Any


class Times(NamedTuple):
    """For each of some blocks: where it starts and stops, in samples, and its segments."""

    starts: tuple[int, ...]
    stops: tuple[int, ...]
    segments: tuple[int, ...]


class Table(NamedTuple):
    """Some blocks without their spectra, the oldest first: all that the detectors need of them."""

    totals: Array  # a row of `Bands.totals` for each
    times: Times


@dataclass(frozen=True)
class Layout:
    """Which bins are watched."""

    groups: Groups
    peak: Peak | None
    drive: slice | None  # the bins of a drive whose amplitude was stated, and so must hold
    drive_hz: float
    model: str
    resolved: bool  # the corner or peak is within the groups


def find_layout(average: Average, settings: Settings, ignored: list[Span]) -> Layout | None:
    """None if there is too little to watch."""
    spectrum, kind = average.tapered(), KINDS[settings.model]
    if not spectrum.power.min() > 0:
        return None
    left_out = [spectrum.span(band) for band in settings.exclude_hz] + ignored
    span, peak, resolved = kind.allowed_span(spectrum, settings), None, False
    with suppress(FitFailed):  # else all is watched, so as to notice a resonance when it comes
        chosen = kind.select(spectrum, settings.model_copy(update={"auto_exclude": False}), [])
        resolved = not any(finding.code == "under_resolved" for finding in chosen.findings)
        if resolved:
            span, peak = chosen.span, chosen.peak
        elif chosen.peak:  # its power rises and falls over many segments
            centre = spectrum.nearest(chosen.peak.centre_hz)
            left_out.append((centre - _BLURRED_BINS, centre + _BLURRED_BINS))
    driven = None
    with suppress(FitFailed):
        drive = find_drive(settings, average.stage())
        left_out += masked_by(drive, spectrum)
        driven = bins_near(spectrum, settings.drive_hz) if settings.drive_hz else None
    left_out = clipped(left_out, span)
    if span[1] - span[0] - bins_in(left_out) < LEAST_BINS:
        return None
    groups = Groups(spectrum, edges(spectrum, span, peak, _BAND_STEP, least=4), left_out)
    return Layout(groups, peak, driven, settings.drive_hz or 0, settings.model, resolved)


class Bands:
    """After the bands of the layout come two more: the drive's peak, and the spread of the samples.

    With a stage channel, its power stands for the drive's peak. The spread shows a glitch at the
    very end of a segment, which the taper hides from the spectrum.
    """

    def __init__(self, layout: Layout, average: Average, like: Block | None = None) -> None:
        """Each band is weighed by its independent values, in the average or in the block `like`.
        A band that a line dominates has only one."""
        self.layout, self._average, groups = layout, average, layout.groups
        spectrum = average.tapered(like)
        power = spectrum.power / spectrum.power.max()
        totals = groups.totals(power)
        squares = groups.totals(power * power) / (1 + 1 / spectrum.counts.n_bin)
        values = np.clip(totals**2 / squares, 1, groups.width)
        of_drive = _STAGE_VALUES if average.has_stage else _drive_values(spectrum, layout.drive)
        self.values = np.append(values, [of_drive, _SPREAD_VALUES])
        self._density = totals / groups.width
        self._members = members = _pools(groups.f, soft=layout.peak is None)
        self._pool_sigmas = np.sqrt(self.values @ members**2) / (self.values @ members)
        usual = np.append(totals * spectrum.power.max(), [1, 1])
        self._pool = members * (self.values / usual)[:, None]
        self.independent = average.tapered_window.independent

    @cached_property
    def yardstick(self) -> Yardstick | None:
        """None where no corner or peak shows."""
        layout = self.layout
        if not layout.resolved:
            return None
        kind, groups = KINDS[layout.model], layout.groups
        return make_yardstick(kind, groups.f, self._density, self.values[MEASURED], layout.peak)

    def totals(self, block: Block) -> Array:
        """The power in each band, summed over the block's segments."""
        if block.layout is not self.layout:
            power, drive = block.powers[self._average.tapered_row], self.layout.drive
            block.bands = totals = np.empty(len(self.values))
            totals[THERMAL] = self.layout.groups.totals(power)
            totals[DRIVE:] = power[drive].sum() if drive else block.segments, block.spread
            if self._average.has_stage:
                totals[DRIVE] = block.powers[-1].sum(dtype=float) + _TINY * block.segments
            block.layout = self.layout
        return block.bands

    @property
    def shows_drive(self) -> bool:
        """One whose amplitude was stated."""
        return bool(self.layout.drive and self.values[DRIVE] > _CLEAR_DRIVE)

    def level(self, blocks: Sequence[Block]) -> Level:
        if (segments := segments_in(blocks)) == 1:
            return Level(self.totals(blocks[0]), 1)
        return Level(np.add.reduce(self._rows(blocks)) / segments, segments)

    def table(self, blocks: Sequence[Block]) -> Table:
        return Table(self._rows(blocks), Times(*zip(*map(_TIMES, blocks), strict=True)))

    def _rows(self, blocks: Sequence[Block]) -> Array:
        layout = self.layout
        rows = [b.bands if b.layout is layout else self.totals(b) for b in blocks]
        return np.concatenate(rows).reshape(len(rows), -1)

    def by_pool(self, one: Level, other: Level, tolerance: float = 0.0) -> Array:
        """The chi-squared for each pool; 0 if its power differs by less than `tolerance`."""
        ratio = _ratio(one.mean.dot(self._pool), other.mean.dot(self._pool))
        differences = self._chi_squared(ratio, one, other, self._pool_sigmas)
        return differences * (abs(ratio - 1) > tolerance) if tolerance else differences

    def stands_out(self, one: Level, other: Level, least: float, tolerance: float) -> bool:
        """Whether `by_pool` exceeds `least` in any pool."""
        # Most segments pass this quicker test. For powers a factor 1 + x apart, the chi-squared
        # is at most (x / sigma)^2, with the sigma of `one` alone.
        ours, theirs = one.mean.dot(self._pool), other.mean.dot(self._pool)
        reach = math.sqrt(least / self.independent(one.segments)) * self._pool_sigmas
        if (abs(ours - theirs) < reach * np.minimum(ours, theirs)).all():
            return False
        return bool(self.by_pool(one, other, tolerance).max() > least)

    def lasting(self, one: Level, other: Level) -> Any:
        """The greatest chi-squared, without the spread's, which is too rough for long sums."""
        return np.maximum.reduce(self.by_pool(one, other)[..., MEASURED], axis=-1)

    def overall(self, one: Level, other: Level) -> tuple[Array, Array]:
        """For each row, the relative change that the bands share, and its standard deviation."""
        values = self.values[THERMAL]
        ratios = _ratio(one.mean[:, THERMAL], other.mean[:, THERMAL])
        spread = 1 / self.independent(one.segments) + 1 / self.independent(other.segments)
        return ratios.dot(values) / values.sum() - 1, np.sqrt(spread[:, 0] / values.sum())

    def by_band(self, one: Level, other: Level) -> Array:
        """The difference in each band of the layout, in standard deviations, with its sign."""
        ratio = _ratio(one.mean, other.mean)
        sizes = np.sqrt(np.abs(self._chi_squared(ratio, one, other, self.values**-0.5)))
        signed: Array = np.copysign(sizes, ratio - 1)[THERMAL]
        return signed

    def _chi_squared(self, ratio: Array, one: Level, other: Level, sigmas: Array) -> Array:
        """`sigmas` are relative, for one independent spectrum."""
        a, b = self.independent(one.segments), self.independent(other.segments)
        both = a + b
        gain: Array = np.log1p(a / both * (ratio - 1))
        gain *= 2 * both
        gain -= 2 * a * np.log(ratio)
        # Tapered segments weigh their samples unequally, which fattens the tail of a short sum.
        sigma = sigmas + sigmas * sigmas * (0.5 * np.minimum(a, b) ** -0.5)
        gain /= sigma * sigma
        return gain

    def spans(self, chosen: np.ndarray) -> list[Span]:
        groups = self.layout.groups
        return list(zip(groups.starts[chosen].tolist(), groups.stops[chosen].tolist(), strict=True))

    def describe(self, after: Level, before: Level) -> str:
        """The clearest difference, in words."""
        column = int(np.argmax(self.by_pool(after, before)[MEASURED]))
        ratio = float(_ratio(after.mean @ self._pool, before.mean @ self._pool)[column])
        size = f"{'rose' if ratio > 1 else 'fell'} by {abs(ratio - 1):.0%}"
        size = f"rose {ratio:.3g}-fold" if ratio > 3 else size
        pooled = self.layout.groups.f[self._members[THERMAL, column] >= 0.5]
        if not len(pooled):
            return f"the power of the drive's peak {size}"
        return f"the power from {pooled[0]:.5g} to {pooled[-1]:.5g} Hz {size}"


def _ratio(one: Array, other: Array) -> Array:
    """Finite and above zero, even where a signal has stopped."""
    least = (one + other) * _TINY + 1e-300
    return (one + least) / (other + least)


def _drive_values(spectrum: Spectrum, near: slice | None) -> float:
    """1 / relative variance of a steady peak's power, which the noise under it alone moves."""
    if near is None:
        return 1.0
    total, bins = float(spectrum.power[near].sum()), near.stop - near.start
    sides = spectrum.power[max(near.start - 16, 0) : near.start], spectrum.power[near.stop :][:16]
    noise = float(np.mean([np.median(side) for side in sides if len(side)]))
    noise = min(max(noise, 1e-12 * total), total / bins)
    return max(total / (2 * noise * _DRIVE_CAUTION), 1.0) if noise > 0 else 1.0


def _pools(f: Array, soft: bool) -> Array:
    """Each band's weight (rows) in each pool: all below a frequency, all above one, an octave.

    A `soft` pool fades out as a Lorentzian does, which is how a change of fc shows. The drive and
    the spread are pools of their own.
    """
    index, cuts = np.arange(len(f))[:, None], np.arange(0, len(f), 2)
    below = 1 / (1 + (f[:, None] / f[cuts]) ** 2) if soft else index <= cuts
    members = np.zeros((len(f) + 2, 3 * len(cuts) + 2))
    members[THERMAL, THERMAL] = np.hstack([below, index >= cuts, abs(index - cuts) <= 1])
    members[DRIVE:, DRIVE:] = np.eye(2)
    return members
