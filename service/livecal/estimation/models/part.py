"""What a part of a model is. The files in `parts` define them, by subclassing a class here.

A spectrum is built in the order in which the signal meets the parts: the `Motion`, times each
`Filter`, folded by aliasing, plus each `Source` and `Noise`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from livecal.estimation.catalogue import Finding
from livecal.physics.quantities import Array
from livecal.settings import Settings

Values = Mapping[str, float]  # by the names of the unknowns
Thermal = Callable[..., Array]  # a spectrum at fixed frequencies, from the values of its unknowns

LOOSEST_REPORTED = 0.2  # relative error: a part that livecal adds shows only values as good


class Prior(NamedTuple):
    """What is usual for an unknown on real instruments. It decides where the data cannot."""

    centre: float
    spread: float  # one standard deviation; of the logarithm, if the unknown is positive


class Unknown(NamedTuple):
    """A parameter that is fitted."""

    name: str
    unit: str | None  # "{signal}" stands for the samples' unit. None: fitted but not reported
    positive: bool = True  # others may cross zero, since a bound would falsify their errors
    prior: Prior | None = None


class Suspect(NamedTuple):
    """A way in which the model could be wrong."""

    code: str | None  # of the warning if it shows. None: it only adds to `total`
    shape: Array  # the relative change of the spectrum, for the most that is plausible unseen


class Fitted(Protocol):
    """What a part may ask of a finished fit."""

    f: Array  # Hz
    psd: Array  # the fitted curve at `f`
    values: Values
    settings: Settings
    sample_rate_hz: float | None

    def has(self, *kinds: type["Part"]) -> bool:
        """Whether the model has a part of one of these classes."""

    def under(self, *added: "Part", **changes: Any) -> Array:
        """The change of ln P at `f` if the model had these parts and settings as well."""


@dataclass(frozen=True)
class Part:
    order: ClassVar[int] = 0  # of the unknowns: the motion's come first, and the noises' last

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return ()

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        """This part, if the settings ask for it."""
        return None

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        """How the spectrum would depart from the fit if the model were wrong about this part."""
        return []

    def guesses(self, f: Array, values: Values) -> list[tuple[float, ...]]:
        """Trial values of the unknowns, to go with these trial values of the earlier ones."""
        return [()]

    def check(self, values: Values, sigmas: Values) -> list[Finding]:
        """Whether the fitted values lie where this part can vouch for them."""
        return []

    def plausible(self, values: Values, sigmas: Values) -> bool:
        """False if the fit has bent this part into something that no instrument does."""
        return True

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        """What a result's `found` says, if livecal chose this part itself."""
        return {}

    def report(
        self, unknown: Unknown, value: float, sigma: float
    ) -> tuple[str, float, float] | None:
        """An unknown as a result shows it: its name, value, and slope against the fitted value."""
        return unknown.name, value, 1.0


class Motion(Part):
    def thermal(self, f: Array, settings: Settings) -> Thermal:
        """Replaces the plain bead's or cantilever's spectrum. Its own unknowns follow theirs."""
        raise NotImplementedError

    def drive_gain(self, f: Array, settings: Settings, values: Values) -> Array | float:
        """The power that a moving stage gives a bead, over what the settings lead one to expect."""
        return 1.0


class Coupling(Part):
    def thermal(self, f: Array, settings: Settings) -> Thermal:
        """Replaces the plain spectrum where there is no `Motion`, which holds this part itself."""
        raise NotImplementedError


class Filter(Part):
    order = 1
    alias_pairs: ClassVar[int] = 4  # images to sum outright when the spectrum is aliased

    def gain(self, f: Array, *values: Any) -> Array:
        """Power gain. Each value is a number, or a column of trial values."""
        raise NotImplementedError

    def gain_at(self, f: Array) -> Callable[..., Array]:
        """`gain` at fixed frequencies, for a part that can do some of the work once."""
        return partial(self.gain, f)


@dataclass(frozen=True, eq=False)
class ExponentialGain:
    """A `gain_at` whose logarithm is linear in the unknowns, so that its slopes are known."""

    slopes: Array  # d ln(gain) / d unknown, shaped (unknowns, *f.shape)

    def __call__(self, *values: Any) -> Array:
        exponent = np.dot(values, self.slopes.reshape(len(values), -1))
        gain: Array = np.exp(exponent).reshape(self.slopes.shape[1:])
        return gain


class Source(Part):
    """Adds a spectrum of its own, whose shape is fitted too."""

    order = 2

    def density(self, f: Array, *values: Any) -> Array:
        raise NotImplementedError


@dataclass(frozen=True)
class Noise(Part):
    """Adds `shape` times its one unknown."""

    order = 3
    prior: Prior | None = None

    def shape(self, f: Array) -> Array:
        raise NotImplementedError
