"""Keeps track of who wants which samples, and sends them (docs/samples.md)."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress

from livecal.daemon.acquisition.outlet import Outgoing, Outlet, TopicKey
from livecal.daemon.mailbox import Event
from livecal.daemon.serving.publisher import Publisher
from livecal.daemon.serving.state import DaemonState
from livecal.daemon.sources.wiring import Source
from livecal_client import wire

MAX_THINNED_TOPICS = 64

_THINNED = re.compile(rb"(\w+)/samples-([1-9][0-9]{0,7})/([^/]+)/")


class SampleTopics:
    """Only a subscription that spells out `samples` asks for them: `json/` alone does not."""

    def __init__(self, source: Source, publisher: Publisher, current: DaemonState) -> None:
        self._publisher = publisher
        self._current = current
        self._units = {name: named.unit for name, named in source.inputs.items()}
        self._names = [*self._units, *current.channels]
        self._wanted: dict[bytes, set[tuple[str, TopicKey]]] = {}  # by prefix: encodings and keys
        self._encodings: dict[TopicKey, set[str]] = {}
        self._waiting = asyncio.Event()
        self.outlet = Outlet(source, _from_any_thread(self._waiting.set))
        publisher.on_subscription = self._note

    async def serve(self) -> None:
        while await self._waiting.wait():
            self._waiting.clear()
            while message := self.outlet.take():
                self._send(message)
                await asyncio.sleep(0)

    def _note(self, prefix: bytes, subscribed: bool) -> None:
        if subscribed == (prefix in self._wanted):
            return
        if not subscribed:
            del self._wanted[prefix]
        elif keys := self._whole(prefix) or self._thinned(prefix):
            self._wanted[prefix] = keys
        else:
            return
        self._encodings = {}
        for encoding, key in set().union(*self._wanted.values()):
            self._encodings.setdefault(key, set()).add(encoding)
        self.outlet.serve(self._encodings)

    def _whole(self, prefix: bytes) -> set[tuple[str, TopicKey]]:
        return {
            (encoding, (name, 1))
            for encoding in wire.ENCODINGS
            if prefix.startswith(f"{encoding}/samples".encode())
            for name in self._names
            if wire.samples_topic(encoding, name).startswith(prefix)
        }

    def _thinned(self, prefix: bytes) -> set[tuple[str, TopicKey]]:
        if (found := _THINNED.fullmatch(prefix)) is None:
            return set()
        encoding, mean_of, name = (part.decode(errors="replace") for part in found.groups())
        if encoding not in wire.ENCODINGS or name not in self._names or mean_of == "1":
            return set()
        if sum(1 for other in self._wanted if _THINNED.fullmatch(other)) >= MAX_THINNED_TOPICS:
            text = (
                f"{prefix.decode()} is not sent, since {MAX_THINNED_TOPICS} thinned topics are in "
                "use. Close some of their subscribers, and subscribe again."
            )
            self._current.receive(Event("warning", "samples_refused", text))
            return set()
        return {(encoding, (name, int(mean_of)))}

    def _send(self, outgoing: Outgoing) -> None:
        name, channel = outgoing.name, self._current.channels.get(outgoing.name)
        unit = channel.settings["signal_unit"] if channel else self._units[name]
        message = self._current.envelope("samples") | {
            "seq": outgoing.seq,
            "channel": name,
            "unit": unit,
            "first_sample": outgoing.first_sample,
            "mean_of": outgoing.mean_of,
            "gap_before": outgoing.gap_before,
            "sample_rate_hz": float(outgoing.sample_rate_hz),
            "acquired_at": float(outgoing.acquired_at),
            "values": outgoing.values.tolist(),
        }
        for encoding in self._encodings.get((name, outgoing.mean_of), ()):
            topic = wire.samples_topic(encoding, name, outgoing.mean_of)
            self._publisher.send_encoded(topic, encoding, message)


def _from_any_thread(call: Callable[[], None]) -> Callable[[], None]:
    loop = asyncio.get_running_loop()

    def on_the_loop() -> None:
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(call)

    return on_the_loop
