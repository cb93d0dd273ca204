"""Finds the sample interval and the gaps in time stamps, which may be rounded or jittery."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from livecal_drivers.readers.table import Floats

Flags = NDArray[np.bool_]

_ODD_STEP = 0.45  # of the usual step: a lost row lengthens a step by one
_LONGEST_ROUNDED_STEP = 2.5  # in usual steps
_JITTER_SHARE = 0.005
_MOST_JUMPS = 0.05  # of all steps, unless each skips a whole number of rows
_OFF_THE_GRID = 0.3  # of a step
_FEWEST_CELL_ROWS, _LONGEST_BEAT_ROWS = 32, 1024
_RATE_TOLERANCE = 0.02
_LONGEST_SHORT_GAP = 20  # rows
_LONGEST_WRAP = 256  # rows; a gap at each end of a longer count costs little


@dataclass(frozen=True)
class Spacing:
    """The interval between rows, in the stamps' unit."""

    step: float
    uncertainty: float  # relative


def find_spacing(stamps: Floats) -> Spacing | None:
    """A straight line through each unbroken run of finite `stamps`; None if they are uneven."""
    if len(stamps) < 3:
        return None
    jumps, _ = _jumps(stamps)
    rough = _fit(stamps, jumps)
    if rough is None:
        return None
    odd_jumps = jumps & ~_on_the_grid(np.diff(stamps), rough.step)
    if odd_jumps.sum() > max(2, _MOST_JUMPS * len(jumps)):
        return None
    jumps, doubtful = find_gaps(stamps, rough.step)
    return _fit(stamps, jumps | doubtful[1:]) if doubtful.mean() < 0.8 else None


def counting_step(counts: Floats) -> float | None:
    """The step of a counter, which unlike a clock is exact: any other step is a gap."""
    steps = np.diff(counts)
    if len(steps) < 2 or np.any(counts % 1):
        return None
    values, times = np.unique(steps, return_counts=True)
    step = float(values[times.argmax()])
    return step if step > 0 and np.mean((steps > 0) & (steps % step != 0)) <= _MOST_JUMPS else None


def starts_over(counts: Floats) -> bool:
    """Whether it counts up, and falls only from near its top to near its bottom."""
    steps = np.diff(counts)
    falls = steps[steps < 0]
    if not 0 < len(falls) < len(steps) / 4 or np.mean(steps == 0) > _MOST_JUMPS:
        return False
    rising = np.cumsum(steps[steps > 0])
    is_sawtooth = np.median(falls) < -np.ptp(counts) / 2 and not np.any(counts % 1)
    return bool(is_sawtooth) and counting_step(rising) is not None


def wrap_of(counts: Floats, step: float) -> float:
    """The power of two at which a short counter wraps, or 0. Any other fall may be a new take."""
    steps = np.diff(counts)
    if not np.any(steps < 0) or counts.min() < 0:
        return 0.0
    wrap = 2.0 ** math.ceil(math.log2(max(counts.max(), 2)))
    wrap *= 2 if counts.max() - counts.min() >= wrap else 1
    return wrap if wrap / step <= _LONGEST_WRAP and steps.min() + wrap == step else 0.0


def lost_share(stamps: Floats, step: float) -> float:
    """The share of rows that are missing in short gaps, if rows should come every `step`."""
    steps = np.diff(stamps) / step
    short = steps[(steps >= 0) & (steps < _LONGEST_SHORT_GAP)]
    if len(short) < 0.5 * len(steps) or not len(short) or np.mean(short > 1.5) < _JITTER_SHARE:
        return 0.0
    return max(0.0, 1 - len(short) / float(short.sum()))


def find_gaps(stamps: Floats, step: float) -> tuple[Flags, Flags]:
    """Which steps between rows are gaps, and which rows lie around a gap that rounding hides.

    Rounded stamps stay within a band around the true time. Lost rows shift that band.
    """
    jumps, band = _jumps(stamps)
    doubtful = np.zeros(len(stamps), dtype=bool)
    if band:
        drift = np.concatenate([[0.0], np.cumsum(np.where(jumps, 0.0, np.diff(stamps) - step))])
        # A cell must be long enough for rounding to take the stamps across the whole band.
        beat = 1 / max(abs(math.remainder(step / band, 1)), 1 / _LONGEST_BEAT_ROWS)
        size = max(_FEWEST_CELL_ROWS, math.ceil(2 * band / step), math.ceil(beat))
        starts = np.arange(0, len(drift), size)
        low, high = np.minimum.reduceat(drift, starts), np.maximum.reduceat(drift, starts)
        spread = np.maximum(high[1:], high[:-1]) - np.minimum(low[1:], low[:-1])
        # A jump's own rounding is unknown, so the band may shift there too.
        broken = np.add.reduceat(np.append(False, jumps), starts) > 0
        shifted = (spread > band * 1.002 + step / 2) & ~broken[1:] & ~broken[:-1]
        for start in starts[:-1][shifted]:
            doubtful[start : start + 2 * size] = True
    return jumps, doubtful


