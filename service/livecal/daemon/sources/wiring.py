"""Describes a source to the rest of the daemon: its driver, and the inputs of each channel."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from livecal.settings import UNSTATED, Settings
from livecal.signals import Expression
from livecal_drivers.protocol import Driver

if TYPE_CHECKING:
    from livecal_drivers.push import PushDriver
    from livecal_drivers.simulated import SimulatedDriver


@dataclass(frozen=True)
class Wiring:
    """One channel's settings, and the rows of a block that are its own."""

    name: str
    settings: Settings
    rows: tuple[int, ...]  # one for each of `signal.inputs`, or the only one
    stage_row: int | None = None
    signal: Expression | None = None
    recorded_as: str | None = None  # the recorded channel whose commands a replay repeats
    pinned: dict[str, Any] = field(default_factory=dict)  # settings that a replay must not change

    def corrected(self, recorded: Mapping[str, Any]) -> dict[str, Any]:
        """Recorded settings with the pinned ones in their place, which count as stated."""
        unstated = [name for name in recorded.get(UNSTATED, ()) if name not in self.pinned]
        return {**recorded, **self.pinned, UNSTATED: unstated}


@dataclass(frozen=True)
class NamedInput:
    row: int
    unit: str = "V"


def raw_rows(inputs: Mapping[str, NamedInput], channels: Iterable[Wiring]) -> dict[str, int]:
    """The row of each named input, and of each channel that has an input of its own."""
    own = {wiring.name: wiring.rows[0] for wiring in channels if wiring.signal is None}
    return {name: named.row for name, named in inputs.items()} | own


@dataclass(frozen=True)
class Source:
    driver: Driver
    sample_rate_hz: float  # as asked for: hardware may deliver another
    channels: list[Wiring]
    inputs: dict[str, NamedInput] = field(default_factory=dict)
    origins: dict[int, str | int] = field(default_factory=dict)  # by row, its configured `input`
    factors: dict[int, float] = field(default_factory=dict)  # by row, to the settings' units
    rails: dict[str, tuple[float, float]] = field(default_factory=dict)  # in V, by name, if known
    transit_s: float = 0.0  # how long a sample may be under way before the driver counts it
    abort: Callable[[], None] | None = None  # ends a blocked read, from another thread
    simulator: "SimulatedDriver | None" = None
    push: "PushDriver | None" = None
