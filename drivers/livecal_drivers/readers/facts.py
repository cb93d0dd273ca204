"""Recognises a sample rate, a count of averages or a condition in metadata, by its name."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Literal

import numpy as np

from livecal_drivers.readers.conditions import Condition, condition_from
from livecal_drivers.readers.labels import split_label
from livecal_drivers.readers.units import hertz_per, plain, seconds_per

# Names are matched by their letters alone, so any spelling of a unit at their end looks the same.
_RATE = re.compile(
    r"(?:(?:sampl(?:e|ing|eclock)|acq(?:uisition)?|data|abtast|daq|scan)"
    r"(?:rate|freq(?:uency|uenz)?)|(?:samples|frames|points|pts)persec(?:ond)?"
    r"|(?:sampled|recorded|acquired)at|(?:rate|freq(?:uency)?)(?:of)?sampling"
    r"|^(?:fs|sr|srate|rate|framerate|fps|fsample|fsamp|fsampling|samp(?:rate|freq)))"
    r"(?:in)?(?P<unit>[km]?hz|hertz|[km]?sps|fps)?$"
)
_STEP = re.compile(
    r"(?:sampl(?:e|ing)(?:interval|period|spacing)|time(?:step|increment|persample)"
    r"|horiz(?:ontal)?interval"
    r"|^(?:dt|deltat|deltax|wfincrement|[xt]increment|[xt]incr?|tinterval|tstep|frameinterval))"
    r"(?:in)?(?P<unit>[mun]?s|[mun]?sec|(?:milli|micro|nano)?seconds?)?$"
)
_COUNT = re.compile(
    r"^(?:psd)?(?:(?:n|num|numberof)(?:avgs?|averages|spectra|blocks)|averages|avgs"
    r"|(?:avg|average|averaging)(?:count|number))$"
    r"|pointsperblock$"
)
# LabVIEW writes 1 under these names for data that have no timing.
_LABVIEW_STEPS = ("deltax", "deltat", "wfincrement", "xincrement")
_VALUE = re.compile(r"\s*(\d[\d.,]*(?:[eE][-+]?\d{1,3})?)\s*[(\[]?(\S*?)[)\]]?\s*")
_PER_CHANNEL = re.compile(r"[ _,]*(?:per[ _]?|/ ?)ch(?:an(?:nel)?)?(?![a-z])", re.IGNORECASE)
_ONE_GROUP = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_FASTEST_LINE_SCAN_HZ = 200  # a DAQ's scan rate counts samples, but an AFM's an image's lines
_BEFORE_A_DAQS_SCAN_RATE = ("", "actual", "adc", "ai", "daq")  # not a mirror's or a deflector's
# LabVIEW prints six decimals. Fewer were typed by someone who meant them exactly.
_PRINTED_DECIMALS = 6


@dataclass(frozen=True)
class Fact:
    """A sample rate in Hz, or a number of averaged spectra, that a file states."""

    kind: Literal["rate", "count"]
    value: float
    source: str  # in words, for the user
    uncertainty: float = 0.0  # relative, from rounding
    may_be_thousands: bool = False  # as in "20.000 Hz"
    is_last_resort: bool = False  # the name has another meaning too


Statement = Fact | Condition


def fact_from(key: str, number: str | float, unit: str = "") -> Fact | None:
    """What `key = number unit` states, if anything. Text shows how far `number` is rounded."""
    value = float(number)
    if not (math.isfinite(value) and value > 0):
        return None
    name, key_unit = split_label(re.sub(r"\(\)|\[\]", "", _PER_CHANNEL.sub("", key)))
    unit = _PER_CHANNEL.sub("", unit) or key_unit
    word = re.sub(r"[^a-z]", "", plain(name).lower())
    shown = number if isinstance(number, str) else f"{value:.10g}"
    source = f"{key} = {shown}" + ("" if unit == key_unit else f" {unit}")
    if (named := _RATE.search(word)) and (scale := hertz_per(unit or named["unit"] or "Hz")):
        is_scan = named[0].startswith("scan")
        is_a_daqs = word[: named.start()] in _BEFORE_A_DAQS_SCAN_RATE
        if is_scan and not (is_a_daqs and value * scale > _FASTEST_LINE_SCAN_HZ):
            return None
        grouped = scale == 1 and isinstance(number, str) and _may_be_thousands(number, source)
        return Fact("rate", value * scale, source, 0.0, grouped, is_scan)
    if value == 1 and not unit and word in _LABVIEW_STEPS:
        return None
    if (named := _STEP.search(word)) and (scale := seconds_per(unit or named["unit"] or "s")):
        rate = float(f"{1 / (value * scale):.12g}")
        return Fact("rate", rate, source, _rounding(number) if isinstance(number, str) else 0.0)
    if _COUNT.search(word) and value >= 1:
        return Fact("count", value, source)
    return None


def statement_from(key: str, number: float) -> Statement | None:
    return fact_from(key, number) or condition_from(key, f"{number:.10g}")


def _may_be_thousands(number: str, source: str) -> bool:
    """Whether the point may mark thousands, as in 20.000 Hz.

    A frame rate of 29.970 is taken as it stands: a camera that fast would run at a round rate.
    """
    is_video = re.search(r"fps|frame", source, re.IGNORECASE) and not number.endswith("00")
    return bool(_ONE_GROUP.fullmatch(number)) and not is_video


def _rounding(number: str) -> float:
    decimals = -int(Decimal(number).as_tuple().exponent)
    if decimals < _PRINTED_DECIMALS or "e" in number.lower():
        return 0.0
    return 0.5 * 10.0**-decimals / float(number)


def plain_value(value: object) -> object:
    """An attribute as a Python number or string, however its format wraps it."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def facts_in(attributes: Mapping[str, object]) -> tuple[Statement, ...]:
    """What a binary format's attributes or scalar variables state."""
    found: list[Statement | None] = []
    for key, stored in attributes.items():
        value = plain_value(stored)
        if isinstance(value, Real) and not isinstance(value, bool):
            found.append(statement_from(key, float(value)))
        elif isinstance(value, str):
            match = _VALUE.fullmatch(value)
            fact = _from_typed(key, match[1], match[2]) if match else None
            found.append(fact or condition_from(key, value))
    return tuple(fact for fact in found if fact)


def _from_typed(key: str, number: str, unit: str) -> Fact | None:
    try:
        return fact_from(key, number, unit)
    except ValueError:  # such as 50,000, which could be either of two numbers
        return None


def nearest(levels: Iterable[tuple[Statement, ...]]) -> tuple[Statement, ...]:
    """Facts of each kind from the first level that has any: a channel's before its file's."""
    found: list[Statement] = []
    for level in levels:
        known = {fact.kind for fact in found}
        found += [fact for fact in level if fact.kind not in known]
    return tuple(found)


def unit_in(attributes: Mapping[str, object]) -> str:
    for key, stored in attributes.items():
        value = plain_value(stored)
        if key.lower() in ("unit", "units", "unit_string", "ni_unitdescription") and value:
            return str(value).strip()
    return ""
