"""A lane is one channel's queue of samples and commands. Worker threads empty it in order."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from livecal.daemon.acquisition.channel import Channel, Samples
from livecal.daemon.acquisition.pool import Pool
from livecal.daemon.sources.wiring import Wiring
from livecal.errors import LivecalError
from livecal_drivers.protocol import Block

T = TypeVar("T")


@dataclass
class _Job:
    call: Callable[[], Any]
    outcome: Future[Any] = field(default_factory=Future)


class Lane:
    """Callers hold `lock`, which all lanes share, so that the counts always add up."""

    def __init__(
        self, wiring: Wiring, channel: Channel, lock: threading.Condition, pool: Pool
    ) -> None:
        self.wiring = wiring
        self.rows = channel.rows
        self.channel = channel
        self.paused = False
        self.limit = 1  # samples
        self.may_catch_up = False
        self.used = self.skipped = self.dropped = self.queued = 0
        self.jobs = 0
        self._lock = lock
        self._pool = pool
        self._items: deque[Samples | _Job] = deque()
        self._working = False
        self._wanted = channel.samples_to_next_result
        self._gap = False
        self._to_skip = 0
        self._skip_until: float | None = None

    @property
    def full(self) -> bool:
        return self.queued >= self.limit

    def mark_gap(self) -> None:
        self._gap = True

    def skip(self, count: int) -> None:
        self._to_skip = max(self._to_skip, count)

    def skip_what_exists(self, transit_s: float) -> None:
        """Leave out every sample acquired until now, wherever it is waiting upstream."""
        self._skip_until = time.perf_counter() + transit_s

    def offer(self, block: Block, end_index: int, read_began: float, may_drop: bool) -> int:
        """Queue this channel's part of a block. Returns how many leading samples were left out."""
        count = block.samples.shape[1]
        if count and self._skip_until is not None and read_began > self._skip_until:
            # Only a read begun after the request is sure to count all that was acquired before it.
            self._skip_until = None
            self.skip(count + block.backlog)
        left_out = min(self._to_skip, count)
        self._to_skip -= left_out
        if self.paused or self._skip_until is not None:
            left_out = count
        self.skipped += left_out
        if may_drop and self.full:
            self.dropped += count - left_out
            left_out = count
        self._gap |= left_out > 0
        if left_out < count:
            rows = [block.samples[row, left_out:] for row in self.rows]
            self._items.append(Samples(rows, end_index, block.acquired_at, self._gap))
            self._gap = False
            self.queued += count - left_out
            self._schedule()
        return left_out

    def submit(self, call: Callable[[], T]) -> Future[T]:
        """Run `call` once the samples queued so far have been used."""
        job = _Job(call)
        job.outcome.set_running_or_notify_cancel()  # it is in the recording, so it must happen
        self._items.append(job)
        self.jobs += 1
        self._schedule()
        return job.outcome

    def _schedule(self) -> None:
        """Wakes a worker only for a command, or when enough samples are queued for a result."""
        due = self.jobs or self.queued >= min(self._wanted, (self.limit + 1) // 2)
        if due and not self._working:
            self._working = True
            self._pool.submit(self._work)

    def _work(self) -> None:
        with self._lock:
            head = self._items[0]
            pieces = [] if isinstance(head, _Job) else self._take_samples()
            if isinstance(head, _Job):
                self._items.popleft()
        try:
            if isinstance(head, _Job):
                self._run(head)
            else:
                self.channel.feed(_joined(pieces))
        except Exception as error:
            self.channel.recover(error)
        finally:
            with self._lock:
                count = sum(map(len, pieces))
                self.queued -= count
                self.used += count
                self.jobs -= isinstance(head, _Job)
                self._wanted = self.channel.samples_to_next_result
                self._working = False
                self._schedule()
                self._lock.notify_all()

    def _run(self, job: _Job) -> None:
        try:
            job.outcome.set_result(job.call())
        except LivecalError as error:
            job.outcome.set_exception(error)
        except Exception as error:
            job.outcome.set_exception(LivecalError(f"channel {self.channel.name} failed: {error}"))
            raise

    def _take_samples(self) -> list[Samples]:
        """Up to the next result, gap or job."""
        wanted = self._wanted
        if self.may_catch_up and (behind := self.queued - wanted) > self.limit // 4:
            # Skip fits to catch up, and lose no samples.
            wanted += behind - behind % self.channel.hop
        pieces: list[Samples] = []
        while wanted and self._items and isinstance(piece := self._items[0], Samples):
            if pieces and piece.gap_before:
                break
            if len(piece) > wanted:
                piece, self._items[0] = _split(piece, wanted)
            else:
                self._items.popleft()
            pieces.append(piece)
            wanted -= len(piece)
        return pieces


def _split(samples: Samples, count: int) -> tuple[Samples, Samples]:
    end_index = samples.end_index - len(samples) + count
    first = replace(samples, rows=[row[:count] for row in samples.rows], end_index=end_index)
    return first, replace(samples, rows=[row[count:] for row in samples.rows], gap_before=False)


def _joined(pieces: list[Samples]) -> Samples:
    if len(pieces) == 1:
        return pieces[0]
    rows = [np.concatenate(parts) for parts in zip(*(p.rows for p in pieces), strict=True)]
    return replace(pieces[-1], rows=rows, gap_before=pieces[0].gap_before)
