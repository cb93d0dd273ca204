"""A run's two optional recorders, taken together."""

import tempfile
import time
from typing import Any

from livecal.daemon.config import Config, ConfigError
from livecal.daemon.recorder import Recorder, Series
from livecal.daemon.reports import Post
from livecal.daemon.results_log import ResultsLog
from livecal.daemon.sample_recorder import SampleRecorder
from livecal.daemon.sources import Source

_OFF = {"state": "off", "file": "", "unrecorded": 0}


class Recording:
    def __init__(self, config: Config, source: Source, run_id: str, post: Post) -> None:
        """Raises `ConfigError` if the folder cannot be written. Files appear when needed."""
        self.results: ResultsLog | None = None
        self.samples: SampleRecorder | None = None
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
        series = Series(stem, round(wanted.rotate_mb * 1e6), run_id)
        if wanted.results:
            self.results = ResultsLog(series, post)
        if wanted.samples:
            self.samples = SampleRecorder(series, source.channels, source.sample_rate_hz, post)

    @property
    def _recorders(self) -> dict[str, Recorder[Any] | None]:
        return {"results": self.results, "samples": self.samples}

    def start(self) -> None:
        for recorder in filter(None, self._recorders.values()):
            recorder.start()

    def status(self) -> dict[str, dict[str, Any]]:
        return {name: r.status() if r else _OFF for name, r in self._recorders.items()}

    def close(self, timeout_s: float) -> None:
        for recorder in filter(None, self._recorders.values()):
            recorder.close(timeout_s)
