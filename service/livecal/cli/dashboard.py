"""`livecal dashboard`: the web page for a daemon that is already running."""

import webbrowser
from contextlib import suppress
from typing import Any

import click

from livecal.cli.connection_options import connected, connection_options
from livecal.dashboard.address import USUAL_ADDRESS, listen, parse_address, url_of
from livecal.errors import LivecalError
from livecal_client import DaemonUnavailable


@click.command("dashboard")
@click.option(
    "--listen",
    "address",
    metavar="HOST:PORT",
    help=f"Where to serve the page. Default: {USUAL_ADDRESS}, or a free port if that is taken.",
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
    host, port = parse_address(address or USUAL_ADDRESS, allow_remote)
    try:
        listener = listen(host, port)
    except LivecalError:
        if address:
            raise
        listener = listen(host, 0)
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
