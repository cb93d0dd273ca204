"""Reads one cell: a number in any local style, a time, or a mark for a missing value."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from livecal_drivers.readers.errors import FileError, option, quoted
from livecal_drivers.readers.table import Kind
from livecal_drivers.readers.units import is_unit

_MISSING = re.compile(
    r"|-+|\.|\?|n/?a|none|null|missing|[-+]?(?:nan|inf|infinity|∞|1\.#\w+)|#[\w/]+[!?]?",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"([-+]?(?:\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?)"
    r"(?: ?([^\W\d]+))?",
    re.ASCII,
)
_WELL_FORMED = re.compile(
    r"[-+]?(?:\d*[.,]?\d*|[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?|[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?)"
    r"(?:e[-+]?\d+)?"
)
# LabVIEW's graphs export 0.012 as 12m.
_PREFIXES = {"p": "e-12", "n": "e-9", "u": "e-6", "m": "e-3", "k": "e3", "M": "e6"}
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand, or a little over one
_NAME = r"[^\W\d]{3,9}\.?"  # of a month or a day
_DATE = (
    r"\d{1,4}[-./年]\d\d?[-./月]\d{1,4}日?|\d{8}"
    rf"|(?:{_NAME},? )?(?:\d\d?\.?[ -]{_NAME}[ -]\d{{2,4}}|{_NAME} \d\d?,? \d{{4}})"
)
_CLOCK = re.compile(
    r"(?!\d\d:\d\d$)"  # 03:20 could be hours and minutes, or minutes and seconds
    rf"(?:({_DATE})(?:,?\s+|[T_]))?(?:(\d{{1,3}}):)?(\d\d):(\d\d)(?:[.,:](\d+))?"
    r"\s*([AaPp][Mm])?\s*(?:Z|UTC|([-+]\d\d):?(\d\d)?)?"
)
_DAY_S = 86_400


def _parts(cell: str) -> tuple[str, str] | None:
    """A number's digits and marks, and the unit typed after it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x2013: "-", 0x3BC: "u"})
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    elif cell.endswith("-"):
        cell = "-" + cell[:-1]
    if cell[-2:-1].isdigit() and cell[-1] in _PREFIXES:
        cell = cell[:-1] + _PREFIXES[cell[-1]]
    match = _NUMBER.fullmatch(cell)
    if not match or (match[2] and not is_unit(match[2])):
        return None
    digits = re.sub(r"[ '\u2019]", "", match[1]).lower().replace("d", "e")
    return (digits, match[2] or "") if _WELL_FORMED.fullmatch(digits) else None


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return "empty"
    if _parts(cell):
        return "number"
    return "clock" if len(cell) < 64 and _CLOCK.fullmatch(cell) else "text"


def unit_of(cell: str) -> str:
    parts = _parts(cell)
    return parts[1] if parts else ""


@dataclass(frozen=True)
class NumberStyle:
    """What the mark in 1,234 or 1.234 means. Every other number speaks for itself."""

    comma_is_decimal: bool = False
    point_is_decimal: bool = True

    @classmethod
    def detect(cls, cells: Iterable[str], decimal: str | None) -> "NumberStyle":
        if decimal is not None:
            if decimal not in (".", ","):
                raise FileError(f"{option('decimal')} is '.' or ',', not {quoted(decimal)}")
            return cls(decimal == ",", decimal == ".")
        numbers = [parts[0] for parts in map(_parts, cells) if parts]
        marks = {_decimal_mark(n) for n in numbers if not _ONE_GROUP.fullmatch(n)}
        doubtful = next((n for n in numbers if "," in n), None)
        if doubtful and not marks & {".", ","}:
            raise FileError(
                f"the comma in {quoted(doubtful)} could mark decimals or thousands; give ',' or "
                f"'.' for {option('decimal')}"
            )
        return cls("," in marks, "." in marks or "," not in marks)

    def plain(self, digits: str) -> str:
        """The number as Python writes it."""
        if _ONE_GROUP.fullmatch(digits):
            is_decimal = self.comma_is_decimal if "," in digits else self.point_is_decimal
            mark = digits[-4] if is_decimal else ""
        else:
            mark = _decimal_mark(digits)
        for grouping in {".", ","} - {mark}:
            digits = digits.replace(grouping, "")
        return digits.replace(",", ".")

    def number(self, cell: str, unit: str) -> float:
        """NaN for a missing value. Raises ValueError for text, and for any other unit."""
        if self.point_is_decimal and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        if is_missing(cell):
            return math.nan
        parts = _parts(cell)
        if parts is None or parts[1] not in ("", unit):
            raise ValueError(cell)
        return float(self.plain(parts[0]))


def _decimal_mark(digits: str) -> str:
    last = max(".,", key=digits.rfind)
    return last if digits.count(last) == 1 else ""


def plain_number(text: str, style: NumberStyle) -> str | None:
    parts = _parts(text)
    return style.plain(parts[0]) if parts else None


class Clock:
    """Turns successive date-times into seconds since the first one's midnight.

    Only differences matter, so 01/02/2024 needs no decision on which part is the month.
    """

    def __init__(self) -> None:
        self._date: str | None = None
        self._offset = 0
        self._previous = 0

    def seconds(self, cell: str) -> float:
        """NaN for a missing value. Raises ValueError for text."""
        match = _CLOCK.fullmatch(cell.strip()) if len(cell) < 64 else None
        if match is None:
            if is_missing(cell.strip()):
                return math.nan
            raise ValueError(cell)
        date, hour, minute, second, fraction, half, zone, zone_minutes = match.groups()
        if date and not hour and not fraction:
            hour, minute, second = minute, second, "0"
        hours = int(hour or 0)
        if half:
            hours = hours % 12 + (12 if half[0] in "Pp" else 0)
        whole = 3600 * hours + 60 * int(minute) + int(second)
        if date != self._date:
            self._offset += _DAY_S * _days_between(self._date, date) if date and self._date else 0
            self._date = date
        elif not date and whole < self._previous - 3000:  # the clock face has gone round
            self._offset += _DAY_S if hour else 3600
        self._previous = whole
        if zone:
            whole -= 3600 * int(zone) + 60 * int(zone[0] + (zone_minutes or "0"))
        return self._offset + whole + (float("." + fraction) if fraction else 0.0)


@lru_cache(maxsize=64)
def _days_between(earlier: str, later: str) -> int:
    """By the reading of day and month that puts the two dates closest together."""
    from dateutil.parser import parse

    spans = []
    for day_first in (False, True):
        with suppress(ValueError, OverflowError):
            span = parse(later, dayfirst=day_first) - parse(earlier, dayfirst=day_first)
            spans.append(span.days)
    return min(spans, key=abs, default=1)
