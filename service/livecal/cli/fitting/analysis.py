"""Runs one file's columns through the estimator."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from livecal.cli.fitting.request import Job, Request
from livecal.errors import LivecalError, SettingsError
from livecal.estimation.offline import RecordingFit, analyse_spectrum
from livecal.estimation.result import Finding, Result, SpectrumView
from livecal_drivers.protocol import Notice
from livecal_drivers.readers import Column, FileError, RateError, Recording, Series, open_recording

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


def analyse_file(
    path: Path, request: Request, on_progress: OnProgress
) -> Iterator[Outcome | Refusal]:
    try:
        with open_recording(path, **request.reading) as recording:
            jobs = request.jobs(recording)
            used = {column for job in jobs for column in (job.column, job.stage)}
            chosen = bool(request.columns)
            left_out = () if chosen else tuple(c for c in recording.columns if c not in used)
            for entry in _analyse_jobs(path, recording, jobs, request, on_progress):
                yield replace(entry, left_out=left_out) if isinstance(entry, Outcome) else entry
    except (FileError, LivecalError) as error:
        yield _refusal(path, error)


def _analyse_jobs(
    path: Path, recording: Recording, jobs: list[Job], request: Request, on_progress: OnProgress
) -> Iterator[Outcome | Refusal]:
    sets = recording.together([job.column for job in jobs])
    batches = [[job for job in jobs if job.column in columns] for columns in sets]
    if recording.is_spectrum:
        batches = [[job] for job in jobs]
    for number, batch in enumerate(batches):
        try:
            if recording.is_spectrum:
                yield _fit_spectrum(path, recording, batch[0], request)
                continue
            series = _open_series(recording, batch, request)
            fits = _SeriesFits(series, batch)
            for share in fits.run():
                on_progress((number + share) / len(batches))
            yield from fits.outcomes(path)
        except (FileError, LivecalError) as error:
            yield _refusal(path, error, batch if len(batches) > 1 else [])


def _refusal(path: Path, error: Exception, jobs: Iterable[Job] = ()) -> Refusal:
    names = ", ".join(repr(job.name) for job in jobs)
    where = f"{path}, column {names}" if names else str(path)
    return Refusal(path, f"{where}: {str(error).removeprefix(f'{path}: ')}")


def _columns(jobs: list[Job]) -> list[Column]:
    return list(dict.fromkeys(c for job in jobs for c in (job.column, job.stage) if c))


def _open_series(recording: Recording, jobs: list[Job], request: Request) -> Series:
    try:
        return recording.series(_columns(jobs), request.sample_rate_hz)
    except RateError:
        if request.sample_rate_hz is not None or request.fallback_rate_hz is None:
            raise
    series = recording.series(_columns(jobs), request.fallback_rate_hz)
    series.rate_source = "the configuration"
    return series


class _SeriesFits:
    """Fits several columns in one pass through the file."""

    def __init__(self, series: Series, jobs: list[Job]) -> None:
        self._series, self._jobs = series, jobs
        self._conversions = [job.column.conversion(job.given_unit) for job in jobs]
        self._fits = [
            RecordingFit(series.n_samples, series.sample_rate_hz, **_settings(job, c.signal_unit))
            for job, c in zip(jobs, self._conversions, strict=True)
        ]
        self._notices = list(series.notices)
        self._n_samples = self._n_gaps = 0

    def run(self) -> Iterator[float]:
        """Yields the share of the file that is done."""
        rows = {column: row for row, column in enumerate(_columns(self._jobs))}
        for chunk in self._series.chunks():
            self._notices += chunk.notices
            self._n_samples += chunk.samples.shape[1]
            self._n_gaps += chunk.gap_before
            for job, conversion, fit in zip(self._jobs, self._conversions, self._fits, strict=True):
                if chunk.gap_before:
                    fit.mark_gap()
                samples = chunk.samples[rows[job.column]] * conversion.factor
                stage = (
                    chunk.samples[rows[job.stage]] * _volts_per(job.stage) if job.stage else None
                )
                fit.push(samples, stage)
            yield chunk.progress

    def outcomes(self, path: Path) -> Iterator[Outcome]:
        rate, notices = self._series.sample_rate_hz, list(self._notices)
        if self._n_gaps:
            message = (
                f"The recording has {self._n_gaps} gap{'s' * (self._n_gaps > 1)} in time. "
                "No spectrum was taken across one."
            )
            notices.append(Notice("file_gaps", message))
        extent = f"{self._n_samples:,} samples ({self._n_samples / rate:.4g} s)"
        for job, conversion, fit in zip(self._jobs, self._conversions, self._fits, strict=True):
            result = _with_notices(fit.result(), [*notices, conversion.notice])
            yield Outcome(path, job, result, fit.spectrum(), rate, self._series.rate_source, extent)


def _volts_per(stage: Column) -> float:
    """`stage_nm_per_v` is per volt, or per stored unit where that is no voltage."""
    conversion = stage.conversion()
    return conversion.factor if conversion.signal_unit == "V" else 1.0


def _fit_spectrum(path: Path, recording: Recording, job: Job, request: Request) -> Outcome:
    if job.stage:
        raise SettingsError("a stage column needs a time series; give --drive-hz instead")
    stored = recording.spectrum(job.column, job.given_unit, request.sample_rate_hz)
    rate, rate_source = stored.sample_rate_hz, stored.rate_source
    if rate is None and request.fallback_rate_hz:
        rate, rate_source = request.fallback_rate_hz, "the configuration"
    count = request.n_spectra or stored.n_spectra
    settings = _settings(job, stored.signal_unit)
    result, view = analyse_spectrum(stored.frequency_hz, stored.psd, count, rate, settings)
    source = "given" if request.n_spectra else stored.n_spectra_source
    averages = f"{count:g} averages ({source})" if count else "averages counted from the scatter"
    extent = f"spectrum of {len(stored.psd):,} points, {averages}"
    return Outcome(
        path, job, _with_notices(result, stored.notices), view, rate, rate_source, extent
    )


def _settings(job: Job, signal_unit: str) -> dict[str, Any]:
    return job.settings.model_dump(exclude_unset=True) | {"signal_unit": signal_unit}


def _with_notices(result: Result, notices: Iterable[Notice | None]) -> Result:
    """What the reader noticed travels with the result, into JSON, CSV and plots."""
    notes = dict.fromkeys(Finding(n.code, n.message, "ok") for n in notices if n)
    return replace(result, warnings=(*result.warnings, *notes))
