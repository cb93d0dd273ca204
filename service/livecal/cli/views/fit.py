"""Prints the results of `livecal fit`. With JSON or CSV on stdout, the rest goes to stderr."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import click
from rich.console import Console
from rich.padding import Padding
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from livecal.files.results import ColumnResult, FileFailure, OnProgress
from livecal.text import escaped, format_error_parts, format_measurement
from livecal_drivers.readers import Column, Recording

_STATUS_STYLES = {"ok": "bold green", "failed": "bold red"}
_MOST_LEFT_OUT = 12


def _is_filler(column: Column) -> bool:
    is_unnamed = column.name in (f"column {column.number}", "X_Value")  # the latter is LabVIEW's
    return is_unnamed and column.role in ("text", "empty")


class Printer:
    def __init__(self, style: Literal["table", "json", "none"]) -> None:
        self._style = style
        self._stderr = Console(stderr=True, markup=False, highlight=False, emoji=False)
        stdout = Console(markup=False, highlight=False, emoji=False)
        self._console = stdout if style == "table" else self._stderr
        self.has_errors = False

    @contextmanager
    def progress(self, path: Path) -> Iterator[OnProgress]:
        name = TextColumn("{task.description}", markup=False)
        with Progress(
            *(name, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()),
            console=self._stderr,
            transient=True,
            disable=not self._stderr.is_terminal,
        ) as bar:
            task = bar.add_task(escaped(path.name), total=1.0)
            yield lambda share: bar.update(task, completed=share)

    def show(self, entries: Sequence[ColumnResult | FileFailure]) -> None:
        """One file's entries."""
        heading = None
        for entry in entries:
            if isinstance(entry, FileFailure):
                self.has_errors = True
                click.echo(f"Error: {escaped(entry.message)}", err=True)
                continue
            if heading != (entry.extent, entry.sample_rate_hz):
                self._show_heading(entry, first=heading is None)
                heading = (entry.extent, entry.sample_rate_hz)
            if self._style == "table":
                self._show_result(entry)
            else:
                self._line(f"  {entry.job.name}: {entry.column_used}")
            if self._style == "json":
                click.echo(json.dumps(entry.to_dict(), allow_nan=False))

    def show_columns(self, path: Path, recording: Recording) -> None:
        self._line(f"{path}: {'spectra' if recording.is_spectrum else 'time series'}", "bold")
        table = Table("number", "name", "unit", "rows", "holds", "fitted", box=None)
        for column in recording.columns:
            cells = (column.number, column.name, column.unit, f"{column.length:,}", column.role)
            table.add_row(*map(escaped, cells), "yes" if column in recording.signals else "")
        self._console.print(table)

    def wrote(self, path: Path) -> None:
        self._stderr.print(escaped(f"Wrote {path}"), soft_wrap=True)

    def _line(self, text: str, style: str = "") -> None:
        self._console.print(Text(escaped(text), style), soft_wrap=True)

    def _show_heading(self, fitted: ColumnResult, first: bool) -> None:
        self._line(f"{fitted.path}: {fitted.extent}, {fitted.rate_used}", "bold")
        others = [
            c.name if c.role in ("signal", "other") else f"{c.name} ({c.role})"
            for c in fitted.left_out
            if c.role not in ("time", "frequency") and not _is_filler(c)
        ]
        if first and others:
            more = ", ..." if len(others) > _MOST_LEFT_OUT else ""
            self._line(f"  not fitted: {', '.join(others[:_MOST_LEFT_OUT])}{more}", "dim")
        if self._style == "table":
            self._console.print()

    def _show_result(self, fitted: ColumnResult) -> None:
        result = fitted.result
        status = Text(result.status, _STATUS_STYLES.get(result.status, "bold yellow"))
        self._console.print(Text.assemble("  ", (escaped(fitted.job.name), "bold"), ": ", status))
        self._line(f"    {fitted.column_used}; {fitted.fit_used}", "dim")
        if fitted.steadiness:
            self._line(f"    {fitted.steadiness}", "dim")
        values = Table.grid(padding=(0, 2))
        for _ in range(3):
            values.add_column(overflow="fold")
        for name, p in result.params.items():
            row: list[str | Text] = [name, format_measurement(p.value, p.total), p.unit]
            parts = format_error_parts(p.sigma, p.total, p.systematic)
            if parts:  # an empty column would make rich wrap
                row.append(Text(parts, "dim"))
            values.add_row(*row)
        self._console.print(Padding(values, (0, 0, 0, 4), expand=False))
        for mode in result.modes:
            listed = ", ".join(
                f"{k} {format_measurement(p.value, p.total)} {p.unit}".strip()
                for k, p in mode.params.items()
            )
            self._line(f"    mode {mode.number} ({mode.status}): {listed}")
        if convention := result.calibration.get("convention"):
            self._paragraph(Text(convention, "dim"))
        if result.found_text:
            self._paragraph(Text(escaped(f"found: {result.found_text}"), "dim"))
        for warning in result.warnings:
            label = ("note", "cyan") if warning.status == "ok" else ("warning", "yellow")
            self._paragraph(Text.assemble(label, escaped(f" ({warning.code}): {warning.message}")))
        self._console.print()

    def _paragraph(self, text: Text) -> None:
        """Indented. It is wrapped only on a terminal, so that a log can be searched."""
        if self._console.is_terminal:
            self._console.print(Padding(text, (0, 0, 0, 4), expand=False))
        else:
            self._console.print(Text("    ") + text, soft_wrap=True)
