"""The client for ordinary, blocking programs."""

import math
from typing import Any, Self

from livecal_client import _operations
from livecal_client._connection import BaseClient, Steps, T
from livecal_client._operations import Map
from livecal_client._subscription import KINDS, Message, Subscription


def _run(steps: Steps[T]) -> T:
    try:
        while True:
            socket, seconds = next(steps)
            socket.poll(math.ceil(seconds * 1000))
    except StopIteration as finished:
        value: T = finished.value
        return value
    finally:
        steps.close()


class Stream:
    """An endless iterator of messages. After an error it can be iterated again."""

    def __init__(self, subscription: Subscription) -> None:
        self._subscription = subscription

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Message:
        return _run(self._subscription.next())

    def close(self) -> None:
        self._subscription.close()


class Client(BaseClient):
    """Reads and controls one daemon. A command without a channel goes to every channel."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def latest(self, channel: str, timeout: float | None = None) -> Map:
        """The channel's result as it stands now. Look at its `status` and `stale`."""
        return _run(_operations.latest(self._link, channel, timeout))

    def results(self, channel: str | None = None, timeout: float | None = None) -> Stream:
        """The latest result, then each new one. `timeout` limits the wait for each, in seconds."""
        return self.messages("result", channel=channel, timeout=timeout)

    def spectra(self, channel: str | None = None, timeout: float | None = None) -> Stream:
        """Binned spectra with the fitted curve."""
        return self.messages("spectrum", channel=channel, timeout=timeout)

    def events(self, channel: str | None = None, timeout: float | None = None) -> Stream:
        """Events from now on. Earlier ones are in `status()["recent_events"]`."""
        return self.messages("event", channel=channel, timeout=timeout)

    def messages(
        self, *kinds: str, channel: str | None = None, timeout: float | None = None
    ) -> Stream:
        """Several kinds in one stream, by default all; each message names its `kind`."""
        subscription = Subscription(self._link, kinds or KINDS, channel, timeout)
        _run(subscription.join())  # so that the stream sees what the next command causes
        return Stream(subscription)

    def measure(
        self,
        channel: str,
        parameter: str = "stiffness",
        rel_error: float = 0.01,
        timeout: float = 30.0,
    ) -> Map:
        """Reset, then return the first ok result in which sigma / value <= `rel_error`.

        The result holds no sample acquired before this call. After `timeout` seconds,
        `WaitTimeout` says how far the measurement got, and why.
        """
        return _run(_operations.measure(self._link, channel, parameter, rel_error, timeout))

    def request(self, cmd: str, /, **fields: Any) -> Map:
        """Any control command. Returns the reply, or raises `RequestError` with its error."""
        return _run(_operations.request(self._link, {**fields, "cmd": cmd}))

    def status(self) -> Map:
        """The state of the source, the channels and the recording."""
        return self.request("status")

    def reset(self, channel: str | None = None) -> Map:
        """Forget every sample acquired so far, and start a new epoch."""
        return self.request("reset", channel=channel)

    def get(self, channel: str | None = None) -> Map:
        """The channel's settings; without a channel, each one's by name."""
        return _run(_operations.get(self._link, channel))

    def set(self, channel: str | None = None, settings: Map | None = None, **changes: Any) -> Map:
        """Change settings, all or none. `None` restores a default."""
        return self.request("set", channel=channel, settings={**(settings or {}), **changes})

    def pause(self, channel: str | None = None) -> Map:
        """Ignore samples until `resume`. The result stays, marked stale."""
        return self.request("pause", channel=channel)

    def resume(self, channel: str | None = None) -> Map:
        """Go on adding to the average from before the pause."""
        return self.request("resume", channel=channel)

    def simulate(self, channel: str | None = None, **params: Any) -> Map:
        """Change the simulated signal, as in `simulate("x", fc_hz=800)`."""
        return self.request("simulate", channel=channel, params=params)
