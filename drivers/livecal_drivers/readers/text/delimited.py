"""Streams the body of a text table as numbers."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np

from livecal_drivers.protocol import Notice
from livecal_drivers.readers import rates
from livecal_drivers.readers.errors import FileError, quoted
from livecal_drivers.readers.facts import Fact
from livecal_drivers.readers.table import Chunk, Field, Floats
from livecal_drivers.readers.text.cells import Clock, kind_of
from livecal_drivers.readers.text.header import read_header
from livecal_drivers.readers.text.labview import Piece, Segments, has_segment_headers
from livecal_drivers.readers.text.layout import (
    ONE_COLUMN,
    VALUES,
    WHITESPACE,
    Layout,
    find_layout,
    find_separator,
    is_comment,
    split,
)
from livecal_drivers.readers.text.sources import (
    MAX_LINE_CHARACTERS,
    LinesInMemory,
    Source,
    TextFile,
)

_MOST_SIGNALS_IN_ROWS = 16
_FEWEST_SAMPLES_IN_A_ROW = 256
_MOST_UNREADABLE = 0.2  # of a block's rows
_MOST_COUNTED_ROWS = 2**24
_SMALLEST_RETRY = 64  # rows


@dataclass(frozen=True)
class TextOptions:
    decimal: str | None = None
    encoding: str | None = None


def open_text(path: Path, options: TextOptions) -> "TextTable":
    source = TextFile(path, options.encoding)
    return TextTable(_turned_upright(source) or source, options)


def _turned_upright(source: Source) -> Source | None:
    """LabVIEW and MATLAB write a vector as one long row."""
    lines, _ = next(source.blocks(), ([""], 1.0))
    longest = max(lines, key=len)
    separator = find_separator([longest[:4000]])
    cells = split(longest[:20_000], separator)[:_FEWEST_SAMPLES_IN_A_ROW]
    if sum(kind_of(cell) == "number" for cell in cells) < _FEWEST_SAMPLES_IN_A_ROW - 8:
        return None
    above: list[str] = []
    rows: list[str] = []
    for lines, _ in source.blocks():
        for line in lines:
            (rows if len(line) >= 2 * _FEWEST_SAMPLES_IN_A_ROW else above).append(line)
        if len(rows) > _MOST_SIGNALS_IN_ROWS:
            return None
        if sum(map(len, rows + above)) > MAX_LINE_CHARACTERS:
            raise FileError("has over 50 MB of samples in rows; save each signal as a column")
    turned = zip_longest(*(split(row, separator) for row in rows), fillvalue="")
    return LinesInMemory(["# " + line for line in above] + ["\t".join(row) for row in turned])


class TextTable:
    def __init__(self, source: Source, options: TextOptions, separator: str | None = None) -> None:
        self._source = source
        lines, _ = next(source.blocks(), ([], 1.0))
        self._layout = layout = find_layout(lines, options.decimal, separator)
        self._above, body = lines[: layout.start], lines[layout.start :]
        self._step_s: float | None = None
        rate = None
        if segments := self._segments():
            body = [line for piece in segments.pieces(body, 0) for line in piece.lines]
            rate = segments.measured_rate()
            self._step_s = 1 / rate.value if rate else None
        self._head = _Parser(layout).parse(body[:8192], layout.start)[0]
        self.fields = read_header(self._above, layout, self._count_rows())
        if rate:
            self.fields = [_with_finer_rate(field, rate) for field in self.fields]
        self.notices: list[Notice] = []
        while self.fields[-1].kind == "empty" and not self.fields[-1].name:
            self.fields.pop()

    def head(self, index: int) -> Floats:
        return self._head[:, _value_columns(self._layout).index(index)]

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        chosen = [_value_columns(self._layout).index(index) for index in indices]
        held, gap = 0, False
        for values, lost, notices, progress in self._runs():
            held, gap = held + (lost or 0), gap or lost is not None
            # Empty rows are held back, since at the file's end they are no gap.
            filled = np.flatnonzero(~np.isnan(values).all(axis=1))
            if not len(filled):
                held += len(values)
                continue
            rows = values[: filled[-1] + 1, chosen].T
            yield Chunk(np.ascontiguousarray(rows), progress, gap or held > 0, held, notices)
            held, gap = len(values) - int(filled[-1]) - 1, False

    def _runs(self) -> Iterator[tuple[Floats, int | None, tuple[Notice, ...], float]]:
        """Each block's values, cut at gaps: with the samples lost, notices and the progress."""
        parser = _Parser(self._layout)
        for pieces, progress in self._pieces():
            cuts = [n for n, piece in enumerate(pieces) if n == 0 or piece.lost_samples is not None]
            for start, stop in pairwise([*cuts, len(pieces)]):
                parsed = [parser.parse(p.lines, p.first_line) for p in pieces[start:stop]]
                notices = tuple(notice for _, found in parsed for notice in found)
                values = np.concatenate([values for values, _ in parsed])
                yield values, pieces[start].lost_samples, notices, progress

    def _pieces(self) -> Iterator[tuple[list[Piece], float]]:
        segments, line_number, skip = self._segments(), 0, self._layout.start
        for lines, progress in self._source.blocks():
            whole = Piece(lines[skip:], line_number + skip)
            line_number, skip = line_number + len(lines), 0
            pieces = segments.pieces(whole.lines, whole.first_line) if segments else [whole]
            yield list(pieces), progress

    def _segments(self) -> Segments | None:
        if not has_segment_headers(self._above):
            return None
        return Segments(self._above, self._layout, self._step_s)

    def _count_rows(self) -> int:
        """Exact up to `_MOST_COUNTED_ROWS`, and estimated beyond.

        Below that the count decides the length of segments, which must be the same in any format.
        """
        count = 0
        for pieces, share in self._pieces():
            count += sum(len(piece.lines) - piece.lines.count("") for piece in pieces)
            if count > _MOST_COUNTED_ROWS:
                return round(count / share)
        return count


