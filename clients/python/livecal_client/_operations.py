"""Each client call, written once as steps that the blocking or the asyncio client can run."""

from __future__ import annotations

from contextlib import closing, suppress
from typing import Any

from livecal_client._connection import Connection, Steps
from livecal_client._subscription import Subscription, same_host
from livecal_client._warning import warn_of_loss
from livecal_client.errors import DaemonUnavailable, RequestError

Map = dict[str, Any]


def request(link: Connection, fields: Map, timeout: float | None = None) -> Steps[Map]:
    timeout = link.timeout if timeout is None else timeout
    address = link.control
    if address is None:
        assert link.publish
        status = yield from _first(link, "status", None, timeout)
        address = same_host(link.publish, status["addresses"]["control"])
    reply: Map = yield from link.exchange(address, fields, timeout)
    cmd = fields["cmd"]
    # A status tells which changes are unsaved now, or were lost in a restart.
    if cmd in ("set", "save") or link.lost.needs_status(reply.get("run_id", "")):
        with suppress(DaemonUnavailable):  # the command itself was carried out
            yield from link.exchange(address, {"cmd": "status"}, timeout)
    if cmd == "set":
        link.lost.accept(fields.get("channel"), [*fields, *(fields.get("settings") or ())])
    if cmd == "result":
        for name in reply.get("channels") or [fields["channel"]]:
            warn_of_loss(link.lost.news(name))
    return reply


def _first(link: Connection, kind: str, channel: str | None, timeout: float) -> Steps[Map]:
    with closing(Subscription(link, [kind], channel, timeout)) as subscription:
        return (yield from subscription.next())


def latest(link: Connection, channel: str, timeout: float | None) -> Steps[Map]:
    """Always asks anew: a standing subscription would hold old results, and drop the newest."""
    need_name(channel)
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


def need_name(channel: object) -> str:
    if not isinstance(channel, str) or not channel:
        raise RequestError(f"give a channel's name, not {channel!r}")
    return channel


def warnings_in_words(result: Map) -> list[str]:
    return [f"{warning['code']}: {warning['message']}" for warning in result["warnings"]]
