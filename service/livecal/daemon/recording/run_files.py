"""The files that one run writes: where they go, and the log of results and events."""

import tempfile
import time
from typing import TYPE_CHECKING, Any

from livecal.daemon.config.loading import Config
from livecal.daemon.mailbox import Post
from livecal.daemon.recording.writer import FileSeries, FileWriter
from livecal.daemon.sources.wiring import Source
from livecal.errors import ConfigError
from livecal_client import wire

if TYPE_CHECKING:
    from livecal.daemon.recording.samples import SampleWriter

_BYTES_IN_MEMORY = 6000  # of a typical result
_OFF = {"state": "off", "file": "", "unrecorded": 0}


class ResultsLog(FileWriter[dict[str, Any]]):
    """Every result and event, as JSON Lines. Each line can be read by itself."""

    def __init__(self, series: FileSeries, post: Post) -> None:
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


class RunFiles:
    """The results log and the sample files, each only if the configuration asks for it."""

    def __init__(self, config: Config, source: Source, run_id: str, post: Post) -> None:
        """Raises `ConfigError` if the folder cannot be written. Files appear when needed."""
        self.results: ResultsLog | None = None
        self.samples: SampleWriter | None = None
        if (wanted := config.recording) is None:
            return
        try:
            wanted.directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=wanted.directory).close()
        except OSError as error:
            raise ConfigError(
                f"{config.origin}: recording.directory: cannot write in {wanted.directory} "
                f"({error.strerror}); choose another folder"
            ) from None
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        stem = wanted.directory / f"livecal-{stamp}-{run_id[:8]}"
        series = FileSeries(stem, round(wanted.rotate_mb * 1e6), run_id)
        if wanted.results:
            self.results = ResultsLog(series, post)
        if wanted.samples:
            from livecal.daemon.recording import samples  # npTDMS is slow to load

            self.samples = samples.SampleWriter(
                series, source.channels, source.sample_rate_hz, post
            )

    @property
    def _writers(self) -> dict[str, FileWriter[Any] | None]:
        return {"results": self.results, "samples": self.samples}

    def start(self) -> None:
        for writer in filter(None, self._writers.values()):
            writer.start()

    def status(self) -> dict[str, dict[str, Any]]:
        return {name: w.status() if w else _OFF for name, w in self._writers.items()}

    def close(self, timeout_s: float) -> None:
        for writer in filter(None, self._writers.values()):
            writer.close(timeout_s)
