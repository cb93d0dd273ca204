"""The event loop's picture of the daemon. All that is published or logged goes out from here."""

import logging
import time
from collections import Counter, deque
from dataclasses import asdict
from typing import Any

from livecal.daemon.freshness import Latest
from livecal.daemon.publisher import Publisher
from livecal.daemon.reports import Doubts, Event, Report, SourceState, SpectrumUpdate, Update
from livecal.daemon.results_log import ResultsLog
from livecal_client import wire

RECENT_EVENTS = 20

_log = logging.getLogger("livecal")


class Board:
    def __init__(self, run_id: str, names: list[str], publisher: Publisher) -> None:
        self.channels = {name: Latest() for name in names}
        self.source = SourceState("running")
        self.recent_events: deque[dict[str, Any]] = deque(maxlen=RECENT_EVENTS)
        self.spectra_due: set[str] = set()
        self.log: ResultsLog | None = None
        self._doubts = Doubts(())
        self._run_id = run_id
        self._publisher = publisher
        self._seqs: Counter[tuple[str, str | None]] = Counter()

    def receive(self, report: Report) -> None:
        match report:
            case Update():
                self._take_result(report)
            case SpectrumUpdate():
                stale = self.channels[report.channel].message["stale"]
                fields = {"channel": report.channel, "stale": stale} | report.spectrum
                self.publish("spectrum", report.channel, fields)
            case SourceState():
                self.source = report
                self.review()
            case Doubts():
                self._doubts = report
            case Event():
                self._announce(report)

    def review(self) -> None:
        """Publish anew each result whose channel has changed its state."""
        for name, latest in self.channels.items():
            was = latest.state
            if latest.review(self.source) and latest.update:
                self._publish_result(name)
                self._announce_stall(name, was)

    def publish(self, kind: str, channel: str | None, fields: dict[str, Any]) -> dict[str, Any]:
        self._seqs[kind, channel] += 1
        message = self.envelope(kind, channel) | fields
        self._publisher.send(kind, channel, message)
        return message

    def envelope(self, kind: str, channel: str | None = None) -> dict[str, Any]:
        seq = self._seqs[kind, channel]
        return {"v": wire.VERSION, "kind": kind, "run_id": self._run_id, "seq": seq}

    def _take_result(self, update: Update) -> None:
        latest = self.channels[update.channel]
        was = latest.state
        latest.take(update, self.source)
        self._publish_result(update.channel)
        self._announce_stall(update.channel, was)

    def _announce_stall(self, name: str, was: str) -> None:
        latest = self.channels[name]
        if (was, latest.state, self.source.state) == ("running", "stalled", "running"):
            text = latest.message["warnings"][0]["message"]
            self._announce(Event("warning", "channel_stalled", text, name))

    def _publish_result(self, name: str) -> None:
        latest = self.channels[name]
        latest.message = self.publish("result", name, latest.fields(self._doubts))
        self.spectra_due.add(name)
        if self.log and latest.update:
            self.log.add(latest.message | {"settings": latest.update.settings})

    def _announce(self, event: Event) -> None:
        fields = {key: value for key, value in asdict(event).items() if value is not None}
        message = self.publish("event", None, {"time": time.time()} | fields)
        self.recent_events.append(message)
        if self.log:
            self.log.add(message)
        level = logging.getLevelNamesMapping()[event.level.upper()]
        subject = f"{event.code} [{event.channel}]" if event.channel else event.code
        _log.log(level, "%s: %s", subject, event.message)
