"""`measure`: resets one channel or several, and waits for results that meet a goal."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from numbers import Real

from livecal_client._connection import Connection, Steps
from livecal_client._operations import Map, latest, need_name, request, warnings_in_words
from livecal_client._subscription import Subscription
from livecal_client.errors import DaemonRestarted, RequestError, WaitTimeout


@dataclass(frozen=True)
class Goal:
    """A precision of one parameter or, if `duration_s` is given, that much signal."""

    parameter: str
    rel_error: float
    duration_s: float | None

    def missed_by(self, channel: str) -> str:
        if self.duration_s is None:
            return f"{self.parameter} of {channel} did not reach {_percent(self.rel_error)}"
        return f"{channel} gave no ok result from {self.duration_s:g} s of signal"

    def is_final(self, result: Map) -> bool:
        """A fixed duration is not extended in the hope of a better status."""
        return self.duration_s is not None and result["duration_s"] >= self.duration_s

    def ends_with(self, result: Map) -> bool:
        return self.is_met(result) or self.is_final(result) or result["state"] == "ended"

    def is_met(self, result: Map) -> bool:
        if result["status"] != "ok" or result["stale"]:
            return False
        if self.duration_s is not None:
            return self.is_final(result)
        if self.parameter not in result["params"]:
            raise RequestError(
                f"{result['channel']} gives {', '.join(result['params'])}, but no "
                f"{self.parameter!r}. Stiffness and sensitivity need a setting such as "
                "bead_diameter_um"
            )
        return _relative_error(result["params"][self.parameter]) <= self.rel_error


def measure(
    link: Connection, channel: str | Sequence[str], goal: Goal, timeout: float
) -> Steps[Map]:
    if not _is_positive(goal.rel_error) or not (_is_positive(timeout) or timeout == math.inf):
        raise RequestError(
            "rel_error (0.01 is 1 %) and timeout (seconds) must be positive numbers, not "
            f"{goal.rel_error!r} and {timeout!r}"
        )
    if goal.duration_s is not None and not _is_positive(goal.duration_s):
        raise RequestError(f"duration_s must be positive, in seconds, not {goal.duration_s!r}")
    several = isinstance(channel, (list, tuple)) and len(channel) > 0
    given = list(channel) if several else [channel]
    names = list(dict.fromkeys(need_name(name) for name in given))
    seconds = timeout + (goal.duration_s or 0)
    deadline = time.monotonic() + seconds
    patience = min(timeout, link.timeout)
    link.lost.tell_again(names)  # `latest` then warns
    for name in names:
        before = yield from latest(link, name, patience)
        if before["state"] == "ended":
            raise WaitTimeout(f"cannot measure {name}: the recording has ended", before)
    only = None if several else names[0]
    which: Map = {"channels": names} if several else {"channel": only}
    with closing(Subscription(link, ["result"], only, None)) as results:
        yield from results.join()  # before the reset, so that no result passes unseen
        reset = yield from request(link, {"cmd": "reset", **which}, patience)
        entries = reset["channels"] if several else {only: reset}
        epochs = {name: entries[name]["epoch"] for name in names}
        last = yield from _await_goal(results, reset["run_id"], epochs, goal, deadline)
    outcome = last if several else last.get(names[0])
    short = [name for name in names if name not in last or not goal.is_met(last[name])]
    if outcome and not short:
        return outcome
    is_over = len(last) == len(names) and all(map(goal.ends_with, last.values()))
    waited = "" if is_over else f" in {seconds:g} s"
    reasons = [
        f"{goal.missed_by(name)}{waited}: " + _progress(last.get(name), goal, epochs[name])
        for name in short
    ]
    raise WaitTimeout("\n".join(reasons), outcome or None)


def _await_goal(
    results: Subscription, run_id: str, epochs: dict[str, int], goal: Goal, deadline: float
) -> Steps[dict[str, Map]]:
    """Each channel's result by name, once all are good or there is no more to wait for."""
    last: dict[str, Map] = {}
    while result := (yield from results.next_before(deadline)):
        if result["run_id"] != run_id:
            raise DaemonRestarted("the daemon restarted; check its settings and measure again")
        name = result["channel"]
        if result["epoch"] < epochs.get(name, math.inf):
            continue
        if name not in last or not goal.is_final(last[name]):
            last[name] = result
        over = [goal.ends_with(each) for each in last.values()]
        if len(last) == len(epochs) and all(over):
            break
    return {name: last[name] for name in epochs if name in last}


def _is_positive(value: object) -> bool:
    return isinstance(value, Real) and 0 < float(value) < math.inf


def _relative_error(entry: Map) -> float:
    return float(entry["sigma"] / abs(entry["value"])) if entry["value"] else math.inf


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g} %"


def _progress(result: Map | None, goal: Goal, epoch: int) -> str:
    if not result:
        return "no result came"
    parts = [f"status {result['status']} after {result['n_spectra']} spectra"]
    if goal.duration_s is not None:
        parts.append(f"it rests on {result['duration_s']:.3g} s")
        if goal.is_final(result) and result["status"] == "warming_up":
            parts.append("give a longer duration_s")
    elif goal.parameter in result["params"]:
        reached = _relative_error(result["params"][goal.parameter])
        parts.append(f"it got to {_percent(reached)}")
        if goal.rel_error < reached < math.inf:
            needed_s = result["duration_s"] * (reached / goal.rel_error) ** 2
            parts.append(f"that precision needs about {needed_s:.3g} s of signal in the average")
    if result["state"] != "running":
        parts.append(f"the channel's state is {result['state']}")
    if resets := result["epoch"] - epoch:
        parts.append(f"it was reset {resets} more time(s) meanwhile")
    return "; ".join(parts + warnings_in_words(result))
