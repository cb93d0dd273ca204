"""Builds the daemon from its parts, starts and stops them, and runs its periodic checks."""

import asyncio
import time
import uuid
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import Future, wait
from contextlib import asynccontextmanager, closing, contextmanager, suppress
from importlib.metadata import version
from typing import Any

from livecal.daemon.acquisition.channel import Channel
from livecal.daemon.acquisition.pipeline import Pipeline
from livecal.daemon.acquisition.reader import SourceReader
from livecal.daemon.config.loading import Config
from livecal.daemon.mailbox import Event, Mailbox, ResultUpdate, SourceState, Update
from livecal.daemon.recording.run_files import RunFiles
from livecal.daemon.serving.control import Commands, ControlSocket
from livecal.daemon.serving.publisher import Publisher
from livecal.daemon.serving.record_switch import RecordSwitch
from livecal.daemon.serving.sample_topics import SampleTopics
from livecal.daemon.serving.saving import Saver
from livecal.daemon.serving.sockets import Sockets
from livecal.daemon.serving.state import STALL_S, DaemonState, LossAnnouncer
from livecal.daemon.sources.wiring import Source
from livecal.dashboard.launch import MAX_RESTARTS, RESTART_WINDOW_S, Dashboard, start_dashboard
from livecal.errors import ConfigError, LivecalError, SettingsError
from livecal_client._lost import REMOVED
from livecal_drivers.protocol import DriverError

_TICK_S = 0.1
_TICKS_PER_STATUS = 5
_LULL_S = 0.015  # the wait after a result, so that the other channels' results get out first
_LONGEST_TURN_S = 0.1  # a channel that takes longer to prepare no longer holds up the others
_GRACE_S = 2.0  # for each part to finish at shutdown
_SUMMARY = ("channel", "model", "state", "stale", "status", "epoch", "n_spectra")


@asynccontextmanager
async def running(config: Config, source: Source) -> AsyncIterator["Daemon"]:
    """A daemon that has opened its source, or tried to. `serve` then answers its sockets."""
    with closing(Sockets(config)) as sockets:
        daemon = Daemon(config, source, sockets)
        try:
            await daemon.start()
            yield daemon
        finally:
            await daemon.stop()


def _without_null(changes: dict[str, Any]) -> dict[str, Any]:
    return {name: REMOVED if value is None else value for name, value in changes.items()}


