"""Each client call, written once as steps that the blocking or the asyncio client can run."""

import math
import time
from contextlib import closing
from typing import Any

from livecal_client._connection import Connection, Steps
from livecal_client._subscription import Subscription, same_host
from livecal_client.errors import DaemonRestarted, RequestError, WaitTimeout

Map = dict[str, Any]


def request(link: Connection, fields: Map, timeout: float | None = None) -> Steps[Map]:
    timeout = link.timeout if timeout is None else timeout
    address = link.control
    if address is None:
        assert link.publish
        status = yield from _first(link, "status", None, timeout)
        address = same_host(link.publish, status["addresses"]["control"])
    reply: Map = yield from link.exchange(address, fields, timeout)
    return reply


def _first(link: Connection, kind: str, channel: str | None, timeout: float) -> Steps[Map]:
    with closing(Subscription(link, [kind], channel, timeout)) as subscription:
        return (yield from subscription.next())


def latest(link: Connection, channel: str, timeout: float | None) -> Steps[Map]:
    """Always asks anew: a standing subscription would hold old results, and drop the newest."""
    _need_name(channel)
    if link.control is None:
        return (yield from _first(link, "result", channel, timeout or link.timeout))
    reply = yield from request(link, {"cmd": "result", "channel": channel}, timeout)
    result: Map = reply["result"]
    return result


def get(link: Connection, channel: str | None) -> Steps[Map]:
    reply = yield from request(link, {"cmd": "get", "channel": channel})
    if channel is None:
        return {name: entry["settings"] for name, entry in reply["channels"].items()}
    return dict(reply["settings"])


def measure(
    link: Connection, channel: str, parameter: str, rel_error: float, timeout: float
) -> Steps[Map]:
    if not 0 < rel_error < math.inf or not timeout > 0:
        raise RequestError("rel_error (0.01 is 1 %) and timeout (seconds) must be positive")
    deadline = time.monotonic() + timeout
    patience = min(timeout, link.timeout)
    last = yield from latest(link, channel, patience)
    if last["state"] == "ended":
        raise WaitTimeout(f"cannot measure {channel}: the recording has ended", last)
    reset = yield from request(link, {"cmd": "reset", "channel": channel}, patience)
    with closing(Subscription(link, ["result"], channel, None)) as results:
        last = {}
        while last.get("state") != "ended" and (left := deadline - time.monotonic()) > 0:
            results.timeout = left
            try:
                result = yield from results.next()
            except WaitTimeout:
                break
            if result["run_id"] != reset["run_id"]:
                raise DaemonRestarted("the daemon restarted; check its settings and measure again")
            if result["epoch"] >= reset["epoch"]:
                last = result
                if _good_enough(result, parameter, rel_error):
                    return result
    goal = f"{parameter} of {channel} did not reach {_percent(rel_error)} in {timeout:g} s"
    raise WaitTimeout(f"{goal}: {_progress(last, parameter, rel_error, reset)}", last or None)


def _need_name(channel: str) -> None:
    if not isinstance(channel, str) or not channel:
        raise RequestError(f"give a channel's name, not {channel!r}")


def _good_enough(result: Map, parameter: str, rel_error: float) -> bool:
    if result["status"] != "ok" or result["stale"]:
        return False
    if parameter not in result["params"]:
        raise RequestError(
            f"{result['channel']} gives {', '.join(result['params'])}, but no {parameter!r}. "
            "Stiffness and sensitivity need a setting such as bead_diameter_um"
        )
    return _relative_error(result["params"][parameter]) <= rel_error


def _relative_error(entry: Map) -> float:
    return float(entry["sigma"] / abs(entry["value"])) if entry["value"] else math.inf


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g} %"


def _progress(result: Map, parameter: str, rel_error: float, reset: Map) -> str:
    if not result:
        return "no result came"
    parts = [f"status {result['status']} after {result['n_spectra']} spectra"]
    if parameter in result["params"]:
        reached = _relative_error(result["params"][parameter])
        parts.append(f"it got to {_percent(reached)}")
        if rel_error < reached < math.inf:
            needed_s = result["duration_s"] * (reached / rel_error) ** 2
            parts.append(f"that precision needs about {needed_s:.3g} s of signal in the average")
    if result["state"] != "running":
        parts.append(f"the channel's state is {result['state']}")
    if resets := result["epoch"] - reset["epoch"]:
        parts.append(f"it was reset {resets} more time(s) meanwhile")
    parts += [f"{warning['code']}: {warning['message']}" for warning in result["warnings"]]
    return "; ".join(parts)
