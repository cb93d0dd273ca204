"""Hands each block of samples to every channel's queue, and to the recording.

Blocks and commands pass through one lock, which puts them in one order. They are recorded in that
same order, and so a replay gives the live results.
"""

import os
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from livecal.daemon.acquisition.channel import Channel
from livecal.daemon.acquisition.lane import Lane
from livecal.daemon.acquisition.pool import Pool
from livecal.daemon.mailbox import Post
from livecal.daemon.sources.beside import taps_of
from livecal.daemon.sources.wiring import Source
from livecal.errors import SettingsError
from livecal.settings import Settings
from livecal_drivers.protocol import Block, Mark, StreamInfo

if TYPE_CHECKING:
    from livecal.daemon.recording.samples import SampleWriter

T = TypeVar("T")

QUEUE_S = 2.0
MAX_QUEUED_VALUES = 8_000_000  # over all inputs: 64 MB
_LESS_IF_IT_WAITS = 3  # times: a source that can be held up loses nothing by a short queue
MAX_WAITING_COMMANDS = 256
_MAX_WORKERS = 4
_LONGEST_WAIT_S = 10.0  # for room in a channel's queue, where the source cannot be held up


class Pipeline:
    def __init__(self, source: Source, post: Post) -> None:
        """Raises `SettingsError` if a channel's settings do not suit the sample rate."""
        channels = []
        for wiring in source.channels:
            try:
                channels.append(
                    Channel(wiring, source.sample_rate_hz, post, taps_of(wiring, source))
                )
            except SettingsError as error:
                raise SettingsError(f"channels.{wiring.name}: {error}") from None
        self._lock = threading.Condition()
        self._pool = Pool(min(len(channels), max(2, os.cpu_count() or 2), _MAX_WORKERS))
        self.lanes = {
            wiring.name: Lane(wiring, channel, self._lock, self._pool)
            for wiring, channel in zip(source.channels, channels, strict=True)
        }
        self._source = source
        self._sample_writer: SampleWriter | None = None
        self._settings = {wiring.name: wiring.settings.to_dict() for wiring in source.channels}
        self._users_settings = {wiring.name: wiring.settings for wiring in source.channels}
        self._saved_settings = dict(self._users_settings)  # what a restart would bring back
        self._info = StreamInfo(source.sample_rate_hz, realtime=True)
        self._tuned = False
        self._closing = False
        self._produced = self._lost = self._gaps = 0
        self._wait_until = 0.0

    def begin(self, info: StreamInfo) -> None:
        """The source was opened. Raises `SettingsError` if its rate does not suit a channel."""
        rate_hz = info.sample_rate_hz
        if not self._tuned or rate_hz != self._info.sample_rate_hz:
            self._tuned = False
            retuned = self.submit_to_all(lambda channel: channel.retune(rate_hz))
            for name, outcome in zip(self.lanes, retuned, strict=True):
                if error := outcome.exception():
                    raise SettingsError(f"channels.{name} at {rate_hz:.10g} Hz: {error}")
            self._tuned = True
        rows = {row for lane in self.lanes.values() for row in lane.rows}
        rows |= {named.row for named in self._source.inputs.values()}
        most = MAX_QUEUED_VALUES // (1 if info.realtime else _LESS_IF_IT_WAITS)
        with self._lock:
            before = {name: self._device_defaults(name) for name in self.lanes}
            self._info = info
            for lane in self.lanes.values():
                lane.limit = min(round(QUEUE_S * rate_hz), most // len(rows))
                lane.may_catch_up = info.realtime
            if self._sample_writer:
                self._sample_writer.follow_rate(rate_hz)
            changed = [name for name in self.lanes if self._device_defaults(name) != before[name]]
            outcomes = self.adopt({name: self._users_settings[name] for name in changed})
        wait(outcomes)

    def _device_defaults(self, name: str) -> dict[str, Any]:
        """What the source says of a channel's converters, where the user has not said otherwise."""
        filtered = set(self.lanes[name].wiring.rows) <= set(self._info.anti_aliased_rows)
        is_open = self._users_settings[name].aliasing is None
        return {"aliasing": False} if filtered and is_open else {}

    def record_with(self, writer: "SampleWriter | None") -> None:
        """From the next block on, samples and commands go to this writer, or to none."""
        with self._lock:
            if writer:
                writer.begin(self._settings, self._info.sample_rate_hz)
            self._sample_writer = writer

    def deliver(self, block: Block, read_began: float) -> int:
        """Returns the index of the block's first sample, in a count that includes lost ones.

        `read_began` is `time.perf_counter()` just before the driver was asked for the block.
        """
        with self._lock:
            self._wait_for_room(block)
            for mark in block.marks:
                self._apply_recorded(mark)
            if block.gap_before:
                self._gaps += 1
                self._lost += block.lost_samples
                self._produced += block.lost_samples
                for lane in self.lanes.values():
                    lane.mark_gap()
            first = self._produced
            self._produced += block.samples.shape[1]
            left_out = {
                name: count
                for name, lane in self.lanes.items()
                if (count := lane.offer(block, self._produced, read_began, self._info.realtime))
            }
            if self._sample_writer:
                self._sample_writer.add_block(block, left_out)
            return first

    def _wait_for_room(self, block: Block) -> None:
        count = block.samples.shape[1]
        if not self._info.realtime:
            while not self._closing and not self._has_room():
                self._lock.wait(0.05)  # the disk's thread does not notify
            return
        # A driver that was delayed, or a sender in a hurry, delivers many samples at once. They
        # may wait for half the time that they span: that still empties the driver's buffer, and
        # lets the channels keep up. A channel that is stuck delays the others by half a block.
        now, lanes = time.monotonic(), self.lanes.values()
        allowance_s = max(0.0, self._wait_until - now) + count / self._info.sample_rate_hz / 2
        allowance_s = min(allowance_s, _LONGEST_WAIT_S)
        self._wait_until = now + allowance_s
        self._lock.wait_for(lambda: self._closing or not any(x.full for x in lanes), allowance_s)

    def _has_room(self) -> bool:
        lanes = self.lanes.values()
        return not (
            any(lane.full or lane.jobs > MAX_WAITING_COMMANDS // 2 for lane in lanes)
            or all(lane.paused for lane in lanes)
            or (self._sample_writer and self._sample_writer.busy)
        )

    def _apply_recorded(self, mark: Mark) -> None:
        for name, lane in self.lanes.items():
            if mark.channel not in (None, lane.wiring.recorded_as):
                continue
            if mark.kind == "skip":
                lane.skip(mark.count)
            elif mark.kind == "reset":
                self._record(name, "reset")
                lane.submit(lane.channel.reset)
            elif mark.kind == "set":
                self._record(name, "set", settings=lane.wiring.corrected(mark.settings))
                lane.submit(partial(lane.channel.adopt_recorded, mark.settings))
                with suppress(SettingsError):  # the channel skips such a change, and says so
                    recorded = Settings.parse(self._settings[name])
                    self._users_settings[name] = self._saved_settings[name] = recorded

    def _record(self, name: str, kind: str, **fields: Any) -> None:
        if kind == "set":
            self._settings[name] = fields["settings"]
        if self._sample_writer:
            self._sample_writer.add_mark({"kind": kind, "channel": name, **fields})

    def submit(self, name: str, call: Callable[[Channel], T]) -> Future[T]:
        lane = self.lanes[name]
        with self._lock:
            return lane.submit(partial(call, lane.channel))

    def submit_to_all(self, call: Callable[[Channel], T]) -> list[Future[T]]:
        return [self.submit(name, call) for name in self.lanes]

    def reset(self, names: Iterable[str]) -> list[Future[int]]:
        outcomes = []
        with self._lock:
            for name in names:
                self.lanes[name].skip_what_exists(self._source.transit_s)
                self._record(name, "reset")
                outcomes.append(self.submit(name, Channel.reset))
        return outcomes

    def adopt(self, settings: dict[str, Settings]) -> list[Future[bool]]:
        """Change several channels' settings, which were checked, at the same sample.

        They are recorded with the device's defaults filled in, since a replay has no device.
        """
        outcomes = []
        with self._lock:
            for name, given in settings.items():
                self._users_settings[name] = given
                defaults = self._device_defaults(name)
                new = given.changed(defaults) if defaults else given
                self._record(name, "set", settings=new.to_dict())
                adopt = partial(Channel.adopt, settings=new, from_device=tuple(defaults))
                outcomes.append(self.submit(name, adopt))
        return outcomes

    def users_settings(self) -> dict[str, Settings]:
        """Each channel's settings in force, without the device's defaults."""
        with self._lock:
            return dict(self._users_settings)

    def unsaved(self) -> dict[str, dict[str, Any]]:
        """Each channel's changes since the start or the last save. `None` is a removed setting."""
        with self._lock:
            now, saved = dict(self._users_settings), dict(self._saved_settings)
        return {
            name: {} if now[name] is saved[name] else now[name].changes_from(saved[name])
            for name in now
        }

    def mark_saved(self, settings: dict[str, Settings]) -> None:
        with self._lock:
            self._saved_settings |= settings

    def pause(self, names: Iterable[str], paused: bool) -> list[Future[None]]:
        outcomes = []
        with self._lock:
            for name in names:
                lane = self.lanes[name]
                if lane.paused and not paused and self._info.realtime:
                    lane.skip_what_exists(self._source.transit_s)
                lane.paused = paused
                outcomes.append(self.submit(name, Channel.flush))
            self._lock.notify_all()
        return outcomes

    def counts(self) -> tuple[dict[str, Any], dict[str, dict[str, int]]]:
        """The source's and each channel's share of the status, taken at one instant."""
        with self._lock:
            source = {
                "sample_rate_hz": float(self._info.sample_rate_hz),
                "produced_samples": self._produced,
                "lost_samples": self._lost,
                "gaps": self._gaps,
            }
            channels = {
                name: {
                    "used_samples": lane.used,
                    "skipped_samples": lane.skipped,
                    "dropped_samples": lane.dropped,
                    "queued_samples": lane.queued,
                }
                for name, lane in self.lanes.items()
            }
        return source, channels

    def stop_waiting(self) -> None:
        """Frees a source that waits for room, so that it can be stopped."""
        with self._lock:
            self._closing = True
            self._lock.notify_all()

    def close(self) -> None:
        self._pool.close()
