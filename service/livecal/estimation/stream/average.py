"""The segments that an epoch has kept: their running spectra, and their history as blocks."""

import math
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from typing import Self

import numpy as np

from livecal.estimation.catalogue import FitFailed
from livecal.estimation.diagnosis.sample_sums import sample_sums
from livecal.estimation.spectrum.averaged import Span, Spectrum
from livecal.estimation.spectrum.cross import Pair
from livecal.estimation.spectrum.drive import find_drive, masked_by
from livecal.estimation.spectrum.mixing import Mixing, find_mixing
from livecal.estimation.spectrum.running import RunningSpectrum
from livecal.estimation.spectrum.segments import Beside
from livecal.estimation.spectrum.windows import Window, hann_like
from livecal.estimation.stream.history import Block, append_within_limit
from livecal.physics.quantities import Array
from livecal.settings import Settings


class Average:
    def __init__(self, settings: Settings, rate: float, window: Window) -> None:
        self.window, self.sample_rate_hz = window, rate
        memory_s = settings.memory_s
        self.memory = memory_s * rate / window.hop if memory_s else math.inf  # in segments
        # Without a taper, leakage moves all high bins together, which would pass for a change.
        # So a tapered spectrum is kept too, for comparing segments.
        self._windows = [window] if window.name == "hann" else [window, hann_like(window)]
        self.tapered_row, self.tapered_window = len(self._windows) - 1, self._windows[-1]
        self.has_stage = bool(settings.stage_nm_per_v)
        self._has_partner = bool(settings.crosstalk_from)
        self._windows += [window] * (3 * self._has_partner)  # those of `with_partner`
        self._windows += [hann_like(window)] * self.has_stage
        self.restless: list[Span] = []  # bins that are not to be fitted
        self.rebuilds = 0
        self.adopt(settings)
        self.rebuild([])

    def adopt(self, settings: Settings) -> None:
        self._settings = settings
        self._mixing: tuple[tuple[object, ...], Mixing] | None = None

    def rebuild(self, blocks: Sequence[Block]) -> None:
        """Start again from these. Summing anew is safe, where taking a spike away would not be."""
        decay = math.exp(-1 / self.memory)
        self._rows = [RunningSpectrum(w, self.sample_rate_hz, decay) for w in self._windows]
        self.running = self._rows[0]
        self.blocks: list[Block] = []
        self.sums: Array = np.zeros(1)
        self.samples = self.start = self.stop = 0
        self.rebuilds += 1
        for block in blocks:
            self.add(block)

    @property
    def count(self) -> int:
        return self.running.count

    @property
    def is_dead(self) -> bool:
        """Whether the newest segments are constant."""
        return bool(self.blocks) and not self.blocks[-1].spread

    def block(
        self, segment: Array, extremes: tuple[float, float], beside: Beside, stop: int
    ) -> Block:
        """Of one segment, which ends at the sample `stop`. It is not added yet."""
        of_signal = self._rows[: self.tapered_row + 1]
        powers = [row.periodogram(segment, *extremes) for row in of_signal]
        spread, power = extremes[1] - extremes[0], beside.get("power")
        if (partner := beside.get("partner")) is not None:
            powers += self.running.with_partner(segment, partner)
            spread = math.sqrt(spread * (float(np.ptp(partner)) or spread))  # a glitch in either
        if (stage := beside.get("stage")) is not None:
            powers.append(self._rows[-1].periodogram(stage, stage[0], stage[0]))
        sums = sample_sums(segment, self.window.hop, 0.0 if power is None else float(power.mean()))
        return Block(powers, sums, spread, stop - len(segment), stop, len(segment))

    def add(self, block: Block) -> None:
        shared = max(self.stop - block.start, 0)
        if not self.count:
            self.start = block.start
        for row, power in zip(self._rows, block.powers, strict=True):
            row.add(power, block.segments, block.overlaps + (shared > 0))
        self.sums = self.sums * self.running.decay**block.segments + block.sums
        self.samples += block.samples - shared
        self.stop = block.stop
        append_within_limit(self.blocks, block)

    def frozen(self) -> Self:
        """A copy of the sums that later segments leave alone. It has no blocks."""
        twin = copy(self)
        twin._rows = [row.frozen() for row in self._rows]
        twin.running, twin.blocks, twin.restless = twin._rows[0], [], list(self.restless)
        return twin

    def spectra(self) -> tuple[Spectrum, Spectrum | None]:
        """The signal's, less the cross-talk that it shows, and the stage's."""
        return self.spectra_under(self.mixing)

    def spectra_under(
        self, mixing: Mixing | None, block: Block | None = None
    ) -> tuple[Spectrum, Spectrum | None]:
        """Of the whole average, or of one block, with that cross-talk taken out."""
        signal = self._spectrum(0, block)
        signal.restless = tuple(self.restless)
        if mixing is not None:
            signal = mixing.unmixed(self._pair(signal, block))
        return signal, self.stage(block)

    def stage(self, block: Block | None = None) -> Spectrum | None:
        return self._spectrum(-1, block) if self.has_stage else None

    @property
    def mixing(self) -> Mixing | None:
        """The cross-talk with the partner, if there is one, from the whole average."""
        if not (self._has_partner and self.count):
            return None
        state = self.count, self.rebuilds, tuple(self.restless)
        if self._mixing is None or self._mixing[0] != state:
            own = self._spectrum(0, None)
            left_out = [*self.restless, *map(own.span, self._settings.exclude_hz)]
            with suppress(FitFailed, ValueError), np.errstate(all="ignore"):  # as if it is dead
                left_out += masked_by(find_drive(self._settings, self.stage()), own)
            self._mixing = state, find_mixing(self._pair(own, None), left_out)
        return self._mixing[1]

    def _pair(self, own: Spectrum, block: Block | None) -> Pair:
        other, real, imaginary = (self._spectrum(self.tapered_row + n, block) for n in (1, 2, 3))
        return Pair(own, other, real.power + 1j * imaginary.power)

    def tapered(self, block: Block | None = None) -> Spectrum:
        return self._spectrum(self.tapered_row, block)

    def _spectrum(self, row: int, block: Block | None) -> Spectrum:
        if block is None:
            return self._rows[row].spectrum()
        power = block.powers[row].astype(np.float64, copy=False)
        return self._rows[row].of(power, block.segments, block.overlaps)
