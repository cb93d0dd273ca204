"""Reads the daemon's own TDMS recordings, with their marks. docs/operations.md has the layout."""

import json
import logging
import os
import re
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile

from livecal_drivers.protocol import Block, DriverError, Mark, Notice
from livecal_drivers.replay import Tape

VERSION = 2
VERSION_WITHOUT_INPUTS = 1  # written where it suffices, since earlier releases can read it
VERSION_PROPERTY = "livecal_recording"
SIGNALS_PROPERTY = "signals"
SAMPLES_GROUP = "samples"
MARKS_GROUP = "marks"
MARKS_CHANNEL = "json"

_PIECE_VALUES = 2**19
_NUMBERED = re.compile(r"(.*)-([0-9]+)\.tdms")


def stage_column(channel: str) -> str:
    return f"{channel}/stage"


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # npTDMS prints its own lines about a cut-off last segment, which `_part` reports better.
    logging.getLogger("nptdms.reader").setLevel(logging.ERROR)
    try:
        with path.open("rb") as stream, TdmsFile.open(stream) as file:
            yield file
    except DriverError:
        raise
    except Exception as error:  # npTDMS has no exception of its own for a damaged file
        raise DriverError(f"{path} cannot be read as a recording: {error}", "bad_file") from None


class OwnRecording:
    """One file of a recording, and the later files of the same run that lie beside it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with _opened(path) as file:
            if file.properties[VERSION_PROPERTY] not in (VERSION, VERSION_WITHOUT_INPUTS):
                raise DriverError(f"{path} is from a later livecal; update this one", "bad_file")
            self.sample_rate_hz = float(file.properties["sample_rate_hz"])
            self._run_id = file.properties["run_id"]
            self._first_row = int(file.properties["first_row"])
            columns = file[SAMPLES_GROUP].channels()
            self.columns: list[str] = [column.name for column in columns]
            self.units: dict[str, str] = {c.name: c.properties["unit_string"] for c in columns}
            # By column, the `input` that the live run's configuration gave for it.
            self.origins: dict[str, str | int] = _stored(columns, "input")
            self.inputs: list[str] = [c.name for c in columns if c.properties.get("named_input")]
            derived = json.loads(file.properties.get(SIGNALS_PROPERTY, "{}"))
            self.signals: dict[str, str] = {name: d["signal"] for name, d in derived.items()}
            # By channel: where this file begins, and when the run began.
            self.settings = _settings(columns, derived, "settings")
            self.configured = _settings(columns, derived, "configured")

    @staticmethod
    def is_one(path: Path) -> bool:
        try:
            with _opened(path) as file:
                return VERSION_PROPERTY in file.properties
        except DriverError:
            return False

    def commands(self, channel: str) -> list[tuple[float, Mapping[str, Any] | None]]:
        """Seconds from this file's start, and the channel's new settings; or None for a reset."""
        return [
            (seconds, mark.settings if mark.kind == "set" else None)
            for seconds, mark in self._timed_commands
            if mark.channel in (channel, None)
        ]

    @cached_property
    def _timed_commands(self) -> list[tuple[float, Mark]]:
        """Every channel's changes of settings and resets, with their times in seconds."""
        commands, unrecorded = [], 0  # the samples lost in gaps, less the rows that mark those
        with _opened(self._path) as file, suppress(ValueError):  # a crash may cut the last mark
            for mark in marks_in(file):
                if mark["kind"] == "gap":
                    unrecorded += mark["lost_samples"] - 1
                elif mark["kind"] in ("set", "reset"):
                    seconds = (mark["row"] + unrecorded) / self.sample_rate_hz
                    commands.append((seconds, _command(mark)))
        return commands

    def tape(self, columns: Sequence[str], with_commands: bool = True) -> Tape:
        """Rows follow `columns`. Gaps are always marked; resets, skips and settings on request."""
        return Tape(self.sample_rate_hz, lambda: self._pieces(columns, with_commands))

    def _pieces(self, columns: Sequence[str], with_commands: bool) -> Iterator[Block]:
        next_row = self._first_row
        for path in _from_here_on(self._path):
            if not self._goes_on_in(path, next_row):
                # What lay between may have held a reset or a change, so the two must not be joined.
                text = (
                    f"{path.name} does not follow on: a file is missing or damaged, or the sample "
                    "rate changed. The replay ends before it; replay it by itself."
                )
                notices = (Notice("replay_incomplete", text),)
                yield Block(np.empty((len(columns), 0)), 0.0, notices=notices)
                return
            with _opened(path) as file:
                next_row += yield from _part(file, path, columns, with_commands)

    def _goes_on_in(self, path: Path, row: int) -> bool:
        try:
            part = self if path == self._path else OwnRecording(path)
        except DriverError:
            return False
        expected = (self._run_id, self.sample_rate_hz, row)
        return (part._run_id, part.sample_rate_hz, part._first_row) == expected


