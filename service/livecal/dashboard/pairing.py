"""Finds the result that belongs to a spectrum, so that a report's values and plots agree."""

import time
from collections import deque

from livecal_client import Message

_RESULTS_KEPT = 64  # up to 200 results a second come between 10 spectra
_SAME = ("run_id", "epoch", "n_spectra", "sample_index", "stale", "fit_range_hz")
_SETTLING_S = 0.5
_OLDEST_S = 2.0


def is_same_fit(result: Message, spectrum: Message) -> bool:
    return all(result.get(key) == spectrum.get(key) for key in _SAME)


class RecentResults:
    """Of one channel, for spectra that come on another socket, and so in no fixed order."""

    def __init__(self) -> None:
        self._results: deque[Message] = deque(maxlen=_RESULTS_KEPT)
        self._changed_at = 0.0

    def add(self, result: Message) -> None:
        if self._results and any(
            self._results[-1].get(key) != result.get(key) for key in ("run_id", "epoch", "inputs")
        ):
            self._results.clear()
            self._changed_at = time.monotonic()
        self._results.append(result)

    def belonging_to(self, spectrum: Message) -> Message | None:
        # New settings refit the same spectra, so no count tells the old curve from the new.
        if time.monotonic() < self._changed_at + _SETTLING_S:
            return None
        for result in reversed(self._results):
            newest = self._results[-1]
            is_old = result["acquired_at"] < newest["acquired_at"] - _OLDEST_S
            if is_old or result["stale"] != newest["stale"]:
                break
            if is_same_fit(result, spectrum):
                return result
        return None
