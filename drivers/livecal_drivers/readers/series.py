"""Streams columns of a table as evenly spaced samples, with every gap marked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from livecal_drivers.protocol import Notice
from livecal_drivers.readers import rates, timing
from livecal_drivers.readers.columns import Column
from livecal_drivers.readers.errors import Doubt, FileError, blaming, option, quoted
from livecal_drivers.readers.facts import Fact
from livecal_drivers.readers.gaps import ClockJudge, CounterJudge, Judge, Splitter, Unwrapper
from livecal_drivers.readers.table import Chunk, Floats, Table, finite
from livecal_drivers.readers.units import seconds_per

_STAMPS_FOR_THE_RATE = 2**18
_NEGLIGIBLE_LOSS = 0.005  # of the rows
_IGNORE_AXIS = (
    "only if the samples were even and none is missing, give 'none' for "
    f"{option('time_column')} and the rate"
)


@dataclass(frozen=True)
class Axis:
    """The column that says when each row was taken."""

    index: int
    column: Column
    may_be_seconds: bool  # where it has no unit


@dataclass(frozen=True)
class Timing:
    """The columns that can show where rows were lost."""

    axis: Axis | None
    counters: tuple[Axis, ...] = ()  # the axis may be among them
    ignored: tuple[Axis, ...] = ()  # at the user's wish


class Series:
    """Columns that were sampled together. Made by `Recording.series`."""

    def __init__(
        self,
        path: object,
        table: Table,
        indices: Sequence[int],
        timed_by: Timing,
        given: float | None,
    ) -> None:
        self._path, self._table, self._indices = path, table, list(indices)
        self._axis: Axis | None = None
        self._step = 0.0
        self._counters = {c: self._counting_step(c) for c in timed_by.counters}
        fields = [table.fields[index] for index in indices]
        stated = [fact for field in fields for fact in field.facts if fact.kind == "rate"]
        missing = "the file does not give its sample rate"
        notices = list(table.notices)
        if axis := timed_by.axis:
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
        notices += filter(None, map(self._doubt_from, timed_by.ignored))
        self.notices: tuple[Notice, ...] = (*notices, *rate.notices)

    def chunks(self) -> Iterator[Chunk]:
        """The samples from the start. Damage further on in the file raises `FileError`."""
        with blaming(self._path):
            if self._axis or self._counters:
                yield from self._timed_chunks()
            else:
                yield from self._table.read(self._indices)

    def _adopt(
        self, axis: Axis, stated: list[Fact], given: float | None
    ) -> tuple[Fact | None, str]:
        """Use `axis` for gaps. Returns the rate that it gives, or else why it gives none."""
        stamps, name = self._first_stamps(axis), quoted(axis.column.name)
        counts = next((n for c, n in self._counters.items() if c.index == axis.index), None)
        spacing = timing.Spacing(counts, 0.0) if counts else timing.find_spacing(stamps)
        if spacing is None:
            if axis.column.role == "time" and len(np.unique(stamps)) > 2:
                raise FileError(
                    f"the times in column {name} are not evenly spaced, which a spectrum needs; "
                    + _IGNORE_AXIS
                )
            return None, f"column {name} does not advance evenly, so it gives no sample rate"
        if not counts:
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

    def _counting_step(self, counter: Axis) -> float:
        return timing.counting_step(finite(self._table.head(counter.index))) or 1.0

    def _doubt_from(self, ignored: Axis) -> Doubt | None:
        """Objects if a column that the user has switched off shows that rows are missing."""
        column = ignored.column
        step = 1 / self.sample_rate_hz / (seconds_per(column.unit) or 1.0)
        if column.role == "counter":
            step = self._counting_step(ignored)
        share = timing.lost_share(self._first_stamps(ignored), step)
        if share < _NEGLIGIBLE_LOSS:
            return None
        message = (
            f"Column {quoted(column.name)} shows that {share:.1%} of the samples are missing, but "
            f"it is ignored, which makes the motion look faster. Leave out {option('time_column')}."
        )
        return Doubt("missing_samples", message)

    def _first_stamps(self, axis: Axis) -> Floats:
        parts: list[Floats] = []
        for rows in self._table.read([axis.index]):
            parts.append(finite(rows.samples[0]))
            if sum(map(len, parts)) >= _STAMPS_FOR_THE_RATE:
                break
        return np.concatenate(parts) if parts else np.empty(0)

    def _timed_chunks(self) -> Iterator[Chunk]:
        judges: dict[int, Judge] = {
            c.index: CounterJudge(step, c.column.name) for c, step in self._counters.items()
        }
        if self._axis:
            judges[self._axis.index] = ClockJudge(self._step, self._axis.column.name)
        splitter = Splitter(list(judges.values()))
        unwrappers = {}
        for row, (counter, step) in enumerate(self._counters.items()):
            if wrap := timing.wrap_of(finite(self._table.head(counter.index)), step):
                unwrappers[row] = Unwrapper(wrap)
        for stored in self._table.read([*judges, *self._indices]):
            rows = replace(stored, samples=stored.samples.copy()) if unwrappers else stored
            for row, unwrapper in unwrappers.items():
                rows.samples[row] = unwrapper.unwrap(rows.samples[row])
            notices = rows.notices
            for chunk in splitter.split(rows):
                yield replace(chunk, notices=notices)
                notices = ()
