"""Runs the dashboard beside the daemon, in a process of its own that cannot hold up acquisition."""

import os
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

import msgpack

from livecal.dashboard.address import listen, parse_address, url_of

_EXIT_WAIT_S = 2.0
_NICENESS = 5


class Dashboard:
    """The process ends when its standard input closes, so also when its parent is killed."""

    def __init__(self, url: str, process: "subprocess.Popen[bytes]") -> None:
        self.url = url
        self._process = process

    def close(self) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(_EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def start_dashboard(address: str, publish: str, control: str, **client_options: Any) -> Dashboard:
    """Returns at once. Raises `LivecalError` if the address is taken or is not loopback."""
    with listen(*parse_address(address)) as listener:
        url = url_of(listener)
        orders = {
            "address": listener.getsockname()[:2],
            "client": {"publish": publish, "control": control, **client_options},
        }
        options: dict[str, Any]
        if sys.platform == "win32":
            listener.close()  # a socket cannot be inherited there, so the child binds it anew
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.BELOW_NORMAL_PRIORITY_CLASS
            options = {"creationflags": flags}
        else:
            orders["descriptor"] = listener.fileno()
            options = {"pass_fds": [listener.fileno()], "start_new_session": True}
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "livecal.dashboard.launch"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            **options,
        )
    assert process.stdin
    # Keys go through the pipe, because anyone can read a command line.
    process.stdin.write(msgpack.packb(orders, default=os.fspath).hex().encode() + b"\n")
    process.stdin.flush()
    return Dashboard(url, process)


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _child() -> None:
    """What the started process runs."""
    line = sys.stdin.buffer.readline()
    if not line:
        return
    orders = msgpack.unpackb(bytes.fromhex(line.decode()))
    watcher = threading.Thread(target=_exit_with_parent, daemon=True)
    if sys.platform == "win32":
        listener = listen(*orders["address"])
    else:
        listener = socket.socket(fileno=orders["descriptor"])
        os.nice(_NICENESS)
        watcher.start()

    from livecal.dashboard.server import serve

    if sys.platform == "win32":  # where a pending read of a pipe can stall the loading of DLLs
        watcher.start()
    serve(listener, orders["client"])


if __name__ == "__main__":
    _child()
