"""What `livecal fit` has to say about one channel, or about a file that it could not use."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from livecal.cli.fitting.request import Job
from livecal.estimation.result import Finding, Result, SpectrumView
from livecal_drivers.protocol import Notice
from livecal_drivers.readers import Column

OnProgress = Callable[[float], None]

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Outcome:
    """One channel's result, with what was read to get it."""

    path: Path
    job: Job
    result: Result
    view: SpectrumView
    sample_rate_hz: float | None
    rate_source: str
    extent: str  # how much was read, in words
    left_out: tuple[Column, ...] = ()  # the file's other columns

    def to_dict(self) -> dict[str, Any]:
        entry = {
            "v": FORMAT_VERSION,
            "file": str(self.path),
            "channel": self.job.name,
            "column": self.job.column.number,
            "sample_rate_hz": self.sample_rate_hz,
            "signal_unit": self.result.settings.signal_unit,
            "file_unit": self.job.column.unit or None,
            **self.result.to_dict(),
            "settings": self.result.settings.to_dict(),
        }
        return {key: value for key, value in entry.items() if value is not None}


@dataclass(frozen=True)
class Refusal:
    """Why a file, or some of its columns, gave no result."""

    path: Path
    message: str


def with_notices(result: Result, notices: Iterable[Notice | None]) -> Result:
    """What the reader noticed travels with the result, into JSON, CSV and plots."""
    notes = dict.fromkeys(Finding(n.code, n.message, "ok") for n in notices if n)
    return replace(result, warnings=(*result.warnings, *notes))
