"""`livecal dashboard`: the web page for a daemon that is already running."""

import webbrowser
from contextlib import suppress
from typing import Any

import click

from livecal.cli.connection_options import connected, connection_options
from livecal.dashboard.address import listen, parse_address, url_of
from livecal.errors import LivecalError
from livecal_client import DaemonUnavailable

_USUAL_ADDRESS = ("127.0.0.1", 8050)


@click.command("dashboard")
@click.option(
    "--listen",
    "address",
    metavar="HOST:PORT",
    help="Where to serve the page. Default: 127.0.0.1:8050, or a free port if that is taken.",
)
@click.option(
    "--allow-remote", is_flag=True, help="Allow a --listen address that other computers can view."
)
@click.option("--open", "open_browser", is_flag=True, help="Open the page in the default browser.")
@connection_options
def command(address: str | None, allow_remote: bool, open_browser: bool, **connection: Any) -> None:
    """Serve the web page for a running daemon, or for one that starts later."""
    from livecal.dashboard.server import serve

    _check(connection)
    if address:
        listener = listen(*parse_address(address, allow_remote))
    else:
        try:
            listener = listen(*_USUAL_ADDRESS)
        except LivecalError:
            listener = listen(_USUAL_ADDRESS[0], 0)
    url = url_of(listener)

    def announce() -> None:
        click.echo(f"Dashboard: {url}")
        if open_browser:
            webbrowser.open(url)

    with listener:
        serve(listener, connection, allow_remote, announce)


def _check(connection: dict[str, Any]) -> None:
    """Refuses a malformed address or key at once. The daemon itself may start later."""
    with connected(timeout=0.01, **connection) as client, suppress(DaemonUnavailable):
        client.results().close()
        client.status()
