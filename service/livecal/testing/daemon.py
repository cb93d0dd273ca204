"""Starts a real daemon process on free ports, and stops it."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from livecal.errors import LivecalError
from livecal_client import Client

_FREE_PORT = "tcp://127.0.0.1:*"
_STOP_WAIT_S = 10.0


@dataclass(frozen=True)
class SimulatedDaemon:
    """A running daemon's addresses, and a client that is connected to it."""

    publish: str
    control: str
    dashboard: str | None
    client: Client
    _process: "subprocess.Popen[bytes]" = field(repr=False)

    def kill(self) -> None:
        """End it without warning, to see how a program copes with a crash."""
        self._process.kill()
        _stop(self._process)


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
    """Run `livecal serve` with the simulator for the length of a `with` block.

    `channels` is the configuration's `[channels]` table; by default the demo's bead `x` and
    cantilever `lever`. The daemon also ends if this process is killed. Raises `LivecalError`, with
    the daemon's own message, if it is not serving within `timeout` seconds.
    """
    source = {"driver": "simulated", "sample_rate_hz": sample_rate_hz, "seed": seed, "paced": paced}
    tables = {
        "source": source,
        "server": {"publish": publish, "control": control},
        "channels": _demo_channels() if channels is None else channels,
    }
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        config, log = folder / "livecal.toml", folder / "log.txt"
        lines = [f"{name} = {_toml(table)}\n" for name, table in tables.items()]
        config.write_text("".join(lines), encoding="utf-8")
        options = ["--json", "--until-stdin-closes", *["--dashboard=127.0.0.1:0"] * dashboard]
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "livecal", "serve", config, *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stack.enter_context(log.open("wb")),  # an unread pipe would fill up and block
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONUTF8": "1"},
        )
        stack.enter_context(process)
        stack.callback(_stop, process)
        line = _first_line(process, timeout)
        if not line:
            _stop(process)
            reason = log.read_text("utf-8", "replace").strip() or f"no answer in {timeout:g} s"
            raise LivecalError(f"the simulated daemon did not start: {reason}")
        bound = json.loads(line)
        client = stack.enter_context(Client(bound["publish"], bound["control"]))
        yield SimulatedDaemon(
            bound["publish"], bound["control"], bound.get("dashboard"), client, process
        )


def _demo_channels() -> Any:
    # Not at the top, since every pytest run loads this module.
    from livecal.daemon.config.templates import template

    return tomllib.loads(template("simulated"))["channels"]


def _toml(value: Any) -> str:
    """Inline TOML, whose scalars are written as in JSON. `None` leaves its key out."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        pairs = [f"{_toml(str(k))} = {_toml(v)}" for k, v in value.items() if v is not None]
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _first_line(process: "subprocess.Popen[bytes]", timeout: float) -> bytes:
    assert process.stdout
    watchdog = threading.Timer(timeout, process.kill)  # which ends the read
    watchdog.start()
    try:
        return process.stdout.readline()
    finally:
        watchdog.cancel()


def _stop(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin
    process.stdin.close()
    try:
        process.wait(_STOP_WAIT_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
