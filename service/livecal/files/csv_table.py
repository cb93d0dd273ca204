"""The results as a CSV table: a row for each column fitted, and one for each failure."""

import csv
import io
from collections.abc import Sequence
from importlib.metadata import version

from livecal.files.results import ColumnResult, FileFailure
from livecal.text import escaped

FIRST_COLUMNS = ("file", "channel", "status")
_LAST_COLUMNS = ("model", "method", "sample_rate_hz", "signal_unit", "n_spectra", "duration_s")
_NOTES = ("fit_low_hz", "fit_high_hz", "backing", "shape_p", "warnings", "livecal_version")


def as_csv(entries: Sequence[ColumnResult | FileFailure], decimal_comma: bool) -> str:
    rows = [_row(entry) for entry in entries]
    fixed = {*FIRST_COLUMNS, *_LAST_COLUMNS, *_NOTES}
    values = dict.fromkeys(key for row in rows for key in row if key not in fixed)
    text = io.StringIO()
    writer = csv.DictWriter(
        text,
        [*FIRST_COLUMNS, *values, *_LAST_COLUMNS, *_NOTES],
        delimiter=";" if decimal_comma else ",",
    )
    writer.writeheader()
    writer.writerows(
        {key: _cell(value, decimal_comma) for key, value in row.items()} for row in rows
    )
    return text.getvalue()


def _row(entry: ColumnResult | FileFailure) -> dict[str, object]:
    row: dict[str, object] = {"file": str(entry.path), "livecal_version": version("livecal")}
    if isinstance(entry, FileFailure):
        return row | {"status": "error", "warnings": entry.message}
    result, plain = entry.result, entry.to_dict()
    row |= {key: plain.get(key) for key in (*FIRST_COLUMNS, *_LAST_COLUMNS)}
    for name, parameter in result.params.items():
        row |= {name: parameter.value, f"{name}_sigma": parameter.sigma}
        if parameter.systematic is not None:
            row[f"{name}_systematic"] = parameter.systematic
        row[f"{name}_unit"] = parameter.unit
    row |= dict(zip(("fit_low_hz", "fit_high_hz"), result.fit_range_hz or (), strict=False))
    row |= {key: result.goodness.get(key) for key in ("backing", "shape_p")}
    return row | {"warnings": " | ".join(f"{w.code}: {w.message}" for w in result.warnings)}


def _cell(value: object, decimal_comma: bool) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return f"{value:.10g}".replace(".", "," if decimal_comma else ".")
    text = escaped(" ".join(value.splitlines()))
    # A spreadsheet would run text that starts like a formula.
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
