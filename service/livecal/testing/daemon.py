"""Starts a real daemon process on free ports, and stops it."""

import subprocess
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from livecal.child_process import Process
from livecal.daemon.launch import start_process, stop_process
from livecal.errors import LivecalError
from livecal_client import Client

_FREE_PORT = "tcp://127.0.0.1:*"


@dataclass(frozen=True)
class SimulatedDaemon:
    """A running daemon's addresses, and a client that is connected to it."""

    publish: str
    control: str
    dashboard: str | None
    client: Client
    _process: Process = field(repr=False)

    def kill(self) -> None:
        """End it without warning, to see how a program copes with a crash."""
        self._process.kill()
        stop_process(self._process)


@contextmanager
def simulated_daemon(
    channels: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    sample_rate_hz: float = 50_000,
    seed: int | None = 1,
    paced: bool = True,
    publish: str = _FREE_PORT,
    control: str = _FREE_PORT,
    dashboard: bool = False,
    timeout: float = 60.0,
) -> Iterator[SimulatedDaemon]:
    """Run a daemon with the simulator for the length of a `with` block.

    `channels` is the configuration's `[channels]` table; by default the demo's bead `x` and
    cantilever `lever`. The daemon also ends if this process is killed. Raises `LivecalError`, with
    the daemon's own message, if it is not serving within `timeout` seconds.
    """
    source = {"driver": "simulated", "sample_rate_hz": sample_rate_hz, "seed": seed, "paced": paced}
    tables: dict[str, Any] = {
        "source": source,
        "server": {"publish": publish, "control": control},
        "channels": _demo_channels() if channels is None else channels,
    }
    if dashboard:
        tables["server"]["dashboard"] = "127.0.0.1:0"
    try:
        process, bound, _ = start_process(tables, dashboard, timeout, log=subprocess.DEVNULL)
    except LivecalError as error:
        raise LivecalError(f"the simulated daemon did not start: {error}") from None
    try:
        with Client(bound["publish"], bound["control"]) as client:
            yield SimulatedDaemon(
                bound["publish"], bound["control"], bound.get("dashboard"), client, process
            )
    finally:
        stop_process(process)


def _demo_channels() -> Any:
    # Not at the top, since every pytest run loads this module.
    from livecal.daemon.config.templates import template

    return tomllib.loads(template("simulated"))["channels"]
