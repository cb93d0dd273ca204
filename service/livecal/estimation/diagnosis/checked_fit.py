"""The part of a `Result` that comes from the spectrum alone."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from livecal.estimation.catalogue import Finding
from livecal.estimation.diagnosis.carryover import Carryover
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.models.curve import Curve
from livecal.estimation.result import Parameter
from livecal.estimation.spectrum.groups import Groups
from livecal.physics.quantities import Array


class FittedPoints(NamedTuple):
    """The data of one fit, by group of bins, and what gives its curve."""

    groups: Groups
    means: Array
    curve: Curve
    theta: Array
    variance: Array  # of each mean, relative, times `n_bin`
    n_bin: float


@dataclass(slots=True)
class CheckedFit:
    findings: list[Finding]
    params: dict[str, Parameter] = field(default_factory=dict)
    covariance: list[list[float]] = field(default_factory=list)
    goodness: dict[str, float] = field(default_factory=dict)
    calibration: dict[str, Any] = field(default_factory=dict)
    points: FittedPoints | None = None
    carryover: Carryover | None = None
    plan: Plan | None = None
    found: dict[str, Any] = field(default_factory=dict)
