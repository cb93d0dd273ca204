"""Cuts the stream into messages for the `samples` topics. It works only for those listened to.

It takes blocks straight from the source's thread, so samples go out during pauses and resets too,
and never wait for a fit. When the sockets fall behind, it drops messages and holds up nothing.
"""

import threading
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np

from livecal.daemon.sources.wiring import Source
from livecal.physics.quantities import Array
from livecal.signals import DerivedSignal, Expression
from livecal_drivers.protocol import Block

MESSAGE_VALUES = 4096
MAX_WAITING_VALUES = 2**21
_MESSAGE_COST = 128  # in values: what holding a message costs beside its samples
_MOST_RUNS = 16  # in one block; a signal that is NaN every other sample must not flood the socket

TopicKey = tuple[str, int]  # a channel's or input's name, and the samples in each mean


@dataclass(frozen=True)
class Outgoing:
    """Consecutive finite values, each the mean of `mean_of` samples."""

    name: str
    mean_of: int
    seq: int
    first_sample: int
    gap_before: bool
    sample_rate_hz: float
    acquired_at: float
    values: Array


class Thinner:
    """Block means. Each begins at a multiple of `mean_of`, and none spans a gap."""

    def __init__(self, mean_of: int) -> None:
        self._mean_of = mean_of
        self._next = -1  # the index at which the stream goes on unbroken
        self._sum = 0.0  # of the unfinished mean's samples; NaN if some of them are missing

    def means(self, samples: Array, first: int, gap_before: bool) -> tuple[int, Array]:
        """The means that these samples complete, and the index at which the first one begins."""
        size, begun = self._mean_of, first % self._mean_of
        if size == 1:
            return first, samples
        if gap_before or first != self._next:
            self._sum = np.nan if begun else 0.0
        self._next = first + len(samples)
        with np.errstate(all="ignore"):
            sums = np.add.reduceat(samples, np.r_[0, size - begun : len(samples) : size])
            sums[0] += self._sum
        whole = (begun + len(samples)) // size
        self._sum = float(sums[whole:].sum())
        return first - begun, sums[:whole] / size


class _Topic:
    def __init__(self, mean_of: int) -> None:
        self.thinner = Thinner(mean_of)
        self.seq = 0
        self.next_sample: int | None = None  # after the last value that went out
        self.gap = False


class Outlet:
    """`offer` is for the source's thread, and the rest for the event loop's."""

    def __init__(self, source: Source, wake: Callable[[], object]) -> None:
        """`wake` is called when there is something to `take`."""
        self._origins: dict[str, tuple[tuple[int, ...], Expression | None]] = {
            name: ((named.row,), None) for name, named in source.inputs.items()
        }
        self._origins |= {wiring.name: (wiring.rows, wiring.signal) for wiring in source.channels}
        self._wake = wake
        self._lock = threading.Lock()
        self._topics: dict[TopicKey, _Topic] = {}  # replaced, never changed
        self._derived: dict[str, DerivedSignal] = {}
        self._waiting: deque[Outgoing] = deque()
        self._waiting_values = 0

    def serve(self, keys: Collection[TopicKey]) -> None:
        self._topics = {key: self._topics.get(key) or _Topic(key[1]) for key in keys}

    def accept_present_light(self, name: str) -> None:
        """As after a channel's reset: a divisor that was dimmed on purpose counts as normal."""
        self._derived.pop(name, None)

    def offer(self, block: Block, first: int, rate_hz: float) -> None:
        topics, signals = self._topics, {}
        for (name, mean_of), topic in topics.items():
            topic.gap |= block.gap_before
            if not block.samples.size:
                topic.thinner = Thinner(mean_of) if block.gap_before else topic.thinner
                continue
            if name not in signals:
                signals[name] = self._signal(name, block, rate_hz)
            start, means = topic.thinner.means(signals[name], first, block.gap_before)
            for offset, values in _finite_pieces(means):
                index = start + offset * mean_of
                broken = topic.gap or topic.next_sample not in (None, index)
                topic.seq += 1
                about = (name, mean_of, topic.seq, index, broken, rate_hz, block.acquired_at)
                if self._put(Outgoing(*about, values.copy())):
                    topic.next_sample, topic.gap = index + len(values) * mean_of, False

    def take(self) -> Outgoing | None:
        with self._lock:
            if not self._waiting:
                return None
            self._waiting_values -= len(self._waiting[0].values) + _MESSAGE_COST
            return self._waiting.popleft()

    def _signal(self, name: str, block: Block, rate_hz: float) -> Array:
        rows, expression = self._origins[name]
        raw: list[Array] = [block.samples[row] for row in rows]
        if expression is None:
            return raw[0]
        derived = self._derived.get(name) or DerivedSignal(expression, rate_hz)
        return self._derived.setdefault(name, derived).push(raw)

    def _put(self, message: Outgoing) -> bool:
        with self._lock:
            if self._waiting_values >= MAX_WAITING_VALUES:
                return False
            self._waiting_values += len(message.values) + _MESSAGE_COST
            self._waiting.append(message)
            first_to_wait = len(self._waiting) == 1
        if first_to_wait:
            self._wake()
        return True


def _finite_pieces(values: Array) -> Iterator[tuple[int, Array]]:
    """Each with its offset. No message holds NaN, so such values show as a jump in the index."""
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2)[:_MOST_RUNS].tolist():
        for offset in range(start, stop, MESSAGE_VALUES):
            yield offset, values[offset : min(offset + MESSAGE_VALUES, stop)]
