"""The process that `livecal.start` runs: `python -m livecal.daemon.child`.

It reads its orders as one line of JSON, answers with one line, and serves until its input closes.
"""

import json
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TextIO, TypeVar

from livecal.daemon.config.loading import Config, load_config, parse_config
from livecal.daemon.config.tables import Table, host_and_port
from livecal.daemon.console import logging_to_stderr
from livecal.daemon.process import run
from livecal.daemon.service import Daemon
from livecal.daemon.sources.building import build_source
from livecal.dashboard.address import USUAL_ADDRESS
from livecal.errors import LivecalError

_T = TypeVar("_T", bound=Table)


def main() -> None:
    orders = json.loads(sys.stdin.buffer.readline())
    with os.fdopen(os.dup(1), "w") as parent, logging_to_stderr():
        os.dup2(2, 1)  # whatever a driver prints must not pass for the answer
        try:
            config = _config(orders["config"])
            ready = partial(_ready, config, orders["dashboard"], parent)
            run(config, build_source(config), ready, until_stdin_closes=True)
        except LivecalError as error:
            print(json.dumps({"error": str(error)}), file=parent, flush=True)


def _config(given: str | dict[str, Any]) -> Config:
    if isinstance(given, str):
        config = load_config(given)
    else:
        config = parse_config(given, "the configuration", Path.cwd())
    server = config.server
    server = _off_taken_ports(server, publish=server.publish, control=server.control)
    source = _off_taken_ports(config.source, listen=config.source.addresses.get("listen"))
    return replace(config, server=server, source=source)


def _off_taken_ports(table: _T, **addresses: str | None) -> _T:
    """An address that the user left at its default moves to a free port if it is taken."""
    moved = {
        key: "tcp://127.0.0.1:*"
        for key, address in addresses.items()
        if address and key not in table.model_fields_set and _is_taken(address)
    }
    return table.model_copy(update=moved)


def _is_taken(address: str) -> bool:
    try:
        socket.create_server(host_and_port(address)).close()
    except OSError:
        return True
    return False


@contextmanager
def _ready(config: Config, dashboard: bool, parent: TextIO, daemon: Daemon) -> Iterator[None]:
    stated = config.server.dashboard
    # The page needs no key, so beside keys it is served only if the configuration asks for it.
    usual = None if config.security.secret_key else USUAL_ADDRESS
    with daemon.dashboard((stated or usual) if dashboard else None, any_port=not stated) as url:
        answer = {name: daemon.local_address(name) for name in daemon.addresses}
        answer |= {"dashboard": url} if url else {}
        keys = daemon.sockets.own_client
        line = json.dumps({"addresses": answer, "keys": keys}, default=bytes.decode)
        print(line, file=parent, flush=True)
        yield


if __name__ == "__main__":
    main()
