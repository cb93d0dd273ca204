"""Prints the results of `livecal watch`, as lines of text or as a table that updates itself."""

import json
import time
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import Any

import click
from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from livecal.text import format_error, format_measurement, format_settings, printable
from livecal_client import Message
from livecal_client._lost import LostChanges, sentence

_COLOURS = {"ok": "green", "warming_up": "cyan", "unreliable": "yellow", "failed": "red"}
_EVENTS_SHOWN = 3
_MAIN_PARAMETERS = ("stiffness", "fc", "f0", "Q")
_REDRAW_S = 0.2
_Messages = Iterator[Message | Exception]  # an error stands for a time without the daemon


def print_lines(messages: _Messages, count: int | None, as_json: bool) -> None:
    told: dict[str, dict[str, str]] = {}  # these are long, so a line has them only as news
    for result in islice(_only_results(messages), count):
        notes, earlier = _background(result), told.get(result["channel"], {})
        news = [f"{label}: {text}" for label, text in notes.items() if earlier.get(label) != text]
        told[result["channel"]] = notes
        click.echo(json.dumps(result) if as_json else _line(result, news))


def show_table(console: Console, messages: _Messages, count: int | None) -> None:
    view, seen = View(), 0
    with Live(view, console=console, refresh_per_second=1 / _REDRAW_S):
        for message in messages:
            view.take(message)
            seen += not isinstance(message, Exception) and message["kind"] == "result"
            if seen == count:
                return


def _only_results(messages: _Messages) -> Iterator[Message]:
    lost, status = LostChanges(), Message()
    told: dict[str, list[str]] = {}  # by each channel that is being shown
    for message in messages:
        if isinstance(message, Exception):
            click.echo(f"Waiting: {message}", err=True)
            continue
        if message.restarted:
            click.echo("The daemon was restarted.", err=True)
        if message["kind"] == "status":
            status = message
            lost.see(status)
        else:
            told.setdefault(message["channel"], [])
        for name, earlier in told.items():
            told[name] = [text for text in (_lost(name, lost), _unsaved(name, status)) if text]
            for text in told[name]:
                if text not in earlier:
                    click.echo(printable(text), err=True)
        if message["kind"] == "result":
            if message.missed:
                click.echo(
                    f"Missed {message.missed} results: slow reading, or a lost link.", err=True
                )
            yield message


def _lost(name: str, lost: LostChanges) -> str:
    changes = lost.by_channel.get(name)
    return sentence(name, changes) if changes else ""


def _unsaved(name: str, status: dict[str, Any]) -> str:
    if not (changes := status.get("channels", {}).get(name, {}).get("unsaved")):
        return ""
    cure = "`livecal ctl save` keeps them" if status["can_save"] else "A restart loses them"
    return f"{name} has unsaved changes: {format_settings(changes)}. {cure}."


def _background(result: dict[str, Any]) -> dict[str, str]:
    """What the values rest on, by label. An older daemon sends neither."""
    notes = {
        "inputs": format_settings(result.get("inputs", {})),
        "found": result.get("found_text", ""),
    }
    return {label: text for label, text in notes.items() if text}


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)  # never read as markup


def _condition(result: dict[str, Any]) -> str:
    status: str = result["status"]
    if not result["stale"]:
        return status
    return f"{status} (stale)" if result["state"] == "running" else f"{status} ({result['state']})"


def _measurement(entry: dict[str, Any]) -> str:
    error = entry.get("total", entry["sigma"])  # an older daemon sends no total
    return f"{format_measurement(entry['value'], error)} {entry['unit']}".strip()


def _recent_line(name: str, recent: dict[str, Any]) -> str:
    return f"{name}, last {recent['duration_s']:.1f} s: {_main_values(recent)}"


def _mode_line(mode: dict[str, Any]) -> str:
    return f"mode {mode['number']}: {_main_values(mode)}"


def _main_values(fit: dict[str, Any]) -> str:
    shown = [key for key in _MAIN_PARAMETERS if key in fit["params"]]
    values = ", ".join(f"{key} {_measurement(fit['params'][key])}" for key in shown)
    return values if fit["status"] == "ok" else f"{values} ({fit['status']})".lstrip()


