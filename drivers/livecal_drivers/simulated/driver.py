"""The simulator as a source of blocks, and as one function call."""

import operator
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livecal_drivers.protocol import Block, DriverError, StreamInfo
from livecal_drivers.simulated.channel import Plan, SignalGenerator
from livecal_drivers.simulated.parameters import SimulatedSignal
from livecal_drivers.simulated.quadrant import (
    USUAL_SUM,
    USUAL_X,
    USUAL_Y,
    light_on,
    sum_of_each_difference,
)
from livecal_drivers.simulated.scan import Scan, check_crosstalk

Seed = int | Sequence[int] | None

BUFFER_S = 10.0  # a paced reader that falls further behind loses samples, as on hardware
_PACED_BLOCK_S = 0.02
_LARGEST_DEFAULT_BLOCK = 2**15


class SimulatedDriver:
    """Rows are one per signal, then the stage's position in nm for each index in `stage_of`.

    Signals with `beam_offset` and `sum_v` form a quadrant detector, in any order.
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
        self._sum_rows = sum_of_each_difference(signals)
        check_crosstalk(signals)
        self._scan = Scan(len(signals))
        self._rate_hz = float(sample_rate_hz)
        self._paced = paced
        natural = round(self._rate_hz * _PACED_BLOCK_S) if paced else _LARGEST_DEFAULT_BLOCK
        self._block_size = block_size or min(max(natural, 1), _LARGEST_DEFAULT_BLOCK)
        seeds = np.random.SeedSequence(seed).spawn(len(signals))
        self._generators = [
            SignalGenerator(Plan(signal, self._rate_hz, light_on(signal, signals)), child)
            for signal, child in zip(signals, seeds, strict=True)
        ]
        self._stages = [self._generators[index] for index in stage_of]
        self._index = 0
        self._origin: float | None = None  # monotonic time of sample 0, while open
        self._generating = threading.Lock()
        self._changing = threading.Lock()

    @property
    def signals(self) -> tuple[SimulatedSignal, ...]:
        """The parameters in force."""
        return tuple(generator.plan.signal for generator in self._generators)

    def change(self, index: int, /, **params: Any) -> SimulatedSignal:
        """Change one signal from the next block on, from any thread. Its position carries on.

        `None` restores a default. If anything is refused (`ValueError`), nothing changes.
        """
        if index not in range(len(self._generators)):
            raise ValueError(f"there is no signal {index}; there are {len(self._generators)}")
        with self._changing:
            signals = list(self.signals)
            signals[index] = signals[index].changed(params)
            sum_rows = sum_of_each_difference(signals)
            check_crosstalk(signals)
            lights = [light_on(signal, signals) for signal in signals]
            plans = {
                generator: Plan(signal, self._rate_hz, light)
                for generator, signal, light in zip(self._generators, signals, lights, strict=True)
                if signal is not generator.plan.signal or light != generator.plan.sum_v
            }
            with self._generating:
                for generator, plan in plans.items():
                    generator.follow(plan)
                self._sum_rows = sum_rows
        return signals[index]

    def open(self) -> StreamInfo:
        """Starts the clock."""
        self._origin = time.monotonic() - self._index / self._rate_hz
        return StreamInfo(self._rate_hz, realtime=self._paced)

    def read(self) -> Block:
        """The next block, a row for each signal. If paced, it waits until that is due."""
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
        """Stops the clock. After another `open` the signals carry on."""
        self._origin = None

    def _backlog(self, origin: float) -> int:
        return max(0, int((time.monotonic() - origin) * self._rate_hz) - self._index)

    def _generate(self, n: int) -> NDArray[np.float64]:
        samples = np.empty((len(self._generators) + len(self._stages), n))
        with self._generating:
            own, signals = samples[: len(self._generators)], self.signals
            for row, generator in zip(own, self._generators, strict=True):
                generator.fill_motion(row, self._index)
            leaks = [
                (row, share * own[other])
                for row, signal in zip(own, signals, strict=True)
                for other, share in signal.crosstalk
            ]
            for row, leak in leaks:
                row += leak
            if any(delays := [signal.scan_delay for signal in signals]):
                self._scan.delay(own, delays)
            for row, generator in zip(own, self._generators, strict=True):
                generator.add_light(row)
            for difference, total in self._sum_rows.items():
                samples[difference] *= samples[total]
            for row, generator in zip(samples, self._generators, strict=False):
                generator.add_electronics(row, self._index)
            for row, generator in zip(samples[len(self._generators) :], self._stages, strict=True):
                generator.fill_stage(row, self._index)
        self._index += n
        return samples


def simulate(
    n_samples: int, sample_rate_hz: float, seed: Seed = None, **params: Any
) -> NDArray[np.float64]:
    """Samples of one `SimulatedSignal(**params)`: the first row of a driver with the same seed."""
    samples: NDArray[np.float64] = _rows(
        [SimulatedSignal(**params)], n_samples, sample_rate_hz, seed
    )[0]
    return samples


def simulate_quadrant(
    n_samples: int,
    sample_rate_hz: float,
    seed: Seed = None,
    *,
    x: Mapping[str, Any] | None = None,
    y: Mapping[str, Any] | None = None,
    sum: Mapping[str, Any] | None = None,
) -> NDArray[np.float64]:
    """X, Y and SUM in volts, shaped (3, n_samples), with an off-centre beam and a noisy laser.

    `x`, `y` and `sum` change parameters of those signals. Unchanged, X / SUM and Y / SUM have
    corners at 500 and 600 Hz, and D = 0.01 per second.
    """
    signals = [USUAL_X.changed(x or {}), USUAL_Y.changed(y or {}), USUAL_SUM.changed(sum or {})]
    return _rows(signals, n_samples, sample_rate_hz, seed)


def simulate_together(
    n_samples: int, sample_rate_hz: float, seed: Seed, *signals: Mapping[str, Any]
) -> NDArray[np.float64]:
    """A row for each table of parameters, as when they have `crosstalk` between them."""
    return _rows([SimulatedSignal(**each) for each in signals], n_samples, sample_rate_hz, seed)


def _rows(
    signals: Sequence[SimulatedSignal], n_samples: int, sample_rate_hz: float, seed: Seed
) -> NDArray[np.float64]:
    if operator.index(n_samples) < 0:
        raise ValueError(f"n_samples cannot be negative: {n_samples}")
    driver = SimulatedDriver(signals, sample_rate_hz, seed, paced=False)
    samples = np.empty((len(signals), n_samples))
    for first in range(0, n_samples, _LARGEST_DEFAULT_BLOCK):  # pieces that stay in the cache
        piece = samples[:, first : first + _LARGEST_DEFAULT_BLOCK]
        piece[:] = driver._generate(piece.shape[1])
    return samples
