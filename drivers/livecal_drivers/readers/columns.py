"""Tells signals from time axes, frequency axes and counters."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from livecal_drivers.readers.labels import words
from livecal_drivers.readers.table import Field, Floats, finite
from livecal_drivers.readers.timing import counting_step, starts_over
from livecal_drivers.readers.units import Conversion, hertz_per, seconds_per, signal_conversion

Role = Literal["signal", "time", "frequency", "counter", "curve", "other", "text", "empty"]

_TIME = re.compile(
    r"(?:(?:rel|relative|abs|absolute|elapsed|date|sample|unix|epoch) )?"
    r"(?:t|times?|time ?stamps?|datetime|elapsed|seconds?|secs?|zeit|temps|tiempo|tempo|tijd"
    r"|x value)\b"
)
_FREQUENCY = re.compile(r"(?:f|ff|freqs?|frequenc(?:y|ies)|frequenz|fréquence)\b")
_NAMELESS = re.compile(r"(?:x|untitled|unnamed|arr|col|column|var|data)?(?: \d+)*")
_INDEX = re.compile(
    r"(?:i|n|index|idx|row|samples?|points?|slice|counter)\b|.*\b(?:frames?|image|ticks?|clock)\b"
)
# What a detector's sum and a tracker's columns beside x and y are called.
_BRIGHTNESS = re.compile(
    r"\b(?:\w*sum(?:[xy]|me\w*|sig\w*|volt\w*|chan\w*)?|somme|suma|total\w*|\w*intensi[td]\w*"
    r"|brightness|helligkeit|luminance|laser ?power|mass|int ?den"
    r"|gr[ae]y(?: ?(?:value|level))?|photons?|area|size|ecc)\b"
)
# In a spectrum these name the values, whatever the signal was.
_POWER = re.compile(r"(?:(?:trap|beam|light|optical|qpd|pd) ?)?(?:power|leistung)(?: \d+)?")
_ADDED_UP = re.compile(r"\(?\w+(?: ?\+ ?\w+){3}\)?|\(?[aA] ?\+ ?[bB]\)?")  # all parts of a diode
_NORMALISED = re.compile(r"\b(?:over|by|per|div|norm\w*|of mass|cent(?:er|re|roid))\b")


@dataclass(frozen=True)
class Column:
    """One column of a recording. Numbers count from 0, over all the file's columns."""

    number: int
    name: str
    unit: str  # as stored; empty if the file gives none
    role: Role
    length: int  # an estimate for text
    in_spectrum: bool = False

    def conversion(self, signal_unit: str | None = None) -> Conversion:
        """How to bring this column's samples to a unit that livecal knows."""
        return signal_conversion(self.unit, signal_unit)

    @property
    def stage_factor(self) -> float:
        """Brings a stage signal to volts. One that is no voltage stays in its stored unit."""
        conversion = self.conversion()
        return conversion.factor if conversion.signal_unit == "V" else 1.0

    @property
    def is_brightness(self) -> bool:
        """Whether it is named as a sum or a brightness is, and so not as a position."""
        group, _, leaf = self.name.rpartition("/")
        is_quotient = bool(re.search(r"(?:\b[xyz]|diff)\W*$", words(group)))  # as in x/sum
        name = words(leaf)
        is_power = not self.in_spectrum and _POWER.fullmatch(name)
        is_sum = _BRIGHTNESS.search(name) or is_power or _ADDED_UP.fullmatch(self.name)
        return bool(is_sum) and not (is_quotient or _NORMALISED.search(name))


def is_nameless(field: Field) -> bool:
    """Whether it has no name, or one that says nothing, such as 'Untitled 1' or 'trace[0]'."""
    generic = _NAMELESS.fullmatch(words(field.name)) or re.search(r"\[\d+\]$", field.name)
    return bool(generic) and not field.unit


def counts_rows(head: Floats) -> bool:
    """Whether this rising column numbers the rows or frames, and so skips those that are lost."""
    return counting_step(finite(head)) is not None


def may_time_rows(field: Field) -> bool:
    """Whether a rising column of this name may serve as the axis."""
    return is_nameless(field) or bool(_INDEX.match(words(field.name)))


def role_of(field: Field, head: Floats, alone: bool) -> Role:
    """`alone` means that no other column lines up with it, so only its name can make it an axis."""
    if field.kind in ("text", "empty"):
        return "text" if field.kind == "text" else "empty"
    name = words(field.name)
    steps = np.diff(finite(head))
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    in_seconds = bool(seconds_per(field.unit))
    named_time = bool(_TIME.match(name)) and (in_seconds or not field.unit)
    advances = falls <= 0.2 * rises and (named_time or (in_seconds and rises > 0))
    if field.kind == "clock" or (advances and (rises >= 8 or not alone)):
        return "time"
    if rises >= 2 and falls <= 0.01 * rises:
        if hertz_per(field.unit) or (_FREQUENCY.match(name) and field.unit in ("", "rad/s")):
            return "frequency"
        if rises >= 8 and not alone:
            return "counter"
    if not alone and starts_over(finite(head)):
        return "counter"
    if not alone and falls >= 8 and not rises:
        if hertz_per(field.unit) or _FREQUENCY.match(name):
            return "frequency"
        if steps.max() < 0.25 * steps.min():  # an axis that runs backwards
            return "other"
    return "other" if field.secondary or (in_seconds and not alone) else "signal"
