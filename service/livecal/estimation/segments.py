"""Cuts a stream of samples into segments, whatever the size of its blocks."""

import numpy as np

from livecal.physics.quantities import Array


class Segmenter:
    def __init__(self, length: int, hop: int) -> None:
        self._buffer = np.empty(length)
        self._hop = hop
        self._filled = 0

    @property
    def missing(self) -> int:
        """Samples still needed for the next segment."""
        return len(self._buffer) - self._filled

    def clear(self) -> None:
        self._filled = 0

    def fill(self, samples: Array) -> Array | None:
        """Take at most `missing` samples. A whole segment is returned, valid until `advance`."""
        stop = self._filled + len(samples)
        self._buffer[self._filled : stop] = samples
        self._filled = stop
        return self._buffer if stop == len(self._buffer) else None

    def advance(self) -> None:
        self._filled = len(self._buffer) - self._hop
        self._buffer[: self._filled] = self._buffer[self._hop :]
