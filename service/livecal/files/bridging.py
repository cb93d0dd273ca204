"""A fit across scattered missing frames, for when no segment that is long enough fits between."""

import math
from dataclasses import replace

import numpy as np

from livecal.estimation.result import Result
from livecal.estimation.stream.offline import RecordingFit
from livecal.files.feeding import Feeding
from livecal.files.imputation import ORDER, completed
from livecal.files.request import Job
from livecal.files.results import with_notices
from livecal.physics.quantities import Array
from livecal_drivers.protocol import Notice
from livecal_drivers.readers import Chunk, Column

MOST_MISSING = 0.2
_LONGEST_HOLE = 8  # samples; a longer one stays a gap
_BLOCK = 4096  # samples with one autoregression, which so follows a signal that changes
_SHORTEST_BLOCK = 512
_RESIDUAL_TOLERANCE = 0.05


class BridgedFeeding(Feeding):
    """Call `finish` after the last chunk. The draws are seeded, so a file always gives the same."""

    def __init__(self, job: Job, columns: list[Column], fit: RecordingFit, first: int) -> None:
        super().__init__(job, columns, fit, first)
        self._random = np.random.default_rng(0)
        self._held: list[Array] = []
        self._n_held = self._n_drawn = self._n_fed = 0
        self._before: Array | None = None  # the samples that lead up to those held
        self._residuals = np.zeros((2, 2))  # sum and count, away from holes and at them

    def push(self, chunk: Chunk) -> Array:
        if chunk.gap_before and 0 < chunk.lost_samples <= _LONGEST_HOLE:
            self._hold(np.full(chunk.lost_samples, np.nan))
        elif chunk.gap_before:
            self.finish()
            self.fit.mark_gap(chunk.lost_samples)
        samples = self._signal(chunk)
        self._n_samples += len(samples)
        self._hold(np.where(np.isfinite(samples), samples, np.nan))
        return samples

    def finish(self) -> None:
        if self._n_held:
            self._feed(np.concatenate(self._held), self._n_held)
        self._held, self._n_held, self._before = [], 0, None

    @property
    def is_sound(self) -> bool:
        """False if the signal jumps at the holes, as where more was lost than the file says."""
        (away, n_away), (near, n_near) = self._residuals
        if not (n_away and n_near):
            return False
        allowed = _RESIDUAL_TOLERANCE + 4 * math.sqrt(2 / n_near + 2 / n_away)
        return bool(abs(near / n_near / (away / n_away) - 1) < allowed)

    def result(self) -> Result:
        """With wider errors, since the draws bring no information and add noise of their own."""
        result, share = super().result(), self._n_drawn / max(1, self._n_fed)
        widening = (1 + share) / (1 - share)  # in variance, to first order
        widening **= 1.5  # a hole spoils the step after it as well
        params = {
            name: replace(
                p,
                sigma=p.sigma * math.sqrt(widening),
                total=math.sqrt(p.total**2 + (widening - 1) * p.sigma**2),
            )
            for name, p in result.params.items()
        }
        covariance = [[widening * entry for entry in row] for row in result.covariance]
        message = (
            f"{share:.1%} of the samples or frames are missing, too many for segments between "
            "them. Each was drawn at random from what its neighbours imply, and the errors are "
            f"{math.sqrt(widening) - 1:.0%} wider for it."
        )
        widened = replace(result, params=params, covariance=covariance)
        return with_notices(widened, [Notice("gaps_bridged", message)])

    def _hold(self, samples: Array) -> None:
        self._held.append(samples)
        self._n_held += len(samples)
        if self._n_held < 2 * _BLOCK:
            return
        held = np.concatenate(self._held)
        while len(held) >= 2 * _BLOCK:
            self._feed(held[: _BLOCK + 2 * ORDER], _BLOCK)  # a draw needs what follows it too
            held = held[_BLOCK:]
        self._held, self._n_held = [held], len(held)

    def _feed(self, samples: Array, count: int) -> None:
        """Gives the fit the first `count`. Those that cannot be drawn stay NaN."""
        missing, before, self._before = np.isnan(samples), self._before, None
        if len(samples) >= _SHORTEST_BLOCK and missing.mean() < 1.5 * MOST_MISSING:
            before = np.full(ORDER, samples[~missing][0]) if before is None else before
            try:
                with np.errstate(all="raise", under="ignore"):
                    whole, residuals = completed(np.append(before, samples), self._random)
            except (np.linalg.LinAlgError, FloatingPointError, ValueError):  # as for a flat signal
                self.fit.push(samples[:count])
                return
            self._before = whole[count : count + ORDER]
            samples = np.where(_in_long_holes(missing), np.nan, whole[ORDER:])
            self._count(missing[:count] & ~np.isnan(samples[:count]), residuals[:count])
        self.fit.push(samples[:count])

    def _count(self, drawn: np.ndarray, residuals: Array) -> None:
        near = (drawn | np.append(False, drawn[:-1])).astype(int)
        capped = np.minimum(residuals, 25)  # so that one spike does not decide `is_sound`
        self._residuals += np.transpose([np.bincount(near, w, 2) for w in (capped, None)])
        self._n_drawn += int(drawn.sum())
        self._n_fed += len(drawn)


def _in_long_holes(missing: np.ndarray) -> np.ndarray:
    run = np.cumsum(~missing)
    return np.asarray(missing & (np.bincount(run, missing)[run] > _LONGEST_HOLE))
