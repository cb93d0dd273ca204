"""The control socket. Every request gets a reply, and a slow one does not hold up the others."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Any

import zmq
import zmq.asyncio

from livecal.daemon import requests
from livecal.daemon.requests import Refused, Request
from livecal.errors import LivecalError
from livecal_client import wire

MAX_OPEN_REQUESTS = 64

_INSTANT = ("status", "result", "get")
_log = logging.getLogger("livecal")

Handler = Callable[[Request], Awaitable[dict[str, Any]]]


class Control:
    def __init__(self, socket: zmq.asyncio.Socket, run_id: str, handle: Handler) -> None:
        self._socket = socket
        self._run_id = run_id
        self._handle = handle
        self._open = 0

    async def serve(self) -> None:
        async with asyncio.TaskGroup() as answers:
            while True:
                answers.create_task(self._answer(await self._socket.recv_multipart()))
                await asyncio.sleep(0)

    async def _answer(self, frames: list[bytes]) -> None:
        # REQ puts an empty frame, and perhaps a request id, before the body; a DEALER need not.
        start = frames.index(b"", 1) + 1 if b"" in frames[1:-1] else len(frames) - 1
        envelope, bodies = frames[:start], frames[start:]
        encoding = requests.encoding_of(bodies[0][:8])
        reply: dict[str, Any] = {"ok": True, "v": wire.VERSION, "run_id": self._run_id}
        try:
            if len(bodies) > 1:
                raise Refused(f"a request has one frame, not {len(bodies)}")
            fields = requests.decode(encoding, bodies[0])
            reply |= requests.reply_id(fields)
            body = wire.encode(encoding, reply | await self._carry_out(requests.parse(fields)))
        except Exception as error:
            if not isinstance(error, LivecalError):
                _log.exception("a request failed")
            cause = str(error) if isinstance(error, LivecalError) else f"internal error: {error!r}"
            body = wire.encode(encoding, reply | {"ok": False, "error": cause})
        await self._socket.send_multipart([*envelope, body])  # ROUTER never waits

    async def _carry_out(self, request: Request) -> dict[str, Any]:
        if self._open >= MAX_OPEN_REQUESTS and request.cmd not in _INSTANT:
            raise Refused(f"the daemon is busy: {MAX_OPEN_REQUESTS} requests are waiting")
        self._open += 1
        try:
            return await self._handle(request)
        finally:
            self._open -= 1
