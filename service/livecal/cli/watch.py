"""`livecal watch`."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from livecal.cli.connecting import connected, connection_options

if TYPE_CHECKING:
    from livecal_client import DaemonUnavailable, Message, Stream

_REDRAW_S = 0.2
_PATIENCE_S = 3.0


@click.command("watch")
@click.argument("channel", required=False)
@click.option("--channel", "named", metavar="NAME", help="Another way to name the channel.")
@click.option("--json", "as_json", is_flag=True, help="Print each result as one line of JSON.")
@click.option("-n", "--count", type=click.IntRange(min=1), help="Stop after this many results.")
@click.option(
    "--wait",
    "wait_s",
    default=10.0,
    show_default=True,
    type=click.FloatRange(min=0),
    help="Seconds to wait for the daemon at the start. Later, watch waits out any restart.",
)
@connection_options
def command(
    channel: str | None,
    named: str | None,
    as_json: bool,
    count: int | None,
    wait_s: float,
    **connection: Any,
) -> None:
    """Show a running daemon's results, of every channel or one, until Ctrl+C.

    A terminal gets a live table, and a file or pipe one line for each result.
    """
    from rich.console import Console

    console = Console()
    with suppress(KeyboardInterrupt), connected(timeout=_PATIENCE_S, **connection) as client:
        if console.is_terminal and not as_json:
            stream = client.messages("result", "status", channel=channel or named)
            _show_table(console, _through_outages(stream, wait_s), count)
            return
        results = _only_results(_through_outages(client.results(channel or named), wait_s))
        for result in islice(results, count):
            click.echo(json.dumps(result) if as_json else _line(result))


def _through_outages(stream: "Stream", wait_s: float) -> Iterator["Message | DaemonUnavailable"]:
    """The messages, with the error in their place once for each time that the daemon is gone."""
    from livecal_client import DaemonUnavailable

    give_up_at: float | None = time.monotonic() + wait_s
    gone = False
    while True:
        try:
            message = next(stream)
        except DaemonUnavailable as error:
            if give_up_at is not None and time.monotonic() >= give_up_at:
                raise
            if not gone:
                yield error
            gone = True
        else:
            give_up_at, gone = None, False
            yield message


def _only_results(messages: Iterator["Message | DaemonUnavailable"]) -> Iterator["Message"]:
    for message in messages:
        if isinstance(message, Exception):
            click.echo(f"Waiting: {message}", err=True)
            continue
        if message.restarted:
            click.echo("The daemon was restarted.", err=True)
        if message.missed:
            click.echo(f"Missed {message.missed} results by reading too slowly.", err=True)
        yield message


def _line(result: dict[str, Any]) -> str:
    from livecal.cli.watch_view import as_line

    return as_line(result)


def _show_table(
    console: Any, messages: Iterator["Message | DaemonUnavailable"], count: int | None
) -> None:
    from rich.live import Live

    from livecal.cli.watch_view import View

    view, seen = View(), 0
    with Live(view, console=console, refresh_per_second=1 / _REDRAW_S):
        for message in messages:
            view.take(message)
            seen += not isinstance(message, Exception) and message["kind"] == "result"
            if seen == count:
                return