def _stored(columns: Sequence[Any], name: str) -> dict[str, Any]:
    return {c.name: json.loads(c.properties[name]) for c in columns if name in c.properties}


def _settings(
    columns: Sequence[Any], derived: dict[str, dict[str, Any]], name: str
) -> dict[str, dict[str, Any]]:
    stored = {channel: about[name] for channel, about in derived.items()} | _stored(columns, name)
    return {channel: _completed(settings) for channel, settings in stored.items()}


def _completed(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings without `auto_model` are from a livecal that chose nothing itself.

    It stored every default, so a default among them does not show that the user stated it.
    """
    return {"auto_model": False, "unstated": ["hydrodynamics", "diode"]} | settings


def _from_here_on(path: Path) -> list[Path]:
    """The file, and those whose name differs only by a higher number at its end."""
    this = _NUMBERED.fullmatch(path.name)
    if this is None:
        return [path]
    later = {
        int(found[2]): path.with_name(found[0])
        for found in map(_NUMBERED.fullmatch, os.listdir(path.parent))
        if found and found[1] == this[1] and int(found[2]) > int(this[2])
    }
    return [path, *(later[number] for number in sorted(later))]


def _part(
    file: Any, path: Path, columns: Sequence[str], with_commands: bool
) -> Generator[Block, None, int]:
    """One file's pieces, cut at each mark. Returns its number of rows."""
    channels = [file[SAMPLES_GROUP][name] for name in columns]
    length = min(len(channel) for channel in channels)
    empty = np.empty((len(columns), 0))
    row = 0
    for mark in marks_in(file):
        if mark["row"] > length:
            break
        yield from _rows(channels, row, mark["row"])
        row = max(row, mark["row"])
        if mark["kind"] == "gap":
            row += 1  # the row of NaN that shows the gap to other programs
            yield Block(empty, 0.0, gap_before=True, lost_samples=mark["lost_samples"])
        elif with_commands:
            yield Block(empty, 0.0, marks=(_command(mark),))
    yield from _rows(channels, row, length)
    if file.file_status.incomplete_final_segment:
        text = f"{path.name} is cut off at its end; its {length} whole rows were used."
        yield Block(empty, 0.0, notices=(Notice("file_truncated", text),))
    return length


def marks_in(file: Any) -> Iterator[dict[str, Any]]:
    """Those of an open TDMS file, in order. Raises `ValueError` at one that is cut off."""
    if MARKS_GROUP in file and MARKS_CHANNEL in file[MARKS_GROUP]:
        for chunk in file[MARKS_GROUP][MARKS_CHANNEL].data_chunks():
            yield from map(json.loads, chunk[:])


def _command(mark: dict[str, Any]) -> Mark:
    settings = _completed(mark["settings"]) if "settings" in mark else {}
    return Mark(mark["kind"], mark["channel"], mark.get("count", 0), settings)


def _rows(channels: Sequence[Any], start: int, stop: int) -> Iterator[Block]:
    step = _PIECE_VALUES // len(channels)
    for first in range(start, stop, step):
        count = min(step, stop - first)
        yield Block(np.array([c.read_data(first, count) for c in channels], dtype=float), 0.0)
