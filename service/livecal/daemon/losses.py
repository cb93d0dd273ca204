"""Turns the running counts of lost samples into events, so that a flood makes few of them."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from livecal.daemon.reports import Event


class Losses:
    def __init__(self) -> None:
        self._announced: Counter[tuple[str, ...]] = Counter()

    def news(self, status: dict[str, Any]) -> Iterator[Event]:
        """Events for what was lost since the last call."""
        source = status["source"]
        if gaps := self._rise(source["gaps"], "gaps"):
            lost = self._rise(source["lost_samples"], "lost")
            size = f"{lost} samples" if lost else "an unknown number of samples"
            text = f"The source lost {size} in {gaps} gap(s). No segment spans a gap."
            yield Event("warning", "gap", text, samples=lost)
        for name, channel in status["channels"].items():
            if count := self._rise(channel["dropped_samples"], "dropped", name):
                text = (
                    f"Computation fell behind and {count} samples were dropped. Lower the sample "
                    "rate or the number of channels, or raise segment_length."
                )
                yield Event("warning", "samples_dropped", text, name, count)
        for what, recorder in status["recording"].items():
            count = self._rise(recorder["unrecorded"], "unrecorded", what)
            if count and recorder["state"] == "on":
                text = f"The disk fell behind and {count} {what} were not recorded."
                samples = count if what == "samples" else 0
                yield Event("warning", "recording_behind", text, samples=samples)

    def _rise(self, total: int, *key: str) -> int:
        rise, self._announced[key] = total - self._announced[key], total
        return rise
