"""Reads part of a TDMS channel that was written in very large pieces.

npTDMS loads each written piece whole, which for an array saved in one call is the whole file.
This reads slices straight from the places that npTDMS has parsed. Those are private to it, so
if they change, the reader falls back on loading whole pieces.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from nptdms import TdmsChannel, TdmsFile
from nptdms.base_segment import RawChannelDataChunk
from numpy.typing import NDArray

LARGE_BYTES = 2**24
_INTERLEAVED, _BIG_ENDIAN, _DAQMX = 1 << 5, 1 << 6, 1 << 7  # bits of a segment's contents mask
_READ_BYTES = 2**23


@dataclass(frozen=True)
class _Run:
    first: int  # the channel's sample number
    count: int
    position: int  # in the file
    stride: int
    dtype: np.dtype[Any]


def direct_reader(
    stream: IO[bytes], file: TdmsFile, channel: TdmsChannel
) -> Callable[[int, int], NDArray[Any]] | None:
    """A stand-in for `channel.read_data(offset, length)`, where that would load too much."""
    try:
        segments, scale = file._reader._segments, channel._scale_data
        large = any(
            s.next_segment_pos - s.data_position > LARGE_BYTES * s.num_chunks > 0 for s in segments
        )
        if not large or any(s.toc_mask & _DAQMX for s in segments) or channel.dtype.kind == "M":
            return None
        runs = _runs(segments, channel.path)
    except (AttributeError, TypeError):
        return None
    if sum(run.count for run in runs) != len(channel):
        return None
    firsts = [run.first for run in runs]

    def read(offset: int, length: int) -> NDArray[Any]:
        parts, stop = [], offset + length
        while offset < stop:
            run = runs[bisect_right(firsts, offset) - 1]
            count = min(stop - offset, run.first + run.count - offset, _READ_BYTES // run.stride)
            stream.seek(run.position + (offset - run.first) * run.stride)
            stored = stream.read((count - 1) * run.stride + run.dtype.itemsize)
            parts.append(np.ndarray(count, run.dtype, stored, strides=run.stride).copy())
            offset += count
        return np.asarray(scale(RawChannelDataChunk.channel_data(np.concatenate(parts))))

    return read


def _runs(segments: list[Any], path: str) -> list[_Run]:
    runs: list[_Run] = []
    first = 0
    for segment in segments:
        objects = [item for item in segment.ordered_objects if item.has_data]
        paths = [item.path for item in objects]
        if path not in paths:
            continue
        before, own = objects[: paths.index(path)], objects[paths.index(path)]
        dtype = own.data_type.nptype.newbyteorder(">" if segment.toc_mask & _BIG_ENDIAN else "<")
        if segment.toc_mask & _INTERLEAVED:
            stride = sum(item.data_type.size for item in objects)
            position = segment.data_position + sum(item.data_type.size for item in before)
        else:
            stride = dtype.itemsize
            position = segment.data_position + sum(item.data_size for item in before)
        for piece in range(segment.num_chunks):
            cut = segment.final_chunk_lengths_override if piece == segment.num_chunks - 1 else None
            if count := own.number_values if cut is None else cut.get(path, 0):
                runs.append(_Run(first, count, position, stride, dtype))
            first += count
            position += sum(item.data_size for item in objects)
    return runs
