"""The worker threads. One does all the work for as long as it keeps up.

Two threads that take turns on Python's lock are slower than one, whose caches stay warm from one
channel to the next. So another joins in only behind slow work, or when the queue is long.
"""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable

Work = Callable[[], None]

SLOW_S = 0.01  # a result takes less, and a search for a model more
LONGEST_WAIT_S = 0.025


class Pool:
    """Unlike an executor's, a stuck thread cannot keep the process from exiting."""

    def __init__(self, size: int) -> None:
        self._changed = threading.Condition(threading.Lock())
        self._waiting: deque[tuple[float, Work]] = deque()  # since when; at most one per lane
        self._began: dict[int, float] = {}  # by thread, for the work in hand
        self._closed = False
        for _ in range(size):
            threading.Thread(target=self._serve, name="livecal-worker", daemon=True).start()

    def submit(self, work: Work) -> None:
        with self._changed:
            self._waiting.append((time.perf_counter(), work))
            if len(self._waiting) == 1:  # else a thread already has its eye on the queue
                self._changed.notify()

    def close(self) -> None:
        """Work that is waiting is still done."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _serve(self) -> None:
        while work := self._next():
            try:
                work()
            except Exception:  # the other lanes still need this thread
                logging.getLogger("livecal").exception("a channel could not recover")

    def _next(self) -> Work | None:
        """Waits for work that falls to this thread. None once the pool is closed and empty."""
        with self._changed:
            self._began.pop(threading.get_ident(), None)
            while self._waiting or not self._closed:
                left_s = None
                if self._waiting:
                    all_slow_at = max(self._began.values(), default=-math.inf) + SLOW_S
                    due_at = min(all_slow_at, self._waiting[0][0] + LONGEST_WAIT_S)
                    if (left_s := due_at - time.perf_counter()) <= 0:
                        return self._take()
                self._changed.wait(left_s)
            return None

    def _take(self) -> Work:
        self._began[threading.get_ident()] = time.perf_counter()
        _, work = self._waiting.popleft()
        if self._waiting:
            self._changed.notify()
        return work
