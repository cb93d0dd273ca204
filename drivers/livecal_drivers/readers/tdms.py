"""National Instruments' TDMS, through npTDMS."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np
from nptdms import TdmsChannel, TdmsFile
from nptdms.log import log_manager

from livecal_drivers.own_recording import VERSION_PROPERTY, marks_in, stage_column
from livecal_drivers.protocol import Notice
from livecal_drivers.readers.arrays import ArrayTable, Fetch, Shape, evenly_spaced
from livecal_drivers.readers.errors import FileError
from livecal_drivers.readers.facts import facts_in, nearest, unit_in
from livecal_drivers.readers.labels import split_label
from livecal_drivers.readers.table import Chunk, Field
from livecal_drivers.readers.tdms_slices import direct_reader
from livecal_drivers.readers.units import hertz_per


def open_table(path: Path, resources: ExitStack) -> ArrayTable:
    # Given a file object, npTDMS ignores the .tdms_index, which is stale after a crash.
    stream = resources.enter_context(path.open("rb"))
    with _quiet():
        file = resources.enter_context(TdmsFile.open(stream))
    table = _OwnTable(_losses(file)) if _is_own(file) else ArrayTable()
    for group in file.groups():
        for channel in group.channels():
            _add_channel(table, stream, file, group.properties, channel)
    if not table.fields:
        raise FileError("holds no channel of samples")
    if file.file_status.incomplete_final_segment or _ends_in_a_fragment(stream, file):
        message = "The file is cut short, as after a crash. Its whole samples were used."
        table.notices.append(Notice("file_truncated", message))
    return table


def _is_own(file: TdmsFile) -> bool:
    return VERSION_PROPERTY in file.properties


def _losses(file: TdmsFile) -> dict[int, int]:
    """The samples lost in each gap, by the row that marks it."""
    losses: dict[int, int] = {}
    with _quiet(), suppress(ValueError):  # a crash may have cut the last mark
        losses.update((m["row"], m["lost_samples"]) for m in marks_in(file) if m["kind"] == "gap")
    return losses


class _OwnTable(ArrayTable):
    """The daemon's recordings mark each gap with a row of NaN."""

    def __init__(self, losses: dict[int, int]) -> None:
        super().__init__()
        self._losses = losses

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        gap, lost, first_row = False, 0, 0
        for rows in super().read(indices):
            marks = np.flatnonzero(np.isnan(rows.samples).all(axis=0)).tolist()
            for before, stop in pairwise([-1, *marks, rows.samples.shape[1]]):
                if before >= 0:  # without a mark, the sample itself was NaN
                    gap, lost = True, lost + self._losses.get(first_row + before, 1)
                if stop > before + 1:
                    yield Chunk(rows.samples[:, before + 1 : stop], rows.progress, gap, lost)
                    gap, lost = False, 0
            first_row += rows.samples.shape[1]


@contextmanager
def _quiet() -> Iterator[None]:
    """npTDMS logs a truncated file in its own words; the notice says it once."""
    level = log_manager.log_level
    log_manager.set_level(logging.ERROR)
    try:
        yield
    finally:
        log_manager.set_level(level)


def _ends_in_a_fragment(stream: IO[bytes], file: TdmsFile) -> bool:
    """npTDMS does not report a cut inside a segment's own header."""
    segments = getattr(getattr(file, "_reader", None), "_segments", None)
    return bool(segments and segments[-1].next_segment_pos < stream.seek(0, 2))


def _add_channel(
    table: ArrayTable,
    stream: IO[bytes],
    file: TdmsFile,
    outer: dict[str, Any],
    channel: TdmsChannel,
) -> None:
    if Shape.of((len(channel),), channel.dtype) is None:
        return
    properties = dict(channel.properties)
    frequency = _frequency_axis(properties)
    if frequency:
        properties.pop("wf_increment")
    facts = nearest(map(facts_in, (properties, outer, file.properties)))
    read = direct_reader(stream, file, channel) or channel.read_data
    status = (file.file_status.channel_statuses or {}).get(channel.path)
    intended = len(channel) + (status.expected_length - status.read_length if status else 0)
    if frequency:
        axis = Field("frequency", len(channel), "Hz", channel.group_name, group=intended)
        table.add_field(axis, frequency)
    name, unit = split_label(channel.name)
    clock = channel.dtype.kind == "M"
    field = Field(
        name,
        len(channel),
        "s" if clock else unit_in(properties) or unit,
        channel.group_name,
        "clock" if clock else "number",
        facts,
        intended,
        secondary=_is_own(file) and channel.name.endswith(stage_column("")),
    )
    table.add_field(field, lambda columns, start, stop: [read(start, stop - start)] * len(columns))


def _frequency_axis(properties: dict[str, Any]) -> Fetch | None:
    """A spectrum stored as a waveform has its first frequency and its step as properties."""
    scale = hertz_per(str(properties.get("wf_xunit_string", "")))
    if not scale or "wf_increment" not in properties:
        return None
    first, step = properties.get("wf_start_offset", 0.0), properties["wf_increment"]
    return evenly_spaced(scale * first, scale * step)