class Daemon:
    def __init__(self, config: Config, source: Source, sockets: Sockets) -> None:
        self.run_id = uuid.uuid4().hex
        self.sockets = sockets
        self._config = config
        self._version = version("livecal")
        self._began = time.monotonic()
        self._push = source.push
        self._inputs = list(source.inputs)
        self._rails = {name: list(limits) for name, limits in source.rails.items()}
        if source.push:
            source.push.new_socket = sockets.guarded_socket
        names = [wiring.name for wiring in source.channels]
        self._publisher = Publisher(sockets.publish, names)
        self._current = current = DaemonState(self.run_id, names, self._publisher)
        self._post = post = Mailbox(self._receive).post
        self._files = RunFiles(config, source, self.run_id, post)
        try:
            self._pipeline = Pipeline(source, post)
        except SettingsError as error:
            raise ConfigError(f"{config.origin}: {error}") from None
        self._samples = SampleTopics(source, self._publisher, current)
        self._reader = SourceReader(source, self._pipeline, self._samples.outlet, post)
        recording = RecordSwitch(self._files, self._pipeline, current)
        self._saver = saver = Saver(config, self._pipeline, current)
        self._commands = Commands(source, self._pipeline, current, recording, saver, self.status)
        self._losses = LossAnnouncer()
        self._spectra_under_way: dict[str, Future[None]] = {}
        self._unprepared: dict[str, None] = {}  # channels, in the order of their results
        self._has_unprepared = asyncio.Event()
        self._preparing: dict[str, Future[None]] = {}
        self._serving = False

    async def start(self) -> None:
        self.sockets.open(self._current.receive)
        await asyncio.gather(
            *map(asyncio.wrap_future, self._pipeline.submit_to_all(Channel.announce))
        )
        self._reader.start()
        try:
            await asyncio.wrap_future(self._reader.started)
        except DriverError as error:
            raise LivecalError(f"{self._config.origin}: {error}") from None
        self._files.start()  # only now, so that a failed start leaves no files
        self._serving = True

    @property
    def addresses(self) -> dict[str, str]:
        """Of every socket, as bound."""
        return self.sockets.addresses | (self._push.addresses if self._push else {})

    def local_address(self, name: str) -> str:
        """The address for a client on this computer: not all can connect to "every interface"."""
        bound = self.addresses[name]
        return bound.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")

    @contextmanager
    def dashboard(self, address: str | None, any_port: bool) -> Iterator[str | None]:
        """Serves the web page, if it has an address, and gives its URL.

        With `any_port`, a free port replaces one that is taken.
        """
        if address is None:
            yield None
            return
        publish, control = map(self.local_address, ("publish", "control"))

        def start(at: str) -> Dashboard:
            on_death = self._announce_dashboard_death
            return start_dashboard(at, publish, control, on_death, **self.sockets.own_client)

        try:
            page = start(address)
        except LivecalError as error:
            if not any_port:
                raise LivecalError(f"{self._config.origin}: server.dashboard: {error}") from None
            page = start("127.0.0.1:0")
        with closing(page):
            yield page.url

    def _announce_dashboard_death(self, cause: str, restarting: bool) -> None:
        if restarting:
            text = f"The dashboard's process {cause}, and is started again at the same address."
            self._post(Event("warning", "dashboard_restarted", text))
        else:
            text = (
                f"The dashboard's process {cause}. It was restarted {MAX_RESTARTS} times within "
                f"{RESTART_WINDOW_S / 60:g} minutes, and now stays off. Calibration goes on; "
                "`livecal dashboard` serves the page again, or shows what is wrong."
            )
            self._post(Event("error", "dashboard_stopped", text))

    async def serve(self) -> None:
        """Runs until it is cancelled."""
        async with asyncio.TaskGroup() as tasks:
            control = ControlSocket(self.sockets.control, self.run_id, self._commands)
            tasks.create_task(control.serve())
            tasks.create_task(self._greet_subscribers())
            tasks.create_task(self._samples.serve())
            tasks.create_task(self._tick())
            tasks.create_task(self._prepare())

    async def stop(self) -> None:
        await asyncio.to_thread(self._reader.stop, _GRACE_S)
        await asyncio.to_thread(wait, self._pipeline.submit_to_all(Channel.flush), _GRACE_S)
        self._pipeline.close()
        if self._serving:
            self._publish_status()
            self._current.receive(Event("info", "stopping", "The daemon is shutting down."))
        await asyncio.to_thread(self._files.close, _GRACE_S)

    def status(self) -> dict[str, Any]:
        current = self._current
        source, counts = self._pipeline.counts()
        unsaved = self._pipeline.unsaved()
        source |= {
            "driver": self._config.source.driver,
            "state": current.source.state,
            "message": current.source.message,
            "reopens": self._reader.reopens,
        }
        return {
            "time": time.time(),
            "uptime_s": time.monotonic() - self._began,
            "version": self._version,
            "addresses": self.addresses,
            "source": source,
            "channels": {
                name: {key: latest.message[key] for key in _SUMMARY}
                | counts[name]
                | {"settings": latest.settings, "unsaved": _without_null(unsaved[name])}
                for name, latest in current.channels.items()
            },
            "can_save": self._saver.possible,
            "inputs": self._inputs,
            "rails": self._rails,
            "recording": self._files.status(),
            "recent_events": list(current.recent_events),
        }

    def _receive(self, update: Update) -> None:
        self._current.receive(update)
        if isinstance(update, Event) and update.code == "reset":
            self._samples.outlet.accept_present_light(update.channel)
        if isinstance(update, ResultUpdate):
            self._unprepared[update.channel] = None
            self._has_unprepared.set()

    async def _prepare(self) -> None:
        """Gets the slow part of the next results done while nobody is waiting for them.

        The channels take turns, since together they would only fight over Python's lock.
        """
        while await self._has_unprepared.wait():
            await asyncio.sleep(_LULL_S)
            names, self._unprepared = self._unprepared, {}
            self._has_unprepared.clear()
            for name in names:
                if (earlier := self._preparing.get(name)) is None or earlier.done():
                    self._preparing[name] = outcome = self._pipeline.submit(name, Channel.prepare)
                    with suppress(TimeoutError, LivecalError):  # the channel tells of its own fault
                        async with asyncio.timeout(_LONGEST_TURN_S):
                            await asyncio.wrap_future(outcome)

    def _publish_status(self) -> None:
        status = self.status()
        for event in self._losses.news(status):
            self._current.receive(event)
        status["recent_events"] = list(self._current.recent_events)
        self._current.publish("status", None, status)

    async def _greet_subscribers(self) -> None:
        async for topics in self._publisher.newly_wanted():
            for topic in topics:
                _, kind, name = topic
                if kind == "result" and name:
                    self._publisher.send_on(topic, self._current.channels[name].message)
                elif kind == "spectrum" and name:
                    self._current.spectra_due.add(name)
            if any(kind == "status" for _, kind, _ in topics):
                self._publish_status()

    async def _tick(self) -> None:
        """The timer also lets Ctrl+C through on Windows, where it does not wake an idle loop."""
        while True:
            self._publish_status()
            for _ in range(_TICKS_PER_STATUS):
                await asyncio.sleep(_TICK_S)
                self._watch_source()
                self._current.review()
                self._request_spectra()

    def _watch_source(self) -> None:
        """A read that never returns raises no error, so only a clock can notice it."""
        current, since = self._current, self._reader.reading_since
        stuck = since is not None and time.perf_counter() - since > STALL_S
        if stuck and current.source.state == "running":
            text = f"The source has delivered nothing for over {STALL_S:g} s."
            if self._push:
                text += f" {self._push.why_silent()}"
            current.receive(SourceState("stalled", text))
            current.receive(Event("error", "source_stalled", text))
        elif not stuck and current.source.state == "stalled":
            current.receive(SourceState("running"))
            current.receive(Event("info", "source_restored", "Samples are coming again."))

    def _request_spectra(self) -> None:
        for name in list(self._current.spectra_due):
            earlier = self._spectra_under_way.get(name)
            if self._publisher.wanted("spectrum", name) and (earlier is None or earlier.done()):
                self._current.spectra_due.remove(name)
                outcome = self._pipeline.submit(name, Channel.announce_spectrum)
                self._spectra_under_way[name] = outcome
