"""The wire protocol: topics and encodings. No I/O. See docs/protocol.md."""

from __future__ import annotations

import json
from typing import Any, Literal, get_args

import msgpack

VERSION = 1
DEFAULT_PUBLISH = "tcp://127.0.0.1:5555"
DEFAULT_CONTROL = "tcp://127.0.0.1:5556"
DEFAULT_LISTEN = "tcp://127.0.0.1:5557"
ENCODINGS = ("msgpack", "json")
MAX_REQUEST_BYTES = 65_536
MAX_INPUTS = 256
MAX_MEAN_OF = 99_999_999

# The types of pushed samples.
Dtype = Literal["float64", "float32", "int16", "uint16", "int32", "uint32"]
DTYPES = get_args(Dtype)


def topic(encoding: str, kind: str, channel: str | None = None) -> bytes:
    """A topic; without a channel, also the prefix of every channel's topic of that kind."""
    return (f"{encoding}/{kind}/{channel}/" if channel else f"{encoding}/{kind}/").encode()


def samples_topic(encoding: str, name: str, mean_of: int = 1) -> bytes:
    """The topic of a channel's or input's samples: whole, or as means of `mean_of` each."""
    return topic(encoding, "samples" if mean_of == 1 else f"samples-{mean_of}", name)


def encode(encoding: str, message: dict[str, Any]) -> bytes:
    if encoding == "json":
        return json.dumps(message, allow_nan=False, separators=(",", ":"), default=_plain).encode()
    body: bytes = msgpack.packb(message, default=_plain)
    return body


def decode(encoding: str, body: bytes) -> dict[str, Any]:
    """Raises `ValueError` unless `body` holds exactly one map."""
    try:
        message = json.loads(body) if encoding == "json" else msgpack.unpackb(body)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not isinstance(message, dict):
        raise ValueError("it is not a map")
    return message


def _plain(value: Any) -> Any:
    """Lets numpy's scalars and arrays through without importing numpy."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a value of type {type(value).__name__} cannot be sent")
