"""Streams columns of a table as evenly spaced samples, with every gap marked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from livecal_drivers.protocol import Notice
from livecal_drivers.readers import rates, timing
from livecal_drivers.readers.columns import Column
from livecal_drivers.readers.errors import FileError, blaming, option, quoted
from livecal_drivers.readers.facts import Fact
from livecal_drivers.readers.table import Chunk, Floats, Table
from livecal_drivers.readers.units import seconds_per

_STAMPS_FOR_THE_RATE = 2**18
_STAMPS_KEPT = 2**14  # of the previous block, to judge the next one's by
_IGNORE_AXIS = f"to ignore that column, give 'none' for {option('time_column')} and the rate"


@dataclass(frozen=True)
class Axis:
    """The column that says when each row was taken."""

    index: int
    column: Column
    may_be_seconds: bool  # where it has no unit


class Series:
    """Columns that were sampled together. Made by `Recording.series`."""

    def __init__(
        self,
        path: object,
        table: Table,
        indices: Sequence[int],
        axis: Axis | None,
        given: float | None,
    ) -> None:
        self._path, self._table, self._indices = path, table, list(indices)
        self._axis: Axis | None = None
        self._step = 0.0
        fields = [table.fields[index] for index in indices]
        stated = [fact for field in fields for fact in field.facts if fact.kind == "rate"]
        missing = "the file does not give its sample rate"
        notices = list(table.notices)
        if axis:
            from_axis, missing = self._adopt(axis, stated, given)
            if from_axis and not axis.column.unit and not stated and given is None:
                message = (
                    f"The time column {quoted(axis.column.name)} has no unit and was read as "
                    f"seconds. If it is not, {rates.ASK}."
                )
                notices.append(Notice("time_unit_assumed", message))
            stated += [from_axis] if from_axis else []
        rate = rates.settle(list(dict.fromkeys(stated)), given, missing)
        self.sample_rate_hz: float = rate.hz
        self.rate_source: str = rate.source
        self.n_samples: int = min(field.length for field in fields)  # an estimate for text
        self.notices: tuple[Notice, ...] = (*notices, *rate.notices)

    def chunks(self) -> Iterator[Chunk]:
        """The samples from the start. Damage further on in the file raises `FileError`."""
        with blaming(self._path):
            if self._axis:
                yield from self._timed_chunks(self._axis)
            else:
                yield from self._table.read(self._indices)

    def _adopt(
        self, axis: Axis, stated: list[Fact], given: float | None
    ) -> tuple[Fact | None, str]:
        """Use `axis` for gaps. Returns the rate that it gives, or else why it gives none."""
        stamps, name = self._first_stamps(axis), quoted(axis.column.name)
        spacing = timing.find_spacing(stamps)
        if spacing is None:
            if axis.column.role == "time" and len(np.unique(stamps)) > 2:
                raise FileError(
                    f"the times in column {name} are not evenly spaced, which a spectrum needs; "
                    + _IGNORE_AXIS
                )
            return None, f"column {name} does not advance evenly, so it gives no sample rate"
        self._axis, self._step = axis, spacing.step
        fact = rates.axis_rate(axis.column.name, axis.column.unit, spacing)
        if seconds_per(axis.column.unit):
            return fact, ""
        # Whole numbers may be ticks of any length, and spreadsheets count time in days.
        could_be_days = 1e9 * spacing.step < stamps[0] < 1e6
        others = [other.value for other in stated] + ([given] if given else [])
        explained = any(rates.differ_by_prefix(fact.value, other) for other in others)
        plausible = spacing.step < 1 and np.any(stamps % 1) and not could_be_days
        if axis.may_be_seconds and plausible and not explained:
            return fact, ""
        return None, (
            f"column {name} advances by {spacing.step:.6g} a row, in no known unit of time "
            "(if it is a frequency, give --spectrum)"
        )

    def _first_stamps(self, axis: Axis) -> Floats:
        parts: list[Floats] = []
        for rows in self._table.read([axis.index]):
            parts.append(rows.samples[0][np.isfinite(rows.samples[0])])
            if sum(map(len, parts)) >= _STAMPS_FOR_THE_RATE:
                break
        return np.concatenate(parts) if parts else np.empty(0)

    def _timed_chunks(self, axis: Axis) -> Iterator[Chunk]:
        splitter = _Splitter(self._step, axis.column.name)
        for rows in self._table.read([axis.index, *self._indices]):
            notices = rows.notices
            for chunk in splitter.split(rows):
                yield replace(chunk, notices=notices)
                notices = ()


class _Splitter:
    """Cuts blocks whose first column is the time wherever the time jumps."""

    def __init__(self, step: float, name: str) -> None:
        self._step, self._name = step, name
        self._earlier: Floats = np.empty(0)
        self._last_used: float | None = None
        self._owed_gap = False

    def split(self, rows: Chunk) -> Iterator[Chunk]:
        timed = np.isfinite(rows.samples[0])
        values = rows.samples if timed.all() else rows.samples[:, timed]
        gaps, doubtful = self._judge(values[0])
        # Values without a time are a gap. Of a wholly empty row, the times around it tell.
        orphans = np.flatnonzero(~timed & np.isfinite(rows.samples).any(axis=0))
        gaps[np.cumsum(timed)[orphans]] = True
        gaps[1:] |= doubtful
        gaps[0] |= self._owed_gap
        self._owed_gap = bool(gaps[-1])
        cuts = np.union1d(np.flatnonzero(gaps[:-1] | doubtful), [0, len(doubtful)])
        for start, stop in pairwise(cuts):
            if not doubtful[start]:
                yield self._chunk(values[:, start:stop], bool(gaps[start]), rows.progress)

    def _judge(self, stamps: Floats) -> tuple[timing.Flags, timing.Flags]:
        """Whether a gap precedes each row (and follows the last), and which rows to drop."""
        if other := timing.other_step(stamps, self._step):
            raise FileError(
                f"the step in column {quoted(self._name)} changes from {self._step:.6g} to "
                f"{other:.6g}, so the file has more than one sample rate; split it there"
            )
        known = len(self._earlier)
        joined = np.concatenate([self._earlier, stamps])
        self._earlier = joined[-_STAMPS_KEPT:]
        jumps, doubtful = timing.find_gaps(joined, self._step)
        gaps = np.concatenate([[False], jumps, [False]])[: len(joined) + 1]
        return gaps[known:], doubtful[known:]

    def _chunk(self, values: Floats, gap: bool, progress: float) -> Chunk:
        lost = 0
        if gap and self._last_used is not None:
            lost = max(0, round((values[0, 0] - self._last_used) / self._step) - 1)
        gap = gap and self._last_used is not None
        self._last_used = float(values[0, -1])
        return Chunk(values[1:], progress, gap, lost)
