"""Reads a height series' points out of results, be they objects or published messages."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from livecal.errors import InputError
from livecal.estimation.models import surroundings
from livecal.estimation.result import Result
from livecal.settings import FLUID_SETTINGS, Settings

MOST_POINTS = 10_000


@dataclass(frozen=True)
class Point:
    height_um: float  # the stage's reading
    drag: float  # the local one, in kg/s; NaN if the result has none
    sigma: float
    total: float
    used: bool


def points_of(
    heights_um: Sequence[float], results: Sequence[Result | Mapping[str, Any]]
) -> list[Point]:
    """Only an `ok` result is used."""
    if len(heights_um) != len(results) or len(results) > MOST_POINTS:
        raise InputError(
            f"give one height for each result, and at most {MOST_POINTS:,}; there are "
            f"{len(heights_um)} heights and {len(results)} results"
        )
    if not all(isinstance(each, Real) and math.isfinite(each) for each in heights_um):
        raise InputError("heights_um must be finite numbers, in µm")
    return [_point(float(height), each) for height, each in zip(heights_um, results, strict=True)]


def viscosity_of(results: Sequence[Result | Mapping[str, Any]]) -> float:
    """In Pa s, by the inputs of the first result; that of water if it has none."""
    first = results[0].to_dict() if isinstance(results[0], Result) else results[0]
    inputs = first.get("inputs", {})
    stated = {name: inputs.get(name) for name in ("temperature_c", *FLUID_SETTINGS)}
    return surroundings.fluid(Settings.parse({"model": "bead", **stated})).viscosity


def _point(height_um: float, result: Result | Mapping[str, Any]) -> Point:
    fields = result.to_dict() if isinstance(result, Result) else result
    if not (isinstance(fields, Mapping) and {"status", "params"} <= fields.keys()):
        raise InputError("each result must be one from livecal.fit, or from a client's measure")
    measured, is_ok = fields["params"].get("drag"), fields["status"] == "ok"
    if measured is None and is_ok:
        raise InputError(
            f"the result at {height_um:g} µm has no drag. Measure it with a drive, or give "
            "sensitivity_nm_per_v or a length as signal_unit"
        )
    if measured is None:
        return Point(height_um, math.nan, math.nan, math.nan, used=False)
    local = fields.get("calibration", {}).get("local_over_bulk_drag", 1.0)
    drag, sigma, total = (local * measured[key] for key in ("value", "sigma", "total"))
    return Point(height_um, drag, sigma, total, is_ok)
