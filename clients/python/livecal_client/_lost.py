"""Tells from status messages which changes of settings a restart has undone. No I/O.

A new run of the daemon knows nothing of the last one, so only a client that saw both can tell.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

Changes = dict[str, dict[str, Any]]  # by channel, then by setting

REMOVED = "default"  # the value of a removed setting in `unsaved`, since no message holds null


class LostChanges:
    """Give `see` every status. A change counts as lost until that setting is set again."""

    def __init__(self) -> None:
        self.by_channel: Changes = {}
        self._unsaved: Changes = {}
        self._runs: set[str] = set()
        self._newest: Mapping[str, Any] = {}
        self._told: set[str] = set()

    def needs_status(self, run_id: str) -> bool:
        """Whether a message from this run may rest on settings that were lost unnoticed."""
        return run_id not in self._runs and any(self._unsaved.values())

    def see(self, status: Mapping[str, Any], may_be_late: bool = False) -> None:
        """`may_be_late` is for a stream, whose statuses may be older than the last reply."""
        if self._is_overtaken(status, may_be_late):
            return
        restarted = status["run_id"] != self._newest.get("run_id")
        lost, unsaved = {}, {}
        for name, channel in status["channels"].items():
            unsaved[name] = channel.get("unsaved", {})  # an older daemon sends neither
            settings = channel.get("settings", {})
            new = _not_in(settings, self._unsaved.get(name, {})) if restarted else {}
            earlier = _not_in(settings, self.by_channel.get(name, {}))
            if new:
                self._told.discard(name)
            if changes := {k: v for k, v in {**earlier, **new}.items() if k not in unsaved[name]}:
                lost[name] = changes
        self.by_channel, self._unsaved, self._newest = lost, unsaved, status
        self._runs.add(status["run_id"])

    def _is_overtaken(self, status: Mapping[str, Any], may_be_late: bool) -> bool:
        if status["run_id"] == self._newest.get("run_id"):
            return bool(status.get("uptime_s", 0) < self._newest.get("uptime_s", 0))
        return may_be_late and status.get("time", 0) < self._newest.get("time", 0)

    def has_asked(self, run_id: str) -> None:
        """Notes that this run's status was asked for, so that it is not asked for again.

        The answer may have come from a later run, in which case `see` never notes this one.
        """
        self._runs.add(run_id)

    def accept(self, channel: str | None, names: Iterable[str]) -> None:
        """The user has set these again, to whatever value, so they no longer count as lost."""
        chosen, lost = set(names), {}
        for name, changes in self.by_channel.items():
            kept = {
                k: v for k, v in changes.items() if k not in chosen or channel not in (None, name)
            }
            if kept:
                lost[name] = kept
        self.by_channel = lost

    def tell_again(self, channels: Iterable[str]) -> None:
        self._told.difference_update(channels)

    def news(self, channel: str) -> str:
        """The channel's loss in words; empty if there is none, or it was told before."""
        changes = self.by_channel.get(channel)
        if not changes or channel in self._told:
            return ""
        self._told.add(channel)
        return sentence(channel, changes)


def _not_in(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The `changes` that `settings`, in the form of `get`, do not hold."""
    stated = {k: v for k, v in settings.items() if k not in settings.get("unstated", ())}
    return {name: value for name, value in changes.items() if stated.get(name, REMOVED) != value}


def sentence(channel: str, lost: Mapping[str, Any]) -> str:
    return (
        f"The daemon restarted, and {channel} lost its unsaved changes: {in_words(lost)}. "
        "Its results do not use them until you set them again; `save` then keeps them."
    )


def in_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {_value_in_words(value)}" for name, value in settings.items())


def _value_in_words(value: Any) -> str:
    if value is None:
        return REMOVED
    if isinstance(value, Mapping):
        return "a measured diode"
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(map(_value_in_words, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value)
