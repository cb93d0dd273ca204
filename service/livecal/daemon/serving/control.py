"""Answers requests on the control socket, and carries out each command (docs/protocol.md)."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

import zmq
import zmq.asyncio
from pydantic import ValidationError

from livecal.daemon.acquisition.channel import Channel
from livecal.daemon.acquisition.pipeline import MAX_WAITING_COMMANDS, Pipeline
from livecal.daemon.mailbox import Event
from livecal.daemon.serving import requests
from livecal.daemon.serving.record_switch import RecordSwitch
from livecal.daemon.serving.requests import Refused, Request
from livecal.daemon.serving.saving import Saver
from livecal.daemon.serving.state import DaemonState
from livecal.daemon.sources.wiring import Source
from livecal.errors import LivecalError
from livecal.text import format_settings
from livecal.validation import brief, explain
from livecal_client import wire

MAX_OPEN_REQUESTS = 64
PATIENCE_S = 10.0

_INSTANT = ("status", "result", "get")
_log = logging.getLogger("livecal")

T = TypeVar("T")
Map = dict[str, Any]


class ControlSocket:
    """Every request gets a reply, and a slow one does not hold up the others."""

    def __init__(self, socket: zmq.asyncio.Socket, run_id: str, commands: "Commands") -> None:
        self._socket = socket
        self._run_id = run_id
        self._commands = commands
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
            return await self._commands.handle(request)
        finally:
            self._open -= 1


class Commands:
    def __init__(
        self,
        source: Source,
        pipeline: Pipeline,
        current: DaemonState,
        recording: RecordSwitch,
        saver: Saver,
        status: Callable[[], Map],
    ) -> None:
        self._simulator = source.simulator
        self._rate_hz = source.sample_rate_hz
        # A derived channel stands for the first input of its expression.
        self._simulated_rows = {wiring.name: wiring.rows[0] for wiring in source.channels}
        self._simulated_rows |= {name: named.row for name, named in source.inputs.items()}
        self._pipeline = pipeline
        self._current = current
        self._recording = recording
        self._saver = saver
        self._status = status
        self._changing = asyncio.Lock()  # nothing may come between a check and its change

    async def handle(self, request: Request) -> Map:
        if request.cmd == "status":
            return self._current.envelope("status") | self._status()
        if request.cmd == "record":
            return {"recording": await self._recording.switch(request.changes)}
        if request.cmd == "save":
            return await self._saver.save()
        names = self._named(request)
        try:
            async with asyncio.timeout(PATIENCE_S):
                entries = await self._carry_out(request, names)
        except TimeoutError:
            raise Refused(
                f"the computation has been busy for {PATIENCE_S:g} s; "
                "the command may still take effect"
            ) from None
        if request.channel is None:
            return {"channels": dict(zip(names, entries, strict=True))}
        return entries[0]

    def _named(self, request: Request) -> list[str]:
        channels = list(self._current.channels)
        known = list(self._simulated_rows) if request.cmd == "simulate" else channels
        names = list(request.channels) if request.channel is None else [request.channel]
        for name in names:
            if name not in known:
                raise Refused(f"no channel {brief(name)}; there are {', '.join(known)}")
        return names or channels

    async def _carry_out(self, request: Request, names: list[str]) -> list[Map]:
        if request.cmd == "result":
            return [{"result": self._current.channels[name].message} for name in names]
        if request.cmd == "get":
            return [{"settings": self._settings(name)} for name in names]
        lanes = [lane for name, lane in self._pipeline.lanes.items() if name in names]
        if any(lane.jobs >= MAX_WAITING_COMMANDS for lane in lanes):
            raise Refused(f"the daemon is busy: {MAX_WAITING_COMMANDS} commands are waiting")
        if request.cmd == "reset":
            return [{"epoch": epoch} for epoch in await _all(self._pipeline.reset(names))]
        if request.cmd in ("pause", "resume"):
            return await self._pause(names, request.cmd == "pause")
        async with self._changing:
            change = self._set if request.cmd == "set" else self._simulate
            return await change(names, request.changes)

    def _settings(self, name: str) -> Map:
        return self._current.channels[name].settings

    async def _set(self, names: list[str], changes: Map) -> list[Map]:
        check = partial(Channel.check, changes=changes)
        checked = await _all((self._pipeline.submit(name, check) for name in names), names)
        began = await _all(self._pipeline.adopt(dict(zip(names, checked, strict=True))))
        return [
            {
                "settings": self._settings(name),
                "epoch": self._current.channels[name].message["epoch"],
                "new_epoch": new_epoch,
            }
            for name, new_epoch in zip(names, began, strict=True)
        ]

    async def _pause(self, names: list[str], paused: bool) -> list[Map]:
        lanes, current = self._pipeline.lanes, self._current
        try:
            await _all(self._pipeline.pause(names, paused))
        finally:
            for name in names:
                if current.channels[name].paused != lanes[name].paused:
                    current.channels[name].paused = lanes[name].paused
                    code = "paused" if lanes[name].paused else "resumed"
                    current.receive(Event("info", code, f"The channel was {code}.", name))
            current.review()
        return [{"state": current.channels[name].state} for name in names]

    async def _simulate(self, names: list[str], params: Map) -> list[Map]:
        simulator = self._simulator
        if simulator is None:
            raise Refused("simulate is for the simulator, and this daemon has another source")
        rows = [self._simulated_rows[name] for name in names]
        try:
            for row in rows:
                simulator.signals[row].changed(params).check_rate(self._rate_hz)
            for name, row in zip(names, rows, strict=True) if params else ():
                await asyncio.to_thread(partial(simulator.change, row, **params))
                listed = format_settings(params)
                self._current.receive(Event("info", "simulator_changed", listed[:2000], name))
        except ValidationError as error:
            raise Refused(explain(error, type(simulator.signals[0]).model_fields)) from None
        except ValueError as error:
            raise Refused(str(error)) from None
        signals = [simulator.signals[row] for row in rows]
        return [{"params": signal.model_dump(mode="json", exclude_none=True)} for signal in signals]


async def _all(futures: Iterable[Future[T]], names: list[str] | None = None) -> list[T]:
    """Every outcome. Where there are several `names`, an error says whose it is."""
    outcomes = await asyncio.gather(*map(asyncio.wrap_future, futures), return_exceptions=True)
    values = []
    for index, outcome in enumerate(outcomes):
        if isinstance(outcome, BaseException):
            raise Refused(f"{names[index]}: {outcome}") if names and len(names) > 1 else outcome
        values.append(outcome)
    return values
