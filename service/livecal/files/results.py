"""What fitting a file gives: a result for each column, or the reason why there is none."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from livecal.estimation.catalogue import Finding
from livecal.estimation.result import Result, SpectrumView
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.files.request import Job
from livecal.report.wording import summary_of
from livecal.settings import Band
from livecal_drivers.protocol import Notice
from livecal_drivers.readers import Column, Doubt

OnProgress = Callable[[float], None]

FORMAT_VERSION = 1
ARBITRARY = "arb. units"
_STRETCHES_IN_WORDS = 8


@dataclass(frozen=True)
class ColumnResult:
    """One channel's result, with what was read to get it."""

    path: Path
    job: Job
    result: Result
    view: SpectrumView
    sample_rate_hz: float | None
    rate_source: str
    extent: str  # how much was read, in words
    left_out: tuple[Column, ...] = ()  # the file's other columns
    gathered: tuple[Spectrum, float] | None = None  # `RecordingFit.gathered`, if it was asked for

    def to_dict(self) -> dict[str, Any]:
        formula = self.job.formula
        entry = {
            "v": FORMAT_VERSION,
            "file": str(self.path),
            "channel": self.job.name,
            "column": self.job.column.number,
            "signal": formula.expression.text if formula else None,
            "sample_rate_hz": self.sample_rate_hz,
            "signal_unit": self.result.settings.signal_unit,
            "file_unit": None if formula else self.job.column.unit or None,
            **self.result.to_dict(),
            "settings": self.result.settings.to_dict(),
        }
        return {key: value for key, value in entry.items() if value is not None}

    @property
    def rate_used(self) -> str:
        if self.sample_rate_hz is None:
            return "no sample rate, so no aliasing"
        return f"sample rate {self.sample_rate_hz:.8g} Hz ({self.rate_source})"

    @property
    def column_used(self) -> str:
        stage = self.job.stage
        text = self._inputs_used() if self.job.formula else self._lone_column_used()
        return text + (f", stage in column {stage.number} ({stage.name})" if stage else "")

    def _inputs_used(self) -> str:
        inputs = ", ".join(
            f"column {c.number}" + (f" ({c.unit})" if c.unit else "") for c in self.job.inputs
        )
        unit = self.result.settings.signal_unit
        return f"from {inputs}, " + ("a ratio" if unit == "ratio" else f"in {unit}")

    def _lone_column_used(self) -> str:
        column, unit = self.job.column, self.result.settings.signal_unit
        text = f"column {column.number}"
        text += "" if column.name in (text, self.job.name) else f" ({column.name})"
        if self.view.unit == ARBITRARY:
            text += f", in {ARBITRARY}"
        elif not column.unit:
            text += f", in {unit} ({'given' if self.job.given_unit else 'assumed'})"
        elif column.unit.startswith(unit) and not column.unit[len(unit) :].isalpha():
            text += f", in {column.unit}"
        else:
            text += f", stored in {column.unit}, results in {unit}"
        return text

    @property
    def fit_used(self) -> str:
        return summary_of(self.result.to_dict())

    @property
    def steadiness(self) -> str:
        """Where the steady stretches lie and what was left out; empty for a spectrum."""
        result = self.result
        if not result.stretches_s:
            return ""
        longest = sorted(result.stretches_s, key=lambda s: s[0] - s[1])[:_STRETCHES_IN_WORDS]
        text = f"steady over {format_stretches(sorted(longest))} s"
        if more := len(result.stretches_s) - len(longest):
            text += f" and {more} shorter stretches"
        left_out = {"disturbed": result.disturbed_segments, "incomplete": result.dropped_segments}
        counts = " and ".join(f"{count:,} {why}" for why, count in left_out.items() if count)
        plural = "" if sum(left_out.values()) == 1 else "s"
        return f"{text}; {counts or 'no'} segment{plural} left out"


@dataclass(frozen=True)
class FileFailure:
    """Why a file, or some of its columns, gave no result."""

    path: Path
    message: str


def with_notices(result: Result, notices: Iterable[Notice | None]) -> Result:
    """Adds the file reader's notices to the result, so that JSON, CSV and plots show them.

    A doubt comes first, since the other warnings are likely to follow from it.
    """
    told = list(dict.fromkeys(filter(None, notices)))
    doubts = [Finding(n.code, n.message) for n in told if isinstance(n, Doubt)]
    notes = [Finding(n.code, n.message, "ok") for n in told if not isinstance(n, Doubt)]
    if doubts and result.status != "failed":
        result = replace(result, status="unreliable" if result.params else "failed")
    return replace(result, warnings=(*doubts, *result.warnings, *notes))


def without_parameters(result: Result, beginnings: tuple[str, ...]) -> Result:
    """Leaves out those whose names begin in one of these ways."""
    kept = [n for n, name in enumerate(result.params) if not name.startswith(beginnings)]
    items, matrix = list(result.params.items()), result.covariance
    covariance = [[matrix[row][column] for column in kept] for row in kept] if matrix else []
    return replace(result, params=dict(items[n] for n in kept), covariance=covariance)


def format_stretches(stretches_s: Iterable[Band]) -> str:
    """As in "0 to 4.915, 6.554 to 20": with digits enough for --span-s, however late they lie."""
    parts = []
    for start, stop in stretches_s:
        digits = 4 + int(math.log10(stop / (stop - start)))
        parts.append(f"{start:.{digits}g} to {stop:.{digits}g}")
    return ", ".join(parts)
