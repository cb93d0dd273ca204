"""One command-line flag for each setting, made from the settings' own definition."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

import click

from livecal.settings import Settings

_Command = TypeVar("_Command", bound=Callable[..., Any])


def setting_options(command: _Command) -> _Command:
    """Decorates a click command, which gets each setting as a keyword argument."""
    for name in reversed(Settings.model_fields):
        command = _option(name)(command)
    return command


def given_settings(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that were typed, out of a command's keyword arguments."""
    return {
        name: arguments[name]
        for name in Settings.model_fields
        if arguments.get(name) not in (None, ())
    }


def _option(name: str) -> Callable[[_Command], _Command]:
    field = Settings.model_fields[name]
    flag = name.replace("_", "-")
    parts = list(_parts(field.annotation))
    text = field.description or ""
    if not field.is_required() and field.default not in (None, ()) and "Default:" not in text:
        text += f" Default: {str(field.default).lower() if bool in parts else field.default}."
    if bool in parts:
        return click.option(f"--{flag}/--no-{flag}", name, default=None, help=text)
    choices = [get_args(part) for part in parts if get_origin(part) is Literal]
    if choices:
        return click.option(f"--{flag}", name, type=click.Choice(choices[0]), help=text)
    depth = sum(get_origin(part) is tuple for part in parts)
    if depth:
        text += " May be repeated." if depth > 1 else ""
        return click.option(
            f"--{flag}", name, type=float, nargs=2, multiple=depth > 1, metavar="LO HI", help=text
        )
    return click.option(
        f"--{flag}", name, type=int if int in parts else float, metavar="N", help=text
    )


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)
