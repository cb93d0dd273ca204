"""An open file: its columns, and the time series or spectra in them."""

import os
from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from livecal_drivers.readers.columns import (
    Column,
    Role,
    counts_rows,
    is_nameless,
    may_time_rows,
    role_of,
)
from livecal_drivers.readers.conditions import Condition, conditions_for
from livecal_drivers.readers.errors import ColumnError, FileError, blaming, quoted
from livecal_drivers.readers.formats import open_tables
from livecal_drivers.readers.labels import split_label, words
from livecal_drivers.readers.measured import roles_among_spectra
from livecal_drivers.readers.ordinates import SpectrumKind
from livecal_drivers.readers.series import Axis, Series, Timing
from livecal_drivers.readers.setting_columns import with_settings_from_columns
from livecal_drivers.readers.spectra import SpectrumOptions, StoredSpectrum, read_spectrum
from livecal_drivers.readers.table import MAX_COLUMNS, Field, Floats, Table, finite
from livecal_drivers.readers.text.delimited import TextOptions

_MOST_LISTED = 40


@dataclass(frozen=True, eq=False)
class _Place:
    table: Table
    index: int
    head: Floats

    @property
    def field(self) -> Field:
        return self.table.fields[self.index]

    @property
    def group(self) -> Hashable:
        return id(self.table), self.field.group


def _places_in(table: Table) -> list[_Place]:
    heads = [
        table.head(index) if field.kind in ("number", "clock") else np.empty(0)
        for index, field in enumerate(table.fields)
    ]
    table.fields = with_settings_from_columns(table.fields, heads)
    return [_Place(table, index, head) for index, head in enumerate(heads)]