def _with_finer_rate(field: Field, rate: Fact) -> Field:
    facts = (rate if f.kind == "rate" and rates.agree(f, rate) else f for f in field.facts)
    return replace(field, facts=tuple(facts))


def _value_columns(layout: Layout) -> list[int]:
    return [index for index, kind in enumerate(layout.kinds) if kind in VALUES]


class _Parser:
    """One pass through the body. NumPy reads clean stretches; the rest goes cell by cell."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._columns = _value_columns(layout)
        self._clocks = {i: Clock().seconds for i in self._columns if layout.kinds[i] == "clock"}
        self._readers: list[Callable[[str], float]] = [
            self._clocks.get(i) or partial(layout.style.number, unit=layout.cell_units[i])
            for i in self._columns
        ]
        self._blank = [math.nan] * len(self._columns)
        self._unreadable: list[str] = []
        self._has_told = False

    def parse(self, lines: list[str], first_line: int) -> tuple[Floats, tuple[Notice, ...]]:
        """Values shaped (rows, columns). A row that cannot be trusted is all NaN."""
        self._unreadable = []
        values = self._parse(lines, first_line)
        if len(self._unreadable) > _MOST_UNREADABLE * len(lines) + _SMALLEST_RETRY:
            raise FileError(
                f"{self._unreadable[0]}, and {len(self._unreadable) - 1} more lines after it are "
                "as unreadable; keep one table, in one style, in the file"
            )
        filled = np.flatnonzero(~np.isnan(values).all(axis=1))
        only_a_footer = not np.isnan(values[: filled[-1] if len(filled) else 0]).all(axis=1).any()
        if self._has_told or not self._unreadable or only_a_footer:
            return values, ()
        self._has_told = True
        message = f"On {self._unreadable[0]}. That row, and any other like it, counts as a gap."
        return values, (Notice("unreadable_row", message),)

    def _parse(self, lines: list[str], first_line: int, retry: bool = True) -> Floats:
        values = self._parse_clean(lines)
        if values is not None:
            return values
        if retry and len(lines) > 4 * _SMALLEST_RETRY:
            size = max(_SMALLEST_RETRY, len(lines) // 64)
            starts = range(0, len(lines), size)
            parts = [self._parse(lines[s : s + size], first_line + s, False) for s in starts]
            return np.concatenate(parts)
        rows = (self._parse_line(line, first_line + n + 1) for n, line in enumerate(lines))
        return np.array([row for row in rows if row]).reshape(-1, len(self._columns))

    def _parse_clean(self, lines: list[str]) -> Floats | None:
        layout, text = self._layout, "\n".join(lines)
        separator = None if layout.separator in (WHITESPACE, ONE_COLUMN) else layout.separator
        if not text.strip() or (not layout.style.point_is_decimal and "." in text):
            return None
        if separator and text.count(separator) != (len(layout.kinds) - 1) * len(lines):
            return None
        if layout.kinds[0] == "empty" and f"\n{text}".count(f"\n{separator}") != len(lines):
            return None
        if layout.style.comma_is_decimal and separator != ",":
            lines = text.replace(",", ".").split("\n")
        # Without a list of columns, NumPy also checks that every row has as many.
        every = len(self._columns) == len(layout.kinds)
        numbers = [index for index in self._columns if index not in self._clocks]
        try:
            values = np.loadtxt(
                lines,
                delimiter=separator,
                comments=None,
                quotechar='"',
                usecols=None if every and not self._clocks else numbers,
                ndmin=2,
            )
            if values.shape != (len(lines), len(numbers)):
                return None
            return self._with_clocks(values, lines, separator) if self._clocks else values
        except (ValueError, IndexError):
            return None

    def _with_clocks(self, numbers: Floats, lines: list[str], separator: str | None) -> Floats:
        for index, seconds in self._clocks.items():
            times = [seconds(line.split(separator, index + 1)[index]) for line in lines]
            numbers = np.insert(numbers, self._columns.index(index), times, axis=1)
        return numbers

    def _parse_line(self, line: str, number: int) -> list[float] | None:
        layout = self._layout
        if not line.strip(" \0\x1a"):
            if len(layout.kinds) > 1 or layout.double_spaced:
                return None
            problem = "a blank line may be an empty cell, since there is only one column"
            return self._blank if self._unreadable else self._refuse(number, problem)
        if is_comment(line):
            return self._blank
        cells = split(line, layout.separator)
        if len(cells) <= self._columns[-1]:
            too_few = f"{quoted(line)} has too few values"
            return self._refuse(number, too_few) if any(cells) else self._blank
        beyond = [] if layout.ends_in_remarks else cells[len(layout.kinds) :]
        if any(kind_of(cell) == "number" for cell in beyond):
            return self._refuse(number, f"{quoted(line)} has too many values")
        if layout.kinds[0] == "empty" and kind_of(cells[0]) == "text":
            return self._refuse(number, f"{quoted(cells[0])} interrupts the table")
        row = []
        for index, read in zip(self._columns, self._readers, strict=True):
            try:
                row.append(read(cells[index]))
            except ValueError:
                what = "a time" if index in self._clocks else "a number"
                return self._refuse(number, f"{quoted(cells[index])} is not {what}")
        return row

    def _refuse(self, number: int, problem: str) -> list[float]:
        self._unreadable.append(f"line {number}, {problem}")
        return self._blank
