"""Prints the daemon's log in such a way that a blocked terminal or pipe cannot stop it."""

import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from livecal.text import printable

MAX_WAITING_LINES = 1000


class _Console(logging.Handler):
    """Writes from its own thread, since Windows blocks output while text is selected."""

    def __init__(self) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
        self._lines: queue.Queue[str | None] = queue.Queue(MAX_WAITING_LINES)
        self._left_out = 0
        self._thread = threading.Thread(target=self._write, name="livecal-log", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        note = f"({self._left_out} lines were left out)\n" if self._left_out else ""
        try:
            self._lines.put_nowait(f"{note}{printable(self.format(record))}\n")
            self._left_out = 0
        except queue.Full:
            self._left_out += 1

    def _write(self) -> None:
        while line := self._lines.get():
            with suppress(OSError, ValueError, AttributeError):  # closed, or absent in a service
                if sys.stderr.isatty():
                    sys.stderr.write(line)
                else:  # blocked in the buffered stream, we would hold its lock at exit
                    os.write(sys.stderr.fileno(), line.encode())

    def finish(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._thread.join(0.5)


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    console = _Console()
    logging.getLogger().addHandler(console)
    logging.getLogger("livecal").setLevel(logging.INFO)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        logging.getLogger().removeHandler(console)
        console.finish()
