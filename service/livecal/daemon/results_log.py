"""Every result and event, as JSON Lines. Each line stands by itself."""

from typing import Any

from livecal.daemon.recorder import Recorder, Series
from livecal.daemon.reports import Post
from livecal_client import wire

_BYTES_IN_MEMORY = 6000  # of a typical result


class ResultsLog(Recorder[dict[str, Any]]):
    def __init__(self, series: Series, post: Post) -> None:
        super().__init__(series, ".jsonl", "results", post)

    def add(self, message: dict[str, Any]) -> None:
        self._put(message, _BYTES_IN_MEMORY)

    def _count(self, item: dict[str, Any]) -> int:
        return 1

    def _write_all(self, items: list[dict[str, Any]]) -> None:
        while items:
            if self._needs_file:
                self._begin_file()
            self._append(wire.encode("json", items[0]) + b"\n")
            del items[0]
