"""The simulator as a source of blocks, and as one function call."""

import operator
import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livecal_drivers.protocol import Block, DriverError, StreamInfo
from livecal_drivers.simulated.channel import Channel, Plan
from livecal_drivers.simulated.parameters import SimulatedSignal

Seed = int | Sequence[int] | None

BUFFER_S = 10.0  # a paced reader that falls further behind loses samples, as on hardware
_PACED_BLOCK_S = 0.02
_LARGEST_DEFAULT_BLOCK = 2**15


class SimulatedDriver:
    """Rows are one per signal, then the stage's position in nm for each index in `stage_of`.

    A seed gives the same samples whatever the block size. Paced, a block is handed over when its
    last sample is due; unpaced, at once. Impossible arguments raise `ValueError`.
    """

    def __init__(
        self,
        signals: Sequence[SimulatedSignal],
        sample_rate_hz: float,
        seed: Seed = None,
        paced: bool = True,
        block_size: int | None = None,
        stage_of: Sequence[int] = (),
    ) -> None:
        if not 0 < sample_rate_hz <= 1e10:
            raise ValueError(f"sample_rate_hz must be above 0 and at most 1e10: {sample_rate_hz}")
        if block_size is not None and block_size < 1:
            raise ValueError(f"block_size must be at least 1, not {block_size}")
        if any(index not in range(len(signals)) for index in stage_of):
            raise ValueError(f"stage_of must hold indices of the {len(signals)} signals")
        self._rate_hz = float(sample_rate_hz)
        self._paced = paced
        natural = round(self._rate_hz * _PACED_BLOCK_S) if paced else _LARGEST_DEFAULT_BLOCK
        self._block_size = block_size or min(max(natural, 1), _LARGEST_DEFAULT_BLOCK)
        seeds = np.random.SeedSequence(seed).spawn(len(signals))
        self._channels = [
            Channel(Plan(signal, self._rate_hz), child)
            for signal, child in zip(signals, seeds, strict=True)
        ]
        self._stages = [self._channels[index] for index in stage_of]
        self._index = 0
        self._origin: float | None = None  # monotonic time of sample 0, while open
        self._generating = threading.Lock()
        self._changing = threading.Lock()

    @property
    def signals(self) -> tuple[SimulatedSignal, ...]:
        """The parameters in force."""
        return tuple(channel.plan.signal for channel in self._channels)

    def change(self, index: int, /, **params: Any) -> SimulatedSignal:
        """Change one signal from the next block on, from any thread. Its position carries on.

        `None` restores a default. If anything is refused (`ValueError`), nothing changes.
        """
        if index not in range(len(self._channels)):
            raise ValueError(f"there is no signal {index}; there are {len(self._channels)}")
        channel = self._channels[index]
        with self._changing:
            plan = Plan(channel.plan.signal.changed(params), self._rate_hz)
            with self._generating:
                channel.follow(plan)
        return plan.signal

    def open(self) -> StreamInfo:
        self._origin = time.monotonic() - self._index / self._rate_hz
        return StreamInfo(self._rate_hz, realtime=self._paced)

    def read(self) -> Block:
        origin = self._origin
        if origin is None:
            raise DriverError("The simulator is not open; call open() first.")
        if not self._paced:
            return Block(self._generate(self._block_size), time.time())
        due_at = origin + (self._index + self._block_size) / self._rate_hz
        while (early_s := due_at - time.monotonic()) > 0:
            time.sleep(early_s)
        behind = self._backlog(origin) - self._block_size
        lost = behind if behind > BUFFER_S * self._rate_hz else 0
        self._index += lost
        samples = self._generate(self._block_size)
        return Block(
            samples,
            time.time(),
            gap_before=lost > 0,
            lost_samples=lost,
            backlog=self._backlog(origin),
        )

    def close(self) -> None:
        self._origin = None

    def _backlog(self, origin: float) -> int:
        return max(0, int((time.monotonic() - origin) * self._rate_hz) - self._index)

    def _generate(self, n: int) -> NDArray[np.float64]:
        samples = np.empty((len(self._channels) + len(self._stages), n))
        with self._generating:
            for row, channel in zip(samples, self._channels, strict=False):
                channel.fill(row, self._index)
            for row, channel in zip(samples[len(self._channels) :], self._stages, strict=True):
                channel.fill_stage(row, self._index)
        self._index += n
        return samples


def simulate(
    n_samples: int, sample_rate_hz: float, seed: Seed = None, **params: Any
) -> NDArray[np.float64]:
    """Samples of one `SimulatedSignal(**params)`: the first row of a driver with the same seed."""
    if operator.index(n_samples) < 0:
        raise ValueError(f"n_samples cannot be negative: {n_samples}")
    driver = SimulatedDriver([SimulatedSignal(**params)], sample_rate_hz, seed, paced=False)
    samples = np.empty(n_samples)
    for first in range(0, n_samples, _LARGEST_DEFAULT_BLOCK):  # pieces that stay in the cache
        piece = samples[first : first + _LARGEST_DEFAULT_BLOCK]
        piece[:] = driver._generate(piece.size)[0]
    return samples
