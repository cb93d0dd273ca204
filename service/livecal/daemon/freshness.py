"""Whether a channel's last result may still pass for a current one."""

import time
from typing import Any

from livecal.daemon.reports import Doubts, SourceState, Update

STALL_S = 3.0


class Latest:
    """One channel's last result, and what has happened to the channel since."""

    def __init__(self) -> None:
        self.update: Update | None = None
        self.message: dict[str, Any] = {}  # as last published
        self.paused = False
        self.state = "running"
        self._stale = False
        self._fault = ""
        self._expected_since = time.monotonic()

    def take(self, update: Update, source: SourceState) -> None:
        self.update = update
        if update.fresh:
            self._stale, self._fault = False, ""
            self._expected_since = time.monotonic()
        self.review(source)

    def review(self, source: SourceState) -> bool:
        """Bring the state up to date. True if the result must be published again."""
        before = (self.state, self._stale, self._fault)
        now = time.monotonic()
        fault = ""
        if source.state == "ended":
            self.state = "ended"
        elif self.paused:
            self.state = "paused"
        elif source.state != "running":
            self.state, fault = source.state, source.message
        elif self.update and now - self._expected_since > STALL_S + 2 * self.update.segment_s:
            self.state = "stalled"
            fault = "Spectra have stopped: look for NaN samples, gaps or an overloaded computer."
        else:
            self.state = "running"
        if self.paused or source.state != "running":
            self._expected_since = now
        self._stale |= self.state != "running"
        self._fault = "" if self.state == "ended" else fault or self._fault
        return (self.state, self._stale, self._fault) != before

    def fields(self, doubts: Doubts) -> dict[str, Any]:
        assert self.update
        result = self.update.result
        fields = {"channel": self.update.channel, "state": self.state, "stale": self._stale}
        fields |= result
        added = [{"code": notice.code, "message": notice.message} for notice in doubts.notices]
        if self._fault:
            added.insert(0, {"code": "stale", "message": f"This result is old. {self._fault}"})
        if added:
            fields["warnings"] = added + result["warnings"]
            fields["status"] = "unreliable" if result["status"] == "ok" else result["status"]
        return fields
