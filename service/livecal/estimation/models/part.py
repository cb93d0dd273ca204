"""What a part of a model is. Each file in `parts` defines one, by subclassing a class here.

A spectrum is built in the order in which the signal meets the parts: the `Motion`, times each
`Filter`, folded by aliasing, plus each `Noise`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from livecal.estimation.catalogue import Finding
from livecal.physics.quantities import Array
from livecal.settings import Settings

Values = Mapping[str, float]  # by the names of the unknowns
Thermal = Callable[..., Array]  # a spectrum at fixed frequencies, from the values of its unknowns
Shapes = list[tuple[str, Array]]  # faults, as (warning code, relative change of the spectrum)


class Unknown(NamedTuple):
    """A parameter that is fitted."""

    name: str
    unit: str | None  # "{signal}" stands for the samples' unit. None: fitted but not reported
    positive: bool = True  # others may cross zero, since a bound would falsify their errors


class Fitted(Protocol):
    """What a part may ask of a finished fit."""

    f: Array  # Hz
    psd: Array  # the fitted curve at `f`
    values: Values
    settings: Settings
    sample_rate_hz: float | None

    def has(self, part: type["Part"]) -> bool: ...

    def under(self, scale: float = 1.0, **changes: Any) -> Array: ...


@dataclass(frozen=True)
class Part:
    order: ClassVar[int] = 0  # among the parameters of a result
    unknowns: ClassVar[tuple[Unknown, ...]] = ()

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        """This part, if the settings ask for it."""
        return None

    @classmethod
    def suspects(cls, fit: Fitted) -> Shapes:
        """How the spectrum would depart from the fit if the model were wrong about this part."""
        return []

    def guesses(self, f: Array, values: Values) -> list[tuple[float, ...]]:
        """Trial values of the unknowns, to go with these trial values of the earlier ones."""
        return [()]

    def check(self, values: Values, sigmas: Values) -> list[Finding]:
        """Whether the fitted values lie where this part can vouch for them."""
        return []

    def report(
        self, unknown: Unknown, value: float, sigma: float
    ) -> tuple[str, float, float] | None:
        """An unknown as a result shows it: its name, value, and slope against the fitted value."""
        return None if unknown.unit is None else (unknown.name, value, 1.0)


class Motion(Part):
    def thermal(self, f: Array) -> Thermal:
        """Replaces the plain bead's or cantilever's spectrum."""
        raise NotImplementedError


class Filter(Part):
    order = 1
    alias_pairs: ClassVar[int] = 4  # images to sum outright when the spectrum is aliased

    def gain(self, f: Array, *values: Any) -> Array:
        """Power gain. Each value is a number, or a column of trial values."""
        raise NotImplementedError


class Noise(Part):
    """Adds `shape` times its one unknown."""

    def shape(self, f: Array) -> Array:
        raise NotImplementedError
