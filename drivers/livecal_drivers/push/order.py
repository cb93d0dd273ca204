"""Notices a sender that sends each input's block after the other, instead of interleaving them.

Each instant then holds consecutive samples of one signal, and every frequency comes out too high.
The step from one number to the next is alike wherever it falls, even from an instant's last input
to the next instant's first. Inputs that were sampled together, however well they correlate, differ
more across instants than within one.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from livecal_drivers.protocol import Notice

_FIRST_WINDOW = 512  # instants; it doubles with each look
_MOST_VALUES = 2**15  # in a window
_REST = 15  # full windows that pass unseen between two looks
_LEAST_CONTRAST = 0.1
_SIGMAS = 5
_TAPS = 8
_LEAST_TONE = 0.04  # of the power of the steps


class OrderCheck:
    """For one sender. It tells once, when most of the windows that show anything agree."""

    def __init__(self) -> None:
        self._held: list[NDArray[Any]] = []
        self._size = self._wanted = _FIRST_WINDOW
        self._to_skip = self._for = self._against = 0
        self._told = False

    def see(self, samples: NDArray[Any]) -> Notice | None:
        """`samples` is shaped (n, inputs)."""
        while len(samples) > self._to_skip and samples.shape[1] > 1 and not self._told:
            part, samples = np.split(samples[self._to_skip :], [self._wanted])
            self._held.append(part)
            self._to_skip, self._wanted = 0, self._wanted - len(part)
            if not self._wanted and (notice := self._look()):
                return notice
        self._to_skip = max(0, self._to_skip - len(samples))
        return None

    def _look(self) -> Notice | None:
        window, self._held = np.concatenate(self._held), []
        if 2 * window.size <= _MOST_VALUES:
            self._size *= 2
        elif self._for + self._against != 1:  # with one verdict so far, the next look is at once
            self._to_skip = _REST * self._size
        self._wanted = self._size
        with np.errstate(all="ignore"):  # any bytes may come
            values = window.astype(np.float64)
            verdict = _is_one_signal(values)
            # A tone that the inputs share, with a phase between them, can look the same.
            if verdict and _has_a_tone(steps := _steps(values)):
                verdict = _is_one_signal(_unpredictable(steps))
        self._for += verdict is True
        self._against += verdict is False
        self._told = self._for > max(1, self._against)
        if not self._told:
            return None
        text = (
            "The inputs are one signal, each a sample later than the last, which makes every "
            "frequency too high. Interleave the samples: all inputs of one instant, then those of "
            "the next (in LabVIEW, Transpose 2D Array). Check inputs under [source] too, and "
            "restart livecal."
        )
        return Notice("bad_samples", text, "unreliable")


def _steps(window: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of each input, with the jumps between blocks cut down."""
    steps = np.nan_to_num(np.diff(window, axis=0), posinf=0, neginf=0)
    limit = 3 * np.quantile(np.abs(steps), 0.9)
    return np.asarray(np.clip(steps / limit, -1, 1) if limit else 0 * steps)


def _has_a_tone(steps: NDArray[np.float64]) -> bool:
    power = np.sum(np.abs(np.fft.rfft(steps.T * np.hanning(len(steps)))) ** 2, axis=0)
    by_chance = 20 / len(power)
    return bool(np.sort(power)[-5:].sum() > (_LEAST_TONE + by_chance) * power.sum())


def _unpredictable(steps: NDArray[np.float64]) -> NDArray[np.float64]:
    """What each input's own past does not predict. All inputs pass through the same filter."""
    lagged = sliding_window_view(steps, _TAPS + 1, axis=0)
    rows = lagged.reshape(-1, _TAPS + 1)
    products = np.nan_to_num(rows.T @ rows)
    taps = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=None)[0]
    return np.asarray(lagged[..., -1] - lagged[..., :-1] @ taps)


def _is_one_signal(window: NDArray[np.float64]) -> bool | None:
    """None where the inputs are unrelated or white, so that their order does not show."""
    inputs, numbers = window.shape[1], window.ravel()
    count = numbers.size - 2 * inputs
    steps = np.abs(
        [numbers[lag : lag + count] - numbers[:count] for lag in (1, inputs, inputs + 1)]
    )
    # The jumps between one input's block and the next must not count.
    steps = np.minimum(steps, np.quantile(steps, 0.9))
    near, own, far = np.mean(steps.reshape(3, -1, inputs) ** 2, axis=1)
    level = max(near.max(), far.max())
    contrast = np.abs(far - near).min() / level
    least = max(_LEAST_CONTRAST, _SIGMAS / math.sqrt(len(window)))
    if not contrast > least:
        return None
    return bool(contrast - 2 * max(np.ptp(near), np.ptp(own)) / level > least / 2)
