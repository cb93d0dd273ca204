"""The process that `launch.start_dashboard` starts."""

import os
import socket
import sys
import threading

import msgpack

from livecal.dashboard.address import listen

_NICENESS = 5


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main() -> None:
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
    main()
