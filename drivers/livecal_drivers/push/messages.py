"""Decodes and checks what a sender sends. No I/O: bytes go in, samples or a reason come out."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

VERSION = 1
MAX_HEADER_BYTES = 4096
MAX_SAMPLE_BYTES = 16 * 2**20
# The drivers cannot import the client's list of these, so a test holds the two together.
DTYPES = {
    "float64": "<f8",
    "float32": "<f4",
    "int16": "<i2",
    "uint16": "<u2",
    "int32": "<i4",
    "uint32": "<u4",
}

_EXAMPLE = '{"first_sample": 0, "dtype": "float64"}'
_RATE_TOLERANCE = 1e-4


class BadMessage(Exception):
    """Says what is wrong with a message, and how to put it right."""


@dataclass(frozen=True)
class Layout:
    """What the configuration says of the samples."""

    sample_rate_hz: float
    inputs: int
    dtype: str = "float64"  # of plain TCP, and of a message that names none


@dataclass(frozen=True)
class Message:
    samples: NDArray[Any]  # shaped (n, inputs), in the sender's type
    first_sample: int | None = None  # plain TCP has no count
    backlog: int = 0  # samples that the sender has acquired beyond these


def decode(frames: Sequence[memoryview], layout: Layout) -> Message:
    if len(frames) != 2:
        raise BadMessage(f"it must have two frames: a header such as {_EXAMPLE}, and the samples")
    header = _header(frames[0])
    _check_agreement(header, layout)
    dtype = header.get("dtype", layout.dtype)
    if not isinstance(dtype, str) or dtype not in DTYPES:
        raise BadMessage(f"dtype must be one of {', '.join(DTYPES)}")
    size = frames[1].nbytes
    if size > MAX_SAMPLE_BYTES:
        raise BadMessage(f"it has over {MAX_SAMPLE_BYTES} bytes of samples; send shorter blocks")
    if size % instant_bytes(dtype, layout.inputs):
        raise BadMessage(
            f"its {size} bytes are not a whole number of samples of {layout.inputs} {dtype} "
            "input(s); check dtype, and inputs under [source]"
        )
    samples = as_instants(frames[1], dtype, layout.inputs)
    return Message(samples, _count(header, "first_sample", None), _count(header, "backlog", 0))


def instant_bytes(dtype: str, inputs: int) -> int:
    """The size of one sample of every input."""
    return np.dtype(DTYPES[dtype]).itemsize * inputs


def as_instants(data: bytes | memoryview, dtype: str, inputs: int) -> NDArray[Any]:
    return np.frombuffer(data, DTYPES[dtype]).reshape(-1, inputs)


def _header(frame: memoryview) -> dict[str, Any]:
    if frame.nbytes > MAX_HEADER_BYTES:
        raise BadMessage(f"its first frame, the header, has over {MAX_HEADER_BYTES} bytes")
    try:
        header = json.loads(bytes(frame).rstrip(b"\0"))  # C may send the string's terminator
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict):
        raise BadMessage(f"its first frame must be a JSON map such as {_EXAMPLE}")
    return header


def _check_agreement(header: dict[str, Any], layout: Layout) -> None:
    if header.get("v", VERSION) != VERSION:
        raise BadMessage(f"this daemon reads only messages with v = {VERSION}; update it")
    if (inputs := _count(header, "inputs", layout.inputs)) != layout.inputs:
        raise BadMessage(
            f"it has {inputs} input(s), and [source] has inputs = {layout.inputs}; "
            "a block is shaped (inputs, n)"
        )
    rate_hz = header.get("sample_rate_hz", layout.sample_rate_hz)
    if type(rate_hz) not in (int, float) or not 0 < rate_hz < 1e12:
        raise BadMessage("sample_rate_hz must be a positive number")
    if not math.isclose(rate_hz, layout.sample_rate_hz, rel_tol=_RATE_TOLERANCE):
        raise BadMessage(
            f"it was sampled at {rate_hz:.10g} Hz, and [source] has sample_rate_hz = "
            f"{layout.sample_rate_hz:.10g}; correct that and restart livecal"
        )


def _count(header: dict[str, Any], name: str, default: int | None) -> int:
    value = header.get(name, default)
    if isinstance(value, float) and value.is_integer():  # MATLAB has only doubles
        value = int(value)
    if type(value) is not int or not 0 <= value < 2**53:
        raise BadMessage(f"its header needs {name} as a whole number from 0 to below 2^53")
    return value