def other_step(stamps: Floats, step: float) -> float | None:
    """The interval in a stretch of `stamps` that clearly runs at another rate than `step`."""
    for part in np.array_split(stamps, max(1, min(8, len(stamps) // 256))):
        found = find_spacing(part) if len(part) >= 256 else None
        if found and abs(found.step / step - 1) > _RATE_TOLERANCE + 30 * found.uncertainty:
            return found.step
    return None


def simplest(value: float, uncertainty: float) -> float:
    """The number with the fewest digits within a relative `uncertainty` of `value`."""
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 13))
    return next((r for r in rounded if abs(r / value - 1) <= max(uncertainty, 1e-10)), value)


def _jumps(stamps: Floats) -> tuple[Flags, float]:
    """The steps that rounding or jitter cannot explain, and how far those move a stamp."""
    steps = np.diff(stamps)
    jumps, band = _jumps_among(steps)
    if not jumps.any():
        return jumps, band
    # With a fixed number of significant digits, rounding coarsens at each power of the base.
    magnitude = np.log(np.maximum(np.abs(stamps[1:]), 1e-300))
    for base in (10, 2):
        cuts = 1 + np.flatnonzero(np.diff(np.floor(magnitude / math.log(base) + 1e-12)))
        for start, stop in pairwise([0, *cuts, len(steps)]):
            if stop - start >= 2 * _FEWEST_CELL_ROWS and jumps[start:stop].any():
                own_jumps, own_band = _jumps_among(steps[start:stop])
                if own_band:
                    jumps[start:stop] &= own_jumps
                    band = max(band, own_band)
    return jumps, band


def _jumps_among(steps: Floats) -> tuple[Flags, float]:
    if not len(steps):
        return np.zeros(0, dtype=bool), 0.0
    usual = _usual(steps)
    if usual <= 0:  # a clock that ticks more slowly than the rows come
        ticks = steps[steps > 0]
        if not len(ticks):
            return steps < 0, 0.0
        jumps = (steps < 0) | (steps > 1.5 * float(np.quantile(ticks, 0.25, method="lower")))
        return jumps, float(steps[~jumps].max())
    far = (steps < 0) | (steps > _LONGEST_ROUNDED_STEP * usual)
    odd = ~far & (np.abs(steps - usual) > _ODD_STEP * usual)
    if odd.any() and (grid := _rounding_grid(steps, odd, usual)):
        return far | (np.abs(steps - usual) > 1.5 * grid), grid
    if min(np.mean(odd & (steps < usual)), np.mean(odd & (steps > usual))) > _JITTER_SHARE:
        return far, float(np.ptp(steps[~far]))
    return far | odd, 0.0


def _rounding_grid(steps: Floats, odd: Flags, usual: float) -> float:
    """Rounding makes odd steps at regular distances, each off by a decimal or binary digit."""
    distances = np.diff(np.flatnonzero(odd))
    if len(distances) < 3 or np.mean(np.abs(distances - np.median(distances)) <= 1) < 0.8:
        return 0.0
    grid = _middle(np.abs(steps[odd] - usual))
    powers = (math.log10(grid), math.log2(grid))
    return grid if any(abs(power - round(power)) < 0.01 for power in powers) else 0.0


def _usual(steps: Floats) -> float:
    """The median, unless most rows are lost. The shortest step is then still the commonest."""
    middle, low = _middle(steps), float(np.quantile(steps, 0.1, method="lower"))
    if not 0 < low < middle / (1 + _ODD_STEP) or np.mean(_on_the_grid(steps, low)) < 0.8:
        return middle
    near_low, near_middle = (np.abs(steps - step) < _OFF_THE_GRID * low for step in (low, middle))
    return _middle(steps[near_low]) if near_low.sum() > near_middle.sum() else middle


def _on_the_grid(steps: Floats, step: float) -> Flags:
    rows = steps / step
    return (rows > 0.5) & (np.abs(rows - np.round(rows)) < _OFF_THE_GRID)


def _middle(values: Floats) -> float:
    return float(np.quantile(values, 0.5, method="lower"))


def _fit(stamps: Floats, breaks: Flags) -> Spacing | None:
    """Least squares with one slope, and an offset for each run between `breaks`."""
    run = np.concatenate([[0], np.cumsum(breaks)])
    used, steps = np.arange(len(stamps)), np.diff(stamps)
    ticks = np.flatnonzero((steps > 0) & ~breaks)
    slow_clock = (
        0 < len(ticks) < np.sum(~breaks) / 4 and steps[ticks].max() < 3 * steps[ticks].min()
    )
    if slow_clock:  # a clock that ticks more slowly than rows come is right only at its ticks
        used = 1 + ticks
    run, counts = np.unique(run[used], return_inverse=True, return_counts=True)[1:]
    rows, times = (
        values - (np.bincount(run, values) / counts)[run]
        for values in (used.astype(np.float64), stamps[used] - stamps[0])
    )
    leverage = float(np.sum(rows * rows))
    step = float(np.sum(rows * times)) / leverage if leverage else 0.0
    if step <= 0:
        return None
    rows_off = float(np.sqrt(np.mean((times / step - rows) ** 2)))
    return Spacing(step, 3 * max(rows_off, 0.3 if slow_clock else 0.0) / math.sqrt(leverage))
