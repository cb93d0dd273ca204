"""`livecal ctl`: send one command to a running daemon, and print its reply."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from livecal.cli.connection_options import connected, connection_options
from livecal_client import Client

_COMMANDS = (
    "status",
    "result",
    "get",
    "set",
    "reset",
    "pause",
    "resume",
    "simulate",
    "measure",
    "record",
    "save",
    "report",
)
_WORDS = {"true": True, "false": False, "none": None, "null": None, "default": None}


@click.command("ctl")
@click.argument("cmd", metavar="COMMAND", type=click.Choice(_COMMANDS))
@click.argument("words", metavar="[CHANNEL] [NAME=VALUE]...", nargs=-1)
@click.option("--channel", help="Another way to name the channel.")
@click.option("--rel-error", default=0.01, show_default=True, help="measure: sigma / value.")
@click.option("--duration-s", type=float, help="measure: this much signal, not --rel-error.")
@click.option("--timeout", type=float, help="Seconds to wait. Default: 5, and 30 for measure.")
@click.option("--json", "one_line", is_flag=True, help="Print the reply on one line.")
@connection_options
def command(
    cmd: str,
    words: tuple[str, ...],
    channel: str | None,
    rel_error: float,
    duration_s: float | None,
    timeout: float | None,
    one_line: bool,
    **connection: Any,
) -> None:
    """Send a command to a running daemon, and print its reply as JSON.

    \b
      status                          the source, channels and recording
      result [CHANNEL]                the latest result
      get [CHANNEL]                   the settings
      set [CHANNEL] NAME=VALUE...     fit_range_hz=100,5000 memory_s=default
      save                            write the settings to the daemon's file
      reset [CHANNEL]                 start the average again
      pause [CHANNEL]                 ignore samples until resume
      resume [CHANNEL]
      simulate [CHANNEL] NAME=VALUE   change the simulated signal
      measure CHANNEL [PARAMETER]     reset, then wait for --rel-error (of stiffness)
                                      or --duration-s; x,y measures both at once
      record start|stop               the raw samples; results=true for the log
      report FILE.pdf [CHANNEL]...    a page for each channel; never overwrites

    Without CHANNEL a command goes to every channel. Exit status: 0 done, 1 no answer or out of
    time, 2 refused.
    """
    if cmd == "report":
        reply = _report([*words, *([] if channel is None else [channel])], timeout, connection)
        click.echo(json.dumps(reply, indent=None if one_line else 2))
        return
    names = ([] if channel is None else [channel]) + [word for word in words if "=" not in word]
    changes = dict(_change(word) for word in words if "=" in word)
    if cmd == "record" and names in (["start"], ["stop"]):
        changes["samples"] = names.pop() == "start"
    _check_usage(cmd, names, changes)
    if timeout is not None and cmd != "measure":
        connection["timeout"] = timeout
    with connected(**connection) as client:
        if cmd == "measure":
            parameter = names[1] if len(names) > 1 else "stiffness"
            timeout = 30 if timeout is None else timeout
            wanted = _one_or_several(names[0], client)
            reply = client.measure(wanted, parameter, rel_error, timeout, duration_s=duration_s)
        elif cmd == "record":
            reply = client.request(cmd, **changes)
        else:
            fields = {"settings" if cmd == "set" else "params": changes} if changes else {}
            reply = client.request(cmd, channel=names[0] if names else None, **fields)
    click.echo(json.dumps(reply, indent=None if one_line else 2))


def _report(words: list[str], timeout: float | None, connection: dict[str, Any]) -> dict[str, Any]:
    from livecal.cli.live_report import check_report_path, write_report

    if not words:
        raise click.UsageError("report needs a file to write, such as report.pdf")
    path, timeout = Path(words[0]), 5.0 if timeout is None else timeout
    check_report_path(path)
    with connected(timeout=timeout, **connection) as client:
        given = [_one_or_several(word, client) for word in words[1:]]
        names = [name for each in given for name in ([each] if isinstance(each, str) else each)]
        return write_report(client, path, names, timeout)


def _one_or_several(text: str, client: Client) -> str | list[str]:
    """A comma separates channels, unless it is part of a channel's name."""
    return text.split(",") if "," in text and text not in client.get() else text


def _check_usage(cmd: str, names: list[str], changes: dict[str, Any]) -> None:
    if cmd == "record" and (names or not changes):
        raise click.UsageError("record takes start or stop, or results=true or results=false")
    if cmd == "save" and names:
        raise click.UsageError("save takes no name: it writes only the daemon's own configuration")
    most = {"status": 0, "measure": 2}.get(cmd, 1)
    if len(names) > most:
        raise click.UsageError(f"{cmd} does not take {names[most]!r}; a change is NAME=VALUE")
    if changes and cmd not in ("set", "simulate", "record"):
        raise click.UsageError(f"{cmd} takes no NAME=VALUE")
    if cmd == "set" and not changes:
        raise click.UsageError("set needs a change, such as temperature_c=23")
    if cmd == "measure" and not names:
        raise click.UsageError("measure needs a channel")


def _change(word: str) -> tuple[str, Any]:
    name, _, text = word.partition("=")
    name = name.replace("-", "_")
    if (name, text) == ("diode", "none"):  # a choice there, not the absence of one
        return name, text
    if text.lower() in _WORDS:
        return name, _WORDS[text.lower()]
    for form in (text, f"[{text}]") if text else ():
        with suppress(ValueError, RecursionError):
            return name, json.loads(form)
    return name, text
