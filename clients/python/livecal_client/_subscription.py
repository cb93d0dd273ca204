"""One subscriber socket: drops repeats, counts what was missed, and notices silence.

A computer that loses power closes no connection, and a subscriber, which sends nothing, would wait
on it for ever. So a silent socket is replaced. ZeroMQ's own heartbeats are no cure: they abort
the process of a subscriber whose queue is full.
"""

from __future__ import annotations

import math
import time
import weakref
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any

import zmq

from livecal_client import wire
from livecal_client._connection import ENCODING, Connection, Socket, Steps, parse, receive
from livecal_client._warning import warn_of_loss
from livecal_client.errors import ClientError, DaemonUnavailable, RequestError, WaitTimeout

KINDS = ("result", "spectrum", "status", "event")
JOIN_S = 1.0
_PER_CHANNEL = ("result", "spectrum")
_SHORTEST_SILENCE_S = 1.5  # the daemon's status comes every half second
_RENEW_S = 3.0  # of silence, after which the socket is replaced


class Message(dict[str, Any]):
    """A published message: a plain dictionary, with two attributes about its delivery."""

    missed: int = 0  # messages of this kind and channel that were lost just before this one
    restarted: bool = False  # the first message that this stream has from a new run of the daemon


class Subscription:
    def __init__(
        self, link: Connection, kinds: Sequence[str], channel: str | None, timeout: float | None
    ) -> None:
        if unknown := set(kinds) - set(KINDS):
            raise RequestError(f"unknown kind {unknown.pop()!r}; allowed: {', '.join(KINDS)}")
        self._link = link
        self._kinds = kinds
        self._channel = channel
        self._timeout = math.inf if timeout is None else timeout
        self._socket: Socket | None = None
        self._address = ""
        self._closed = False
        self._heard_at = self._renew_at = 0.0
        self._run_id: str | None = None
        self._restarted = False
        self._seqs: dict[bytes, int] = {}
        if link.publish:
            self._open(link.publish)

    def _open(self, address: str) -> Socket:
        self._address = address
        self._socket = socket = self._link.connect(zmq.SUB, address)
        self._renew_at = time.monotonic() + _RENEW_S
        # A loop left by `break` never closes its stream.
        self._close_socket = weakref.finalize(self, socket.close)
        for topic in self._topics():
            socket.subscribe(topic)
        if "status" not in self._kinds:
            socket.subscribe(wire.topic(ENCODING, "status"))  # the sign of life
        return socket

    def _topics(self) -> list[bytes]:
        return [
            wire.topic(ENCODING, kind, self._channel if kind in _PER_CHANNEL else None)
            for kind in self._kinds
        ]

    @property
    def joining(self) -> bool:
        """The daemon has not confirmed the subscription, so an event now would pass unseen."""
        socket = self._socket
        return not (socket is None or socket.closed or self._run_id or socket.poll(0))

    def join(self) -> Steps[None]:
        """Give the subscription a moment to take effect. An absent daemon is no error yet."""
        deadline = time.monotonic() + min(JOIN_S, self._link.timeout)
        with suppress(DaemonUnavailable):
            socket = self._socket or self._open((yield from self._ask_for_address(JOIN_S)))
            while self.joining and time.monotonic() < deadline:
                yield socket, 0.05

    def next(self) -> Steps[Message]:
        if self._closed:
            raise ClientError("the stream is closed")
        deadline = time.monotonic() + self._timeout
        if self._socket is None:
            self._open((yield from self._ask_for_address(self._timeout)))
        patience = max(self._link.timeout, _SHORTEST_SILENCE_S)
        while True:
            dead_at = time.monotonic() + patience
            frames = yield from self._receive(min(deadline, dead_at))
            # Many short waits add up to a silence too.
            silent = dead_at <= deadline or time.monotonic() - self._heard_at >= patience
            if frames is None and self._run_id is None:
                raise self._link.silence(self._address, min(patience, self._timeout))
            if frames is None and silent:
                raise self._link.silence(self._address, patience)
            if frames is None:
                wanted = " or ".join(self._kinds)
                raise WaitTimeout(f"no new {wanted} came within {self._timeout:.3g} s")
            if message := self._accept(frames[0], Message(parse(frames[-1], self._address))):
                if message["kind"] == "result":
                    yield from self._warn_of_lost_changes(message)
                return message

    def next_before(self, deadline: float) -> Steps[Message | None]:
        """The next message, or `None` once `deadline` has passed on the monotonic clock."""
        if (left := deadline - time.monotonic()) <= 0:
            return None
        self._timeout = left
        try:
            return (yield from self.next())
        except WaitTimeout:
            return None

    def _warn_of_lost_changes(self, message: Message) -> Steps[None]:
        """A new run's first result comes before its first status, and must not pass unwarned."""
        link = self._link
        if link.lost.needs_status(message["run_id"]):
            statuses = Subscription(link, ["status"], None, link.timeout)
            with closing(statuses), suppress(DaemonUnavailable, WaitTimeout):
                link.lost.see((yield from statuses.next()))
            link.lost.has_asked(message["run_id"])
        warn_of_loss(link.lost.news(message["channel"]))

    def _receive(self, deadline: float) -> Steps[list[bytes] | None]:
        while True:
            assert self._socket
            frames = yield from receive(self._socket, min(deadline, self._renew_at))
            now = time.monotonic()
            if frames is not None:
                self._heard_at, self._renew_at = now, now + _RENEW_S
                return frames
            if now >= self._renew_at:
                self._close_socket()
                self._open(self._address)
            if now >= deadline:
                return None

    def _ask_for_address(self, timeout: float) -> Steps[str]:
        link = self._link
        assert link.control
        patience = min(link.timeout, timeout)
        status = yield from link.exchange(link.control, {"cmd": "status"}, patience)
        return same_host(link.control, status["addresses"]["publish"])

    def _accept(self, topic: bytes, message: Message) -> Message | None:
        if message["run_id"] != self._run_id:
            self._restarted = self._run_id is not None
            self._run_id = message["run_id"]
            self._link.runs.add(message["run_id"])
            self._seqs.clear()
        if message["kind"] == "status":
            self._link.lost.see(message, may_be_late=True)
            self._check_channel(message)
        previous = self._seqs.get(topic, message["seq"] - 1)
        if message["kind"] not in self._kinds or message["seq"] <= previous:
            return None  # each new subscriber makes the daemon repeat its latest to all
        self._seqs[topic] = message["seq"]
        message.missed = message["seq"] - previous - 1
        self._link.missed += message.missed
        if self._channel and message.get("channel", "") not in ("", self._channel):
            return None
        message.restarted, self._restarted = self._restarted, False
        return message

    def _check_channel(self, status: Message) -> None:
        names = list(status["channels"])
        if self._channel is not None and self._channel not in names:
            raise RequestError(f"no channel {self._channel!r}; the daemon has {', '.join(names)}")

    def close(self) -> None:
        self._closed = True
        if self._socket is not None:
            self._socket.close()


def same_host(known: str, bound: str) -> str:
    """The daemon's other port, on the host by which we reach it: it may be bound to 0.0.0.0."""
    return f"{known.rpartition(':')[0]}:{bound.rpartition(':')[2]}"
