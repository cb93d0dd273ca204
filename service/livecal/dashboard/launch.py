"""Runs the dashboard beside the daemon, in a process of its own that cannot hold up acquisition.

The parent keeps the listening socket. So a browser's request waits, and is not refused, while the
process starts or is restarted.
"""

import os
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgpack

from livecal.child_process import Process, spawn, stop
from livecal.dashboard.address import listen, parse_address, url_of

MAX_RESTARTS = 5
RESTART_WINDOW_S = 600.0
_RESTART_DELAY_S = 0.5  # also lets a signal that ends both processes reach the daemon first
_EXIT_WAIT_S = 2.0

OnDeath = Callable[[str, bool], None]  # what happened, and whether it is restarted


class Dashboard:
    """The process ends when its standard input closes, so also when its parent is killed."""

    def __init__(self, listener: socket.socket, client: dict[str, Any], on_death: OnDeath) -> None:
        self.url = url_of(listener)
        self._listener = listener
        self._client = client
        self._on_death = on_death
        self._process: Process | None = None
        self._closing = threading.Event()
        self._starting = threading.Lock()
        threading.Thread(target=self._keep_running, name="livecal-dashboard", daemon=True).start()

    def close(self) -> None:
        with self._starting:
            self._closing.set()
        if self._process:
            stop(self._process, _EXIT_WAIT_S)
        self._listener.close()

    def _keep_running(self) -> None:
        deaths: deque[float] = deque(maxlen=MAX_RESTARTS + 1)
        while True:
            cause = self._run_once()
            if self._closing.wait(_RESTART_DELAY_S):
                return
            deaths.append(time.monotonic())
            if len(deaths) > MAX_RESTARTS and deaths[-1] - deaths[0] < RESTART_WINDOW_S:
                self._listener.close()
                self._on_death(cause, False)
                return
            self._on_death(cause, True)

    def _run_once(self) -> str:
        """Returns how the process ended."""
        with self._starting:
            if self._closing.is_set():
                return "was not started"
            try:
                self._process = process = _spawn(self._listener)
            except OSError as error:
                return f"could not be started ({error})"
        with suppress(OSError, ValueError):  # it has ended already, or is being closed
            self._send_orders(process)
            process.wait()
        stop(process, _EXIT_WAIT_S)
        return f"ended with status {process.returncode}"

    def _send_orders(self, process: Process) -> None:
        assert process.stdin and process.stdout
        with process.stdout:
            # In a virtual environment on Windows, `process` is only a launcher with another id.
            pid = int(process.stdout.readline())
        if sys.platform == "win32":
            listener = self._listener.share(pid)
        else:
            listener = self._listener.fileno()
        # Keys go through the pipe, because anyone can read a command line.
        orders = msgpack.packb({"listener": listener, "client": self._client}, default=os.fspath)
        process.stdin.write(orders.hex().encode() + b"\n")
        process.stdin.flush()


def start_dashboard(
    address: str,
    publish: str,
    control: str,
    on_death: OnDeath = lambda cause, restarting: None,
    **client_options: Any,
) -> Dashboard:
    """Returns at once. Raises `LivecalError` if the address is taken or is not loopback.

    `on_death` is called on another thread.
    """
    client = {"publish": publish, "control": control, **client_options}
    return Dashboard(listen(*parse_address(address)), client, on_death)


def _spawn(listener: socket.socket) -> Process:
    options: dict[str, Any]
    if sys.platform == "win32":
        options = {"creationflags": subprocess.BELOW_NORMAL_PRIORITY_CLASS}
    else:
        options = {"pass_fds": [listener.fileno()]}
    return spawn("livecal.dashboard.child", **options)
