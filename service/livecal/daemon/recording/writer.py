"""Writes a numbered series of files from its own thread, so that a slow disk delays no result."""

import os
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import Any, Generic, TypeVar

from livecal.daemon.mailbox import Event, Post

Item = TypeVar("Item")

MAX_QUEUED_BYTES = 64_000_000
_FLUSH_S = 0.2


@dataclass(frozen=True)
class FileSeries:
    """The numbered files of one run."""

    stem: Path  # folder and name, without the number and ending
    rotate_bytes: int
    run_id: str


class FileWriter(ABC, Generic[Item]):
    """Each write is whole and goes straight to the system, so a killed daemon leaves good files."""

    def __init__(self, series: FileSeries, ending: str, what: str, post: Post) -> None:
        self.unrecorded = 0
        self._series = series
        self._ending = ending
        self._what = what
        self._post = post
        self._file: FileIO | None = None
        self._path: Path | None = None
        self._part = 0
        self._size = 0
        self._lock = threading.Lock()
        self._waiting: list[Item] = []
        self._waiting_bytes = 0
        self._wake = threading.Event()
        self._closing = False
        self._stopped = False
        self._thread = threading.Thread(target=self._run, name="livecal-disk", daemon=True)

    @abstractmethod
    def _write_all(self, items: list[Item]) -> None:
        """Write through `_append`, taking each item out of `items` once it is written."""

    @abstractmethod
    def _count(self, item: Item) -> int:
        """What losing this item adds to `unrecorded`."""

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    @property
    def busy(self) -> bool:
        return self._waiting_bytes > MAX_QUEUED_BYTES // 4

    def status(self) -> dict[str, Any]:
        state = "stopped" if self._stopped else "on"
        return {
            "state": state,
            "file": str(self._path or ""),
            "first_file": str(self._path_of(1)) if self._part else "",
            "unrecorded": self.unrecorded,
        }

    def close(self, timeout_s: float) -> None:
        self._closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(timeout_s)

    def _put(self, item: Item, size: int, vital: bool = False) -> bool:
        """False if the disk is too far behind to take the item. Vital ones have a reserve."""
        limit = MAX_QUEUED_BYTES * (1 + vital)
        with self._lock:
            if self._stopped or self._waiting_bytes > limit:
                self.unrecorded += self._count(item)
                return False
            self._waiting.append(item)
            self._waiting_bytes += size
        if self.busy:
            self._wake.set()
        return True

    def _run(self) -> None:
        closing = False
        while not closing and not self._stopped:
            self._wake.wait(_FLUSH_S)
            self._wake.clear()
            closing = self._closing
            with self._lock:
                items, self._waiting = self._waiting, []
                size = self._waiting_bytes
            try:
                self._write_all(items)
                if closing:
                    self._end_file()
            except Exception as error:  # whatever went wrong here, calibration goes on
                self._give_up(error, items)
            with self._lock:
                self._waiting_bytes = max(0, self._waiting_bytes - size)

    def _give_up(self, error: Exception, unwritten: list[Item]) -> None:
        with self._lock:
            self._stopped = True
            self.unrecorded += sum(map(self._count, unwritten + self._waiting))
            self._waiting, self._waiting_bytes = [], 0
        with suppress(OSError):
            self._end_file()
        cause = getattr(error, "strerror", None) or repr(error)
        message = (
            f"Recording of {self._what} stopped at {self._path}: {cause}. Calibration goes on; "
            "make room on the disk, and record again with the command record."
        )
        self._post(Event("warning", "recording_stopped", message))

    @property
    def _needs_file(self) -> bool:
        return self._file is None or self._size >= self._series.rotate_bytes

    def _path_of(self, part: int) -> Path:
        return Path(f"{self._series.stem}-{part:04}{self._ending}")

    def _begin_file(self) -> None:
        self._end_file()
        self._part += 1
        self._path = self._path_of(self._part)
        self._file = FileIO(self._path, "x")  # never over an existing file
        self._size = 0

    def _end_file(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with file:
                os.fsync(file.fileno())
            if self._path and not self._size:
                self._path.unlink()  # no reader opens an empty TDMS file

    def _append(self, data: bytes) -> None:
        assert self._file is not None
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._size)  # a full disk must not leave half an entry
            raise
        self._size += len(data)
