"""Sends samples to a daemon that has the push driver. See docs/push.md."""

from __future__ import annotations

import logging
import math
import operator
import os
import sys
import time
from array import array
from itertools import chain
from typing import Any

import zmq

from livecal_client import wire
from livecal_client._connection import Socket, connect, read_keys, with_scheme
from livecal_client.errors import ClientError, RequestError
from livecal_client.keys import Key

MESSAGE_BYTES = 2**17  # longer blocks are cut, so that the queue's size in bytes has a limit
QUEUED_MESSAGES = 2048
_CONNECT_S = 1.0
_CLOSE_S = 5.0
_STUCK_S = 10  # after taking nothing for this long, a connection is replaced
_SILENT_S = 120  # TCP's limit for unacknowledged data; long, since a mere stall reaches it too
_WARNING_INTERVAL_S = 10.0
_SHAPE = "a block is real numbers shaped (inputs, n), or (n,) for one input"

_log = logging.getLogger("livecal_client")


class Feed:
    """One stream of samples. One thread at a time may use it, and `send` never waits."""

    def __init__(
        self,
        address: str = wire.DEFAULT_LISTEN,
        *,
        sample_rate_hz: float | None = None,
        server_key: Key | None = None,
        client_key: Key | None = None,
    ) -> None:
        """Waits up to a second for the daemon, and after that connects whenever it appears.

        Given the `sample_rate_hz` that your device really has, a daemon that expects another
        refuses the samples and says so. The keys are those of `Client`.
        """
        self._header: dict[str, Any] = {"v": wire.VERSION}
        if sample_rate_hz is not None:
            if not 0 < sample_rate_hz < math.inf:
                raise RequestError(f"sample_rate_hz must be positive, not {sample_rate_hz}")
            self._header["sample_rate_hz"] = float(sample_rate_hz)
        self._address = with_scheme(address)
        self._next_sample = self._dropped = 0
        self._quiet_until = 0.0
        self._refused_since: float | None = None
        self._keys = read_keys(server_key, client_key)
        self._pid = os.getpid()
        self._context = zmq.Context()
        try:
            self._socket = self._connect()
            self._socket.poll(round(_CONNECT_S * 1000), zmq.POLLOUT)
        except BaseException:
            self._context.destroy(linger=0)
            raise

    def _connect(self) -> Socket:
        # `immediate`: samples are not kept for an absent daemon, which would take them as new.
        options = {"immediate": 1, "sndhwm": QUEUED_MESSAGES}
        if sys.platform == "linux":  # which would resend to a dead computer for a quarter hour
            options["tcp_maxrt"] = round(_SILENT_S * 1000)
        return connect(self._context, zmq.PUSH, self._address, self._keys, **options)

    @property
    def dropped(self) -> int:
        """Samples for each input that were not sent, because the daemon was absent or behind."""
        return self._dropped

    def send(self, block: Any, *, first_sample: int | None = None, backlog: int = 0) -> bool:
        """Send the next samples, shaped (inputs, n): a numpy array or lists. They are copied.

        Returns false if any were dropped. Give `first_sample`, your own count of the block's first
        sample, if your acquisition can lose samples or restart. `backlog` is the number of samples
        that your device has acquired beyond this block, which `measure` then leaves out too.
        """
        if self._socket.closed:
            raise ClientError("the feed is closed")
        if self._pid != os.getpid():
            raise ClientError("a feed does not survive a fork; make it in the process that sends")
        first = self._next_sample if first_sample is None else _count(first_sample, "first_sample")
        backlog = _count(backlog, "backlog")
        data, dtype, inputs, count = _interleaved(block)
        size = len(data) // max(count, 1)  # of one sample of every input
        step = max(1, MESSAGE_BYTES // max(size, 1))
        dropped = 0
        for start in range(0, count, step):
            stop = min(start + step, count)
            about = {"dtype": dtype, "inputs": inputs, "backlog": backlog + count - stop}
            if not self._send(first + start, about, data[start * size : stop * size]):
                dropped += stop - start
        self._next_sample = first + count
        if dropped:
            self._note_dropped(dropped)
            self._renew_if_stuck()
        return not dropped

    def _send(self, first_sample: int, about: dict[str, Any], data: bytes) -> bool:
        header = wire.encode("json", {"first_sample": first_sample, **about, **self._header})
        try:
            self._socket.send_multipart([header, data], zmq.NOBLOCK)
        except zmq.Again:
            return False
        self._refused_since = None
        return True

    def _renew_if_stuck(self) -> None:
        """A connection whose other end has lost power may never fail, and never take more."""
        now = time.monotonic()
        if self._refused_since is None:
            self._refused_since = now
        elif now - self._refused_since >= _STUCK_S:
            self._socket.close()
            self._socket, self._refused_since = self._connect(), None

    def _note_dropped(self, count: int) -> None:
        self._dropped += count
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _WARNING_INTERVAL_S
            _log.warning(
                "livecal is not taking samples at %s, and %d were dropped so far. Check that it "
                'runs with driver = "push" at that address, and the keys if it has any.',
                self._address,
                self._dropped,
            )

    def close(self) -> None:
        """Waits up to 5 s for the samples that are still queued to leave."""
        if self._socket.closed or self._pid != os.getpid():
            return
        # The final count shows the daemon a loss at the very end. Only a loss is worth a wait.
        if self._dropped:
            self._socket.poll(round(_CONNECT_S * 1000), zmq.POLLOUT)
        connected = self._send(self._next_sample, {}, b"")
        self._context.destroy(linger=round(_CLOSE_S * 1000) if connected else 0)

    def __enter__(self) -> Feed:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _count(value: Any, name: str) -> int:
    if not hasattr(value, "__index__") or not 0 <= value < 2**53:
        raise RequestError(f"{name} must be a whole number from 0 up, not {value!r}")
    return operator.index(value)


def _interleaved(block: Any) -> tuple[bytes, str, int, int]:
    """Little-endian bytes, their type, the number of inputs, and the samples of each."""
    if hasattr(block, "__array__"):  # numpy's, found without importing numpy
        return _from_array(block.__array__())
    try:
        rows = block if len(block) and hasattr(block[0], "__len__") else [block]
        lengths = {len(row) for row in rows}
        values = array("d", chain.from_iterable(zip(*rows)))
    except (TypeError, LookupError, OverflowError) as error:
        raise RequestError(f"{_SHAPE}: {error}") from None
    if len(lengths) > 1:
        raise RequestError(f"{_SHAPE}; its inputs differ in length")
    if sys.byteorder == "big":
        values.byteswap()
    return values.tobytes(), "float64", len(rows), lengths.pop()


def _from_array(block: Any) -> tuple[bytes, str, int, int]:
    if block.ndim not in (1, 2) or block.dtype.kind not in "fiu":
        raise RequestError(f"{_SHAPE}, not {block.dtype} shaped {block.shape}")
    inputs, count = block.shape if block.ndim == 2 else (1, len(block))
    if count and not 0 < inputs <= wire.MAX_INPUTS:
        raise RequestError(f"{_SHAPE}, with 1 to {wire.MAX_INPUTS} inputs; send block.T?")
    wanted = block.dtype.newbyteorder("<") if block.dtype.name in wire.DTYPES else "<f8"
    block = block.astype(wanted, copy=False)
    return block.tobytes("F"), block.dtype.name, inputs, count
