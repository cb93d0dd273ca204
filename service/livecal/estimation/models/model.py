"""Puts a bead or a cantilever together with its instrument's parts."""

import pkgutil
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Self

import numpy as np

from livecal.estimation.lazy import cached_property
from livecal.estimation.models import parts
from livecal.estimation.models.bead import Bead
from livecal.estimation.models.cantilever import Cantilever
from livecal.estimation.models.kind import InversePolynomial, Kind
from livecal.estimation.models.part import (
    Filter,
    Motion,
    Part,
    Unknown,
    Values,
)
from livecal.estimation.models.parts.aliasing import Aliasing
from livecal.estimation.models.priors import Priors
from livecal.physics.quantities import Array
from livecal.settings import Settings

KINDS: dict[str, Kind] = {"bead": Bead(), "cantilever": Cantilever()}
ALL_PARTS: list[type[Part]] = [
    each
    for module in pkgutil.iter_modules(parts.__path__, f"{parts.__name__}.")
    for name, each in vars(import_module(module.name)).items()
    if isinstance(each, type) and issubclass(each, Part) and each.__module__ == module.name
    if not name.startswith("_")
]


@dataclass(frozen=True)
class Model:
    settings: Settings
    sample_rate_hz: float | None
    added: tuple[Part, ...] = ()  # beside those that the settings ask for

    @cached_property
    def kind(self) -> Kind:
        return KINDS[self.settings.model]

    @cached_property
    def parts(self) -> list[Part]:
        """An added part takes the place of an earlier one with the same unknowns."""
        stated = [part.stated(self.settings, self.sample_rate_hz) for part in ALL_PARTS]
        every = {
            tuple(unknown.name for unknown in part.unknowns) or part: part
            for part in [*filter(None, stated), *self.added]
        }
        return sorted(every.values(), key=lambda part: part.order)

    @cached_property
    def motion(self) -> Motion | None:
        return next((part for part in self.parts if isinstance(part, Motion)), None)

    @cached_property
    def unknowns(self) -> list[Unknown]:
        """In the order of every vector `theta`. The first `main` are the kind's own."""
        return [*self.kind.unknowns, *(each for part in self.parts for each in part.unknowns)]

    @cached_property
    def main(self) -> int:
        return len(self.kind.unknowns)

    @cached_property
    def names(self) -> list[str]:
        return [unknown.name for unknown in self.unknowns]

    @cached_property
    def positive(self) -> np.ndarray:
        return np.array([unknown.positive for unknown in self.unknowns])

    @cached_property
    def priors(self) -> Priors | None:
        return Priors(self.unknowns) if any(each.prior for each in self.unknowns) else None

    @cached_property
    def aliasing_rate(self) -> float | None:
        """The sample rate, if the model is aliased."""
        return self.sample_rate_hz if self.has(Aliasing) else None

    @cached_property
    def has_closed_form(self) -> bool:
        folds_exactly = not self.settings.aliased or self.kind.has_aliased_closed_form
        return folds_exactly and all(isinstance(part, Aliasing) for part in self.parts)

    def inverse_polynomial(self, f: Array, near_hz: float) -> InversePolynomial:
        return self.kind.inverse_polynomial(f, self.aliasing_rate, near_hz)

    def has(self, *kinds: type[Part]) -> bool:
        return any(isinstance(part, kinds) for part in self.parts)

    def named(self, theta: Array) -> Values:
        return dict(zip(self.names, theta.tolist(), strict=True))

    def vector(self, values: Values) -> Array:
        """`theta` from named values. One that is missing is at its prior's centre, or zero."""
        usual = {each.name: each.prior.centre if each.prior else 0.0 for each in self.unknowns}
        return np.array([values.get(name, centre) for name, centre in usual.items()])

    def own(self, part: Part) -> slice:
        """Where the unknowns of a part lie in `theta`."""
        first = self.names.index(part.unknowns[0].name)
        return slice(first, first + len(part.unknowns))

    def variant(self, *added: Part, **changes: Any) -> Self:
        """The model with more parts, or under other settings, which are not validated."""
        settings = self.settings.model_copy(update=changes) if changes else self.settings
        return type(self)(settings, self.sample_rate_hz, self.added + added)

    def without(self, *kinds: type[Part]) -> Self:
        """The model less the added parts of those kinds."""
        return replace(self, added=tuple(p for p in self.added if not isinstance(p, kinds)))

    def drive_gain(self, f: Array, values: Values) -> Array:
        """What the instrument does to the power of a driven bead's peak."""
        gain = np.ones_like(f)
        if self.motion:
            gain *= self.motion.drive_gain(f, self.settings, values)
        for part in self.parts:
            if isinstance(part, Filter):
                gain *= part.gain(f, *(values[unknown.name] for unknown in part.unknowns))
        return gain