def open_recording(
    path: str | os.PathLike[str],
    *,
    spectrum: bool | None = None,
    time_column: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "Recording":
    """Open a file in any supported format, which is told from its content.

    Each option settles what is otherwise detected. `time_column` is a name, a number or
    "none"; with `spectrum` it is the frequency column. `decimal` is "." or ",".
    """
    with ExitStack() as resources:
        with blaming(path):
            tables = open_tables(Path(path), resources, TextOptions(decimal, encoding))
            recording = Recording(path, tables, spectrum, time_column)
        recording._resources = resources.pop_all()
    return recording


class Recording:
    """Made by `open_recording`. Close it, or use it in a `with` statement."""

    def __init__(
        self, path: object, tables: list[Table], spectrum: bool | None, axis: str | int | None
    ) -> None:
        self._path = path
        self._resources = ExitStack()
        if (count := sum(len(table.fields) for table in tables)) > MAX_COLUMNS:
            raise FileError(f"has {count} columns; the limit is {MAX_COLUMNS}")
        self._places = [place for table in tables for place in _places_in(table)]
        self.columns: tuple[Column, ...] = self._describe()
        self._axis_is_given = axis is not None
        self._axes = self._choose_axes(axis)
        self.is_spectrum: bool = self._holds_spectra() if spectrum is None else spectrum
        if self.is_spectrum:
            self.columns = tuple(
                replace(c, role="frequency") if c in self._axes else c for c in self.columns
            )
        roles = self._roles_of_signals()
        self.columns = tuple(
            replace(c, role=roles.get(c, c.role), in_spectrum=self.is_spectrum)
            for c in self.columns
        )
        self.signals: tuple[Column, ...] = tuple(c for c in self.columns if c.role == "signal")
        if not any(column.role in ("signal", "other", "counter") for column in self.columns):
            raise FileError(f"has no column of samples{self._listing()}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def column(self, key: str | int | None = None) -> Column:
        """The column of that name or number; with None, the only signal."""
        with blaming(self._path):
            if key is None:
                if len(self.signals) != 1:
                    raise ColumnError(f"say which column to use{self._listing()}")
                return self.signals[0]
            found = self._find(key)
            if found.role in ("text", "empty", "time", "frequency"):
                raise ColumnError(
                    f"column {found.number}, {quoted(found.name)}, is not a signal"
                    + self._listing()
                )
            return found

    def together(self, columns: Sequence[Column]) -> list[list[Column]]:
        """`columns` in sets that were sampled together, each of which makes one series."""
        sets: dict[Hashable, list[Column]] = {}
        for column in columns:
            place = self._places[column.number]
            stated = frozenset(fact.value for fact in place.field.facts if fact.kind == "rate")
            key = (place.group, column.length, stated, self._axis_of(column))
            sets.setdefault(key, []).append(column)
        return list(sets.values())

    def series(self, columns: Sequence[Column], sample_rate_hz: float | None = None) -> Series:
        """The columns as a stream. A `sample_rate_hz` that is given wins over the file's."""
        with blaming(self._path):
            if self.is_spectrum:
                raise FileError("holds a spectrum, not a time series; `livecal fit` takes it")
            if len(self.together(columns)) != 1:
                names = " and ".join(quoted(column.name) for column in columns)
                raise ColumnError(f"{names} differ in length, rate or time column; use each alone")
            places = [self._places[column.number] for column in columns]
            indices = [place.index for place in places]
            timing = self._timing_of(columns)
            return Series(self._path, places[0].table, indices, timing, sample_rate_hz)

    def spectrum(
        self,
        column: Column,
        signal_unit: str | None = None,
        sample_rate_hz: float | None = None,
        *,
        kind: SpectrumKind | None = None,
        frequency_unit: str | None = None,
    ) -> StoredSpectrum:
        """The column as a power spectral density. What is given wins over the file's word."""
        with blaming(self._path):
            axis, place = self._axis_of(column), self._places[column.number]
            if axis is None:
                raise ColumnError(
                    "no column of rising frequencies goes with the spectrum; name it with "
                    f"--frequency-column{self._listing()}"
                )
            given = SpectrumOptions(signal_unit, sample_rate_hz, kind, frequency_unit)
            return read_spectrum(place.table, place.index, axis, given)

    def conditions(self, column: Column) -> tuple[Condition, ...]:
        """What the file says of the temperature, fluid and size behind this column."""
        facts = self._places[column.number].field.facts
        return conditions_for(column.name, (f for f in facts if isinstance(f, Condition)))

    def _roles_of_signals(self) -> dict[Column, Role]:
        """Sets aside the time series in a file of spectra, and the reverse, unless none is left."""
        signals = [column for column in self.columns if column.role == "signal"]
        spectra = [c for c in signals if self._has_frequencies(c)]
        wanted = spectra if self.is_spectrum else [c for c in signals if c not in spectra]
        roles: dict[Column, Role] = dict.fromkeys(signals if wanted else (), "other")
        if not self.is_spectrum:
            return roles | dict.fromkeys(wanted, "signal")
        heads = [self._places[column.number].head for column in wanted]
        found = roles_among_spectra([column.name for column in wanted], heads)
        return roles | dict(zip(wanted, found, strict=True))

    def _has_frequencies(self, column: Column) -> bool:
        axis = self._axis_of(column)
        return axis is not None and self.columns[axis.column.number].role == "frequency"

    def _describe(self) -> tuple[Column, ...]:
        numeric = [place for place in self._places if place.field.kind in ("number", "clock")]
        group_sizes = Counter(place.group for place in numeric)
        name_counts = Counter(place.field.name for place in self._places)
        columns: list[Column] = []
        for number, place in enumerate(self._places):
            field = place.field
            name = field.name or f"column {number}"
            if field.name and field.parent and name_counts[field.name] > 1:
                name = f"{field.parent}/{name}"
            if any(name == earlier.name for earlier in columns):
                name = f"{name} #{number}"
            role = role_of(field, place.head, alone=group_sizes[place.group] == 1)
            columns.append(Column(number, name, field.unit, role, field.length))
        return tuple(columns)

    def _choose_axes(self, key: str | int | None) -> list[Column]:
        if key is None:
            named = [c for c in self.columns if c.role in ("time", "frequency")]
            covered = {self._places[column.number].group for column in named}
            return named + [
                column
                for column, place in zip(self.columns, self._places, strict=True)
                if column.role == "counter"
                and may_time_rows(place.field)
                and place.group not in covered
            ]
        if str(key).lower() == "none":
            return []
        chosen = self._find(key)
        if chosen.role in ("text", "empty"):
            raise ColumnError(f"column {quoted(chosen.name)} holds no times or frequencies")
        if chosen.role != "frequency":
            chosen = replace(chosen, role="time")
        self.columns = tuple(chosen if c.number == chosen.number else c for c in self.columns)
        return [chosen]

    def _axis_of(self, column: Column) -> Axis | None:
        """The nearest axis before the column, in its own part of the file if that has one."""
        place = self._places[column.number]
        axes = [a for a in self._axes if self._places[a.number].group == place.group]
        axes = [a for a in axes if a.number != column.number]
        siblings = [a for a in axes if self._places[a.number].field.parent == place.field.parent]
        has_own_rate = any(fact.kind == "rate" for fact in place.field.facts)
        axes = siblings if siblings or has_own_rate else axes
        if not axes:
            return None
        near = ([a for a in axes if a.number < column.number] or axes[:1])[-1]
        # Of a date-time and an elapsed time side by side, the finer one serves.
        pair = [a for a in axes if abs(a.number - near.number) <= 1]
        best = max(pair, key=self._fineness) if len(pair) > 1 else near
        home = self._places[best.number]
        return Axis(home.index, best, best.role == "time" or is_nameless(home.field))

    def _timing_of(self, columns: Sequence[Column]) -> Timing:
        """The axis, and any counters: times computed from the row's number show no lost rows."""
        home, axis = self._places[columns[0].number], self._axis_of(columns[0])
        beside = [
            Axis(place.index, column, column.role == "time")
            for column, place in zip(self.columns, self._places, strict=True)
            if (place.group, place.field.parent) == (home.group, home.field.parent)
            and column not in columns
            and (column.role == "time" or self._is_counter(column))
        ]
        if self._axis_is_given:
            return Timing(axis, ignored=() if axis else tuple(beside))
        return Timing(axis, tuple(other for other in beside if other.column.role == "counter"))

    def _is_counter(self, column: Column) -> bool:
        place = self._places[column.number]
        return column.role == "counter" and counts_rows(place.head)

    def _fineness(self, axis: Column) -> tuple[int, bool, bool]:
        head = self._places[axis.number].head
        return len(np.unique(head)), bool(axis.unit), bool(np.any(finite(head) % 1))

    def _holds_spectra(self) -> bool:
        roles = {axis.role for axis in self._axes}
        if "time" in roles or "frequency" in roles:
            return "time" not in roles
        return bool(self._axes) and any(
            any(fact.kind == "count" for fact in place.field.facts) and not np.any(place.head < 0)
            for column, place in zip(self.columns, self._places, strict=True)
            if column.role == "signal"
        )

    def _find(self, key: str | int) -> Column:
        text = str(key).strip()
        for spell in (str, lambda name: words(split_label(name)[0])):
            found = [c for c in self.columns if spell(text) in map(spell, self._spellings(c))]
            if isinstance(key, str) and len(found) == 1:
                return found[0]
            if text.isdecimal() and int(text) < len(self.columns):
                return self.columns[int(text)]
            if len(found) > 1:
                raise ColumnError(f"more than one column is {quoted(text)}{self._listing()}")
        raise ColumnError(f"has no column {quoted(text)}{self._listing()}")

    def _spellings(self, column: Column) -> tuple[str, ...]:
        field = self._places[column.number].field
        return column.name, f"{field.parent}/{field.name}", f"/{field.parent}/{field.name}"

    def _listing(self) -> str:
        shown = [
            f"{c.number} {quoted(c.name)}" + ("" if c.role == "signal" else f" ({c.role})")
            for c in self.columns[:_MOST_LISTED]
        ]
        more = ", ..." if len(self.columns) > _MOST_LISTED else ""
        return f". Its columns: {', '.join(shown)}{more}" if shown else ""