def _line(result: dict[str, Any], news: list[str]) -> str:
    parts = [result["channel"], _condition(result), f"n={result['n_spectra']}"]
    parts += [f"{name} {_measurement(entry)}" for name, entry in result["params"].items()]
    parts += [f"left out={n}"] if (n := result.get("disturbed_segments")) else []
    parts += [f"[{warning['code']}]" for warning in result["warnings"]]
    parts += [_mode_line(mode) for mode in result.get("modes", [])]
    return printable("  ".join(parts + news))


class View:
    """Drawn on another thread, so `take` replaces what it holds and never alters it."""

    def __init__(self) -> None:
        self._results: dict[str, dict[str, Any]] = {}
        self._status: dict[str, Any] = {}
        self._lost = LostChanges()
        self._outage = ""

    def take(self, message: dict[str, Any] | Exception) -> None:
        if isinstance(message, Exception):
            self._outage = str(message)
            return
        self._outage = ""
        current = {k: r for k, r in self._results.items() if r["run_id"] == message["run_id"]}
        if message["kind"] == "result":
            current[message["channel"]] = message
        elif message["kind"] == "status":
            self._status = message
            self._lost.see(message)
        self._results = current

    def __rich__(self) -> RenderableType:
        return Group(self._heading(), *([self._table()] if self._results else []), *self._notes())

    def _heading(self) -> Text:
        if self._outage:
            return _text(f"Waiting: {self._outage}", "bold red")
        if not self._status:
            return _text("Connecting...", "dim")
        source = self._status["source"]
        words = f"{source['driver']} at {source['sample_rate_hz']:.10g} Hz: {source['state']}"
        if source["lost_samples"]:
            words += f", {source['lost_samples']} samples lost"
        return _text(words, "bold" if source["state"] == "running" else "bold yellow")

    def _table(self) -> Table:
        """A row for each parameter, so that a narrow terminal cannot part a name from its value."""
        table = Table("channel", "parameter", "value", "sigma", box=box.SIMPLE_HEAD)
        for name, result in self._results.items():
            current = not (self._outage or result["stale"])
            condition = "daemon gone" if self._outage else _condition(result)
            colour = _COLOURS.get(result["status"], "") if current else "yellow"
            if name in self._lost.by_channel:
                condition, colour = f"{condition}, changes lost", "red"
            about = [
                _text(name, "bold") + _text(f" {result['model']}", "not bold dim"),
                _text(condition, colour),
                _text(f"{result['duration_s']:.1f} s, {result['n_spectra']} spectra", "dim"),
            ]
            if left_out := result.get("disturbed_segments"):
                about.append(_text(f"{left_out} left out", "dim"))
            style = "" if current and result["status"] == "ok" else "dim"
            names = [_text(parameter) for parameter in result["params"]]
            values = [_text(_measurement(entry), style) for entry in result["params"].values()]
            sigmas = [_text(format_error(e["sigma"]), "dim") for e in result["params"].values()]
            for row in zip_longest(about, names, values, sigmas):
                table.add_row(*row)
            table.add_section()
        return table

    def _notes(self) -> Iterator[Text]:
        for name in self._results:
            if lost := _lost(name, self._lost):
                yield _text(lost, "bold red")
            if unsaved := _unsaved(name, self._status):
                yield _text(unsaved, "cyan")
        for name, result in self._results.items():
            current = not (self._outage or result["stale"])
            for mode in result.get("modes", []):
                style = "" if current and mode["status"] == "ok" else "dim"
                yield _text(f"{name}, {_mode_line(mode)}", style)
                for warning in mode["warnings"]:
                    yield _text(f"{name}, mode {mode['number']}: {warning['message']}", "yellow")
        for name, result in self._results.items():
            recent = result.get("recent")  # an older daemon sends none
            if recent and recent["params"] and not (self._outage or result["stale"]):
                yield _text(_recent_line(name, recent), "" if recent["status"] == "ok" else "dim")
        for name, result in self._results.items():
            for warning in result["warnings"]:
                yield _text(f"{name}: {warning['message']}", "yellow")
        for name, result in self._results.items():
            for label, text in _background(result).items():
                yield _text(f"{name} {label}: {text}", "dim")
        for event in self._status.get("recent_events", [])[-_EVENTS_SHOWN:]:
            clock = time.strftime("%H:%M:%S", time.localtime(event["time"]))
            subject = f"{event['code']} {event['channel']}".strip()
            yield _text(f"{clock} {subject}: {event['message']}", "dim")
