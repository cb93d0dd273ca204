"""The options by which a command finds a running daemon."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import click

from livecal.errors import LivecalError
from livecal.text import printable
from livecal_client import Client, ClientError, RequestError

_Command = TypeVar("_Command", bound=Callable[..., Any])

_OPTIONS = (
    click.option("--publish", metavar="ADDRESS", help="Default: tcp://127.0.0.1:5555."),
    click.option(
        "--control",
        metavar="ADDRESS",
        help="Default: tcp://127.0.0.1:5556. Either address is enough to find the other.",
    ),
    click.option("--server-key", metavar="FILE", help="The daemon's .key file, if it has keys."),
    click.option("--client-key", metavar="FILE", help="Your .key_secret file."),
    click.option("--open-publish", is_flag=True, help="The daemon publishes without its keys."),
)


def connection_options(command: _Command) -> _Command:
    """Adds options that are named as the keywords of `livecal_client.Client`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@contextmanager
def connected(**options: Any) -> Iterator[Client]:
    """A client whose errors end the command: with status 2 if refused, otherwise 1."""
    try:
        with Client(**options) as client:
            yield client
    except ClientError as error:
        failure = LivecalError if isinstance(error, RequestError) else click.ClickException
        raise failure(printable(str(error))) from None
