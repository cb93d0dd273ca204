"""Hands one job's share of a file's rows to a fit."""

from dataclasses import replace

from livecal.estimation.result import Result
from livecal.estimation.stream.offline import RecordingFit
from livecal.files.request import Job
from livecal.physics.quantities import Array
from livecal.signals import DerivedSignal
from livecal_drivers.readers import Chunk, Column


class Feeding:
    """One fit and one pass through the file, whose chunks have a row for each of `columns`."""

    def __init__(self, job: Job, columns: list[Column], fit: RecordingFit, first: int) -> None:
        """`first` counts the samples before the span, so that times are those of the file."""
        fit.mark_gap(first)
        self.fit, self._job = fit, job
        self._factor = job.conversion.factor
        self._rows = [columns.index(column) for column in job.inputs]
        self._stage_row = columns.index(job.stage) if job.stage else 0
        self._columns, self._n_samples = columns, 0
        self._derived: DerivedSignal | None = None
        if job.formula:
            rate, memory_s = fit.sample_rate_hz, job.settings.memory_s
            self._derived = DerivedSignal(job.formula.expression, rate, memory_s)

    def push(self, chunk: Chunk) -> Array:
        """Returns the samples that the fit got."""
        if chunk.gap_before:
            self.fit.mark_gap(chunk.lost_samples)
        samples = self._signal(chunk)
        stage = None
        if self._job.stage:
            stage = chunk.samples[self._stage_row] * self._job.stage.stage_factor
        beside = {name: self._plain(job, chunk) for name, job in self._job.beside}
        self.fit.push(samples, stage, **beside)
        self._n_samples += len(samples)
        return samples

    def result(self) -> Result:
        """With the faults of a formula's raw inputs."""
        result = self.fit.result()
        if self._derived is None:
            return result
        # Segments that were left out shorten the duration, but not how far back the average goes.
        whole_s = self._n_samples / self.fit.sample_rate_hz
        reach_s = (
            whole_s if len(result.stretches_s) == 1 and not result.epoch else result.duration_s
        )
        judged = self._derived.judged(replace(result, duration_s=reach_s), complete=True)
        return replace(judged, duration_s=result.duration_s)

    def _signal(self, chunk: Chunk) -> Array:
        samples: Array = chunk.samples[self._rows[0]]
        if self._derived and self._job.formula:
            rows = (chunk.samples[row] for row in self._rows)
            samples = self._derived.push(self._job.formula.scaled(rows))
        return samples if self._factor == 1 else samples * self._factor

    def _plain(self, job: Job, chunk: Chunk) -> Array:
        """The samples of another signal. Its faults are for its own result to tell."""
        rows = [chunk.samples[self._columns.index(column)] for column in job.inputs]
        if formula := job.formula:
            rows = [formula.expression.evaluate(formula.scaled(rows))]
        samples: Array = rows[0] * job.conversion.factor
        return samples
