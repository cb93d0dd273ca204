"""A measured photodiode: how its corner and its instantaneous share follow the light's power.

ln(corner in Hz) and alpha squared are each a polynomial in ln(power / `reference_v`). This is both
the setting `diode_curve` and, as JSON, the file that `livecal diode` writes.
"""

import json
import math
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from livecal.errors import SettingsError
from livecal.validation import explain

MOST_TERMS = 6
_LARGEST_FILE = 2**16  # bytes
_BEYOND = 1.25  # times the ends of the measured range: the curve is trusted that far

_Terms = Annotated[
    tuple[Annotated[float, Field(ge=-30, le=30)], ...], Field(min_length=1, max_length=MOST_TERMS)
]
_Volts = Annotated[float, Field(ge=1e-9, le=1e9)]


class DiodeAt(NamedTuple):
    """The diode at one power."""

    corner_hz: float
    alpha_squared: float
    covariance: list[list[float]]  # of ln(corner_hz) and alpha_squared

    @property
    def alpha(self) -> float:
        return math.sqrt(min(max(self.alpha_squared, 0), 1))


class DiodeCurve(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    format: Literal["livecal diode"] = "livecal diode"
    version: Literal[1] = 1
    about: Annotated[str, Field(max_length=2000)] = ""
    range_v: tuple[_Volts, _Volts] | None = None  # the powers measured; None if they are unknown
    ln_corner: _Terms  # the constant first
    alpha_squared: _Terms
    covariance: Annotated[tuple[tuple[float, ...], ...], Field(max_length=2 * MOST_TERMS)]

    @property
    def reference_v(self) -> float:
        return math.sqrt(math.prod(self.range_v or (1, 1)))

    @property
    def needs_power(self) -> bool:
        return self.range_v is not None and self.range_v[1] > _BEYOND * self.range_v[0]

    def covers(self, power_v: float) -> bool:
        low, high = self.range_v or (0, math.inf)
        return low / _BEYOND <= power_v <= high * _BEYOND

    def at(self, power_v: float | None = None) -> DiodeAt:
        """Beyond what it `covers`, it stays as it is at that edge."""
        x = 0.0
        if power_v is not None and self.range_v:
            held = min(max(power_v, self.range_v[0] / _BEYOND), self.range_v[1] * _BEYOND)
            x = math.log(held / self.reference_v)
        count = len(self.ln_corner)

        def polynomial(terms: tuple[float, ...]) -> float:
            return sum(term * x**power for power, term in enumerate(terms))

        def block(row: int, column: int) -> float:
            rows = self.covariance[row : row + count]
            return polynomial(tuple(polynomial(each[column : column + count]) for each in rows))

        covariance = [[block(row, column) for column in (0, count)] for row in (0, count)]
        ln_corner = min(max(polynomial(self.ln_corner), 0), 30)
        return DiodeAt(math.exp(ln_corner), polynomial(self.alpha_squared), covariance)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        size = 2 * len(self.ln_corner)
        others = {2 * len(self.alpha_squared), len(self.covariance), *map(len, self.covariance)}
        if others != {size}:
            raise ValueError("the terms and their covariance differ in size")
        if self.range_v and self.range_v[0] > self.range_v[1]:
            raise ValueError("range_v must be [low, high]")
        if min(self.covariance[index][index] for index in range(size)) <= 0:
            raise ValueError("each variance must be above zero")
        return self


def read_diode(path: str | PathLike[str]) -> DiodeCurve:
    """A file from `livecal diode`, as the setting `diode_curve`. Raises `SettingsError`."""
    cure = "make one with `livecal diode`"
    try:
        with Path(path).open("rb") as file:
            fields = json.loads(file.read(_LARGEST_FILE))
    except OSError as error:
        raise SettingsError(f"{path} cannot be read: {error.strerror}; {cure}") from None
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or fields.get("format") != "livecal diode":
        raise SettingsError(f"{path} is not a diode file; {cure}")
    if fields.get("version") != 1:
        raise SettingsError(f"{path} is from a newer livecal, and this one reads version 1")
    try:
        return DiodeCurve.model_validate(fields)
    except ValidationError as error:
        problem = explain(error, DiodeCurve.model_fields)
        raise SettingsError(f"{path} is damaged ({problem}); {cure}") from None
