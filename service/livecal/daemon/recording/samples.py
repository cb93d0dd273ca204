"""Writes raw samples as TDMS, with each gap, reset and change of settings (docs/operations.md)."""

import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from nptdms import ChannelObject, RootObject, TdmsWriter
from numpy.typing import NDArray

from livecal.daemon.mailbox import Post
from livecal.daemon.recording.writer import FileSeries, FileWriter
from livecal.daemon.sources.wiring import Source, raw_rows
from livecal_drivers import own_recording as layout
from livecal_drivers.protocol import Block

_SEGMENT_BYTES = 4_000_000
_ITEM_BYTES = 1000  # what holding an item costs beside its samples


@dataclass(frozen=True, slots=True)
class _Stretch:
    samples: NDArray[np.float64]
    acquired_at: float
    rate_hz: float
    lost_before: int | None  # None: no gap
    left_out: dict[str, int]


_Item = _Stretch | dict[str, Any]


class SampleWriter(FileWriter[_Item]):
    """The methods that feed it are called under the pipeline's lock, `begin` first."""

    def __init__(self, series: FileSeries, source: Source, post: Post) -> None:
        super().__init__(series, ".tdms", "samples", post)
        self._source = source
        self._signals = {w.name: w.signal.text for w in source.channels if w.signal}
        self._rows = raw_rows(source.inputs, source.channels)
        self._rows |= {
            layout.stage_column(wiring.name): wiring.stage_row
            for wiring in source.channels
            if wiring.stage_row is not None
        }
        self._configured = {wiring.name: wiring.settings.to_dict() for wiring in source.channels}
        self._settings: dict[str, dict[str, Any]] = {}
        self._rate_hz = self._file_rate_hz = source.sample_rate_hz
        self._missing: int | None = None  # samples in a gap that is yet to be recorded
        self._first_row = self._row = 0
        self._buffer = io.BytesIO()
        self._writer: Any = None

    def begin(self, settings: dict[str, dict[str, Any]], rate_hz: float) -> None:
        """`settings` are those now in force, by channel."""
        self._settings, self._rate_hz = dict(settings), rate_hz

    def follow_rate(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz

    def add_block(self, block: Block, left_out: dict[str, int]) -> None:
        if block.gap_before:
            self._missing = (self._missing or 0) + block.lost_samples
        if not block.samples.size:
            return
        stretch = _Stretch(block.samples, block.acquired_at, self._rate_hz, self._missing, left_out)
        taken = self._put(stretch, block.samples.nbytes + _ITEM_BYTES)
        self._missing = None if taken else (self._missing or 0) + block.samples.shape[1]

    def add_mark(self, mark: dict[str, Any]) -> None:
        self._put(mark, _ITEM_BYTES, vital=True)

    def _count(self, item: _Item) -> int:
        return item.samples.shape[1] if isinstance(item, _Stretch) else 0

    def _write_all(self, items: list[_Item]) -> None:
        while items:
            first = next((item for item in items if isinstance(item, _Stretch)), None)
            if first and (self._needs_file or first.rate_hz != self._file_rate_hz):
                self._next_file(first)
            count = self._batch_length(items)
            self._write_batch(items[:count])
            del items[:count]

    def _batch_length(self, items: list[_Item]) -> int:
        room = min(_SEGMENT_BYTES, self._series.rotate_bytes - self._size)
        for count, item in enumerate(items):
            if isinstance(item, _Stretch):
                if room <= 0 or item.rate_hz != self._file_rate_hz:
                    return count
                room -= item.samples.shape[1] * len(self._rows) * item.samples.itemsize
        return len(items)

    def _next_file(self, first: _Stretch) -> None:
        self._begin_file()
        self._first_row, self._row = self._first_row + self._row, 0
        self._file_rate_hz = first.rate_hz
        self._writer = TdmsWriter(self._buffer)
        root = {
            layout.VERSION_PROPERTY: layout.VERSION_WITHOUT_INPUTS,
            "run_id": self._series.run_id,
            "sample_rate_hz": float(first.rate_hz),
            "first_row": np.int64(self._first_row),
        }
        if self._source.inputs:
            derived = {
                name: {"signal": text, **self._settings_of(name)}
                for name, text in self._signals.items()
            }
            root[layout.VERSION_PROPERTY] = layout.VERSION
            root[layout.SIGNALS_PROPERTY] = json.dumps(derived)
        columns = [
            ChannelObject(layout.SAMPLES_GROUP, name, np.empty(0), self._about(name, first))
            for name in self._rows
        ]
        self._write_segments([RootObject(root), *columns])

    def _about(self, name: str, first: _Stretch) -> dict[str, Any]:
        count = first.samples.shape[1]
        began_at = first.acquired_at - count / first.rate_hz
        about = {
            "wf_samples": np.int32(count),  # of the first block, as LabVIEW writes it
            "wf_xname": "Time",
            "wf_xunit_string": "s",
            "wf_increment": 1 / self._file_rate_hz,
            "wf_start_offset": 0.0,
            "wf_start_time": np.datetime64(round(began_at * 1e6), "us"),
            "unit_string": "V",
        }
        if (origin := self._source.origins.get(self._rows[name])) is not None:
            about["input"] = json.dumps(origin)
        if name in self._source.inputs:
            about |= {"unit_string": self._source.inputs[name].unit, "named_input": True}
        if name in self._settings and name not in self._signals:
            about["unit_string"] = self._settings[name].get("signal_unit", "V")
            about |= {key: json.dumps(value) for key, value in self._settings_of(name).items()}
        return about

    def _settings_of(self, channel: str) -> dict[str, dict[str, Any]]:
        return {"settings": self._settings[channel], "configured": self._configured[channel]}

    def _write_batch(self, items: list[_Item]) -> None:
        marks, pieces = self._lay_out(items)
        if self._file is None:
            return  # no sample yet; the first file will begin with the settings then in force
        segments = []
        if marks:  # written before their samples, so that a file that is cut off keeps them
            lines = [json.dumps(mark) for mark in marks]
            segments.append([ChannelObject(layout.MARKS_GROUP, layout.MARKS_CHANNEL, lines)])
        if pieces:
            samples = np.concatenate(pieces, axis=1)
            rows = self._rows.items()
            segments.append([ChannelObject(layout.SAMPLES_GROUP, n, samples[r]) for n, r in rows])
        self._write_segments(*segments)

    def _lay_out(self, items: list[_Item]) -> tuple[list[dict[str, Any]], list[Any]]:
        marks: list[dict[str, Any]] = []
        pieces = []
        skips: dict[str, dict[str, Any]] = {}
        for item in items:
            if not isinstance(item, _Stretch):
                marks.append({"row": self._row} | item)
                if item["kind"] == "set":
                    self._settings[item["channel"]] = item["settings"]
                continue
            if item.lost_before is not None:
                marks.append({"row": self._row, "kind": "gap", "lost_samples": item.lost_before})
                pieces.append(np.full((len(item.samples), 1), np.nan))
                self._row += 1
            for name, count in item.left_out.items():
                skip = skips.get(name)
                if skip is None or skip["row"] + skip["count"] != self._row:
                    skip = {"row": self._row, "kind": "skip", "channel": name, "count": 0}
                    skips[name] = skip
                    marks.append(skip)
                skip["count"] += count
            pieces.append(item.samples)
            self._row += item.samples.shape[1]
        return marks, pieces

    def _write_segments(self, *segments: list[Any]) -> None:
        self._buffer.seek(0)
        self._buffer.truncate()
        for objects in segments:
            self._writer.write_segment(objects)
        self._append(self._buffer.getvalue())
