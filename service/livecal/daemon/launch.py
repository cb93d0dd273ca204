"""`livecal.start`: runs the daemon beside a script or notebook, in a process of its own.

Calibration then never competes with the caller's acquisition loop for Python's lock.
"""

import json
import os
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from livecal.child_process import Process, spawn, stop
from livecal.errors import ConfigError, LivecalError
from livecal_client import Client, Feed

# numpy reads these as it loads; its threads would slow the daemon's own.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_STOP_WAIT_S = 15.0

_started: set[Process] = set()  # by this very process, and not yet stopped


def _disown_after_fork() -> None:
    """A daemon stops when its input closes, which a worker's copy of the pipe would prevent."""
    for process in _started:
        if process.stdin and not process.stdin.closed:
            with open(os.devnull, "wb") as nothing:
                os.dup2(nothing.fileno(), process.stdin.fileno(), inheritable=False)
    _started.clear()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_after_fork)


class RunningDaemon:
    """A daemon that runs until `stop`, the end of its `with` block, or the end of this process.

    `publish`, `control`, `listen` and `listen_raw` are its addresses, and `dashboard` is the web
    page's URL. One that it does not have is `None`. `client` is connected to it.
    """

    def __init__(self, process: Process, addresses: dict[str, str], keys: dict[str, Any]) -> None:
        self.publish, self.control = addresses["publish"], addresses["control"]
        self.listen, self.listen_raw = addresses.get("listen"), addresses.get("listen_raw")
        self.dashboard = addresses.get("dashboard")
        self._process = process
        self._keys = {name: key.encode() for name, key in keys.items() if name.endswith("_key")}
        open_publish = keys.get("open_publish", False)
        self.client = Client(self.publish, self.control, open_publish=open_publish, **self._keys)
        self._feeds: dict[int, Feed] = {}  # by process id: a forked worker needs its own

    @property
    def feed(self) -> Feed:
        """Sends samples to this daemon, which must have the push driver."""
        if self.listen is None:
            raise LivecalError('a feed needs driver = "push" and its address listen under [source]')
        if (pid := os.getpid()) not in self._feeds:
            self._feeds[pid] = Feed(self.listen, **self._keys)
        return self._feeds[pid]

    def stop(self) -> None:
        """Ends the daemon once it has finished its files. May be called twice.

        In a forked worker it closes only that worker's connections.
        """
        try:
            if feed := self._feeds.get(os.getpid()):
                feed.close()
            self.client.close()
        finally:
            stop_process(self._process)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        names = ("dashboard", "publish", "control", "listen", "listen_raw")
        listed = [f"{name} {getattr(self, name)}" for name in names if getattr(self, name)]
        return f"<livecal daemon: {', '.join(listed)}>"


def start(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    dashboard: bool = True,
    timeout: float = 60.0,
) -> RunningDaemon:
    """Start a daemon and its web page, and return once it is serving.

    `config` is a configuration file, or its tables as a dictionary, whose paths are then relative
    to the working folder. An address that it does not state is the usual one, or a free port if
    that is taken. Events are logged to standard error. Raises `LivecalError`, with the daemon's
    own message, if it is not serving within `timeout` seconds.
    """
    return RunningDaemon(*start_process(config, dashboard, timeout, log=None))


def start_process(
    config: object, dashboard: bool, timeout: float, log: int | None
) -> tuple[Process, dict[str, str], dict[str, Any]]:
    """The serving process, its addresses, and the keywords with which a client gets in."""
    if not isinstance(config, str | os.PathLike | Mapping):
        raise ConfigError(f"give a file's path or a dictionary, not a {type(config).__name__}")
    try:
        orders = json.dumps({"config": _plain(config), "dashboard": dashboard})
    except (TypeError, RecursionError) as error:
        raise ConfigError(f"the configuration may hold only what TOML can: {error}") from None
    process = spawn("livecal.daemon.child", ONE_THREAD, stderr=log)
    _started.add(process)
    try:
        answer = _answer(process, orders, timeout)
    except BaseException:
        process.kill()
        stop_process(process)
        raise
    return process, answer["addresses"], answer["keys"]


def _answer(process: Process, orders: str, timeout: float) -> dict[str, Any]:
    assert process.stdin and process.stdout
    watchdog = threading.Timer(timeout, process.kill)  # which ends the read
    watchdog.start()
    try:
        with suppress(OSError):  # it has ended already
            process.stdin.write(orders.encode() + b"\n")
            process.stdin.flush()
        with process.stdout:
            line = process.stdout.readline()
    finally:
        watchdog.cancel()
    if not line:
        raise LivecalError(f"the daemon ended, or gave no answer in {timeout:g} s")
    answer: dict[str, Any] = json.loads(line)
    if "error" in answer:
        raise ConfigError(answer["error"])
    return answer


def _plain(value: Any) -> Any:
    """As a TOML file would give it. `None` leaves its key out."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def stop_process(process: Process) -> None:
    """Leaves alone a daemon that belongs to the process from which this one was forked."""
    if process in _started:
        stop(process, _STOP_WAIT_S)
        _started.discard(process)
