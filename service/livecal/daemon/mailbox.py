"""The updates that the daemon's threads send to its event loop, and the queue that takes them."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from livecal_drivers.protocol import Notice

MAX_WAITING_UPDATES = 256

Level = Literal["info", "warning", "error"]


@dataclass(frozen=True)
class Event:
    level: Level
    code: str
    message: str
    channel: str = ""
    samples: int = 0
    epoch: int | None = None


@dataclass(frozen=True)
class ResultUpdate:
    """A channel's result, with its place in the stream."""

    channel: str
    result: dict[str, Any]
    settings: dict[str, Any]
    fresh: bool  # it has a new spectrum or begins an epoch; false for a refit of the same data
    segment_s: float


@dataclass(frozen=True)
class SpectrumUpdate:
    channel: str
    spectrum: dict[str, Any]


@dataclass(frozen=True)
class SourceState:
    state: Literal["running", "source_down", "stalled", "ended"]
    message: str = ""


# A `Notice` is one from the source that makes every result unreliable, for the rest of the run.
Update = Event | ResultUpdate | SpectrumUpdate | SourceState | Notice
Post = Callable[[Update], None]


class Mailbox:
    """Delivers updates on the loop, in order. A thread that posts too fast is made to wait."""

    def __init__(self, deliver: Post) -> None:
        self._loop = asyncio.get_running_loop()
        self._deliver = deliver
        self._room = threading.Semaphore(MAX_WAITING_UPDATES)

    def post(self, update: Update) -> None:
        """For threads other than the loop's, holding no lock that the loop takes."""
        self._room.acquire()
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._receive, update)

    def _receive(self, update: Update) -> None:
        self._room.release()
        self._deliver(update)
