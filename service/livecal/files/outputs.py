"""Saves the CSV table and the plots, and makes sure that neither overwrites someone's data."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from livecal.errors import LivecalError
from livecal.files.csv_table import FIRST_COLUMNS, as_csv
from livecal.files.results import ColumnResult, FileFailure

_PLOT_ENDINGS = (".png", ".pdf", ".svg")


def check_outputs(csv_path: Path | None, plot_path: Path | None, inputs: Sequence[Path]) -> None:
    """Refuse before the work begins, so that none of it is lost."""
    if plot_path is not None and plot_path.suffix.lower() not in _PLOT_ENDINGS:
        raise LivecalError(f"--plot {plot_path}: the name must end in .png, .pdf or .svg")
    if plot_path is not None and csv_path == plot_path:
        raise LivecalError("--csv and --plot need different names")
    for flag, path in (("--csv", csv_path), ("--plot", plot_path)):
        if path is None:
            continue
        with _writing(path):
            if not path.absolute().parent.is_dir() or path.is_dir():
                raise LivecalError(f"{flag} {path}: give a file name in a folder that exists")
            if any(_is_same(path, source) for source in inputs):
                raise LivecalError(f"{flag} {path}: that is an input; give another name")
            if flag == "--csv" and path.is_file() and not _is_earlier_table(path):
                raise LivecalError(
                    f"--csv {path}: that file exists and livecal did not write it; give --csv "
                    "a new name to write to"
                )
            _try_writing(path)


def write_outputs(
    entries: Sequence[ColumnResult | FileFailure],
    csv_path: Path | None,
    decimal_comma: bool,
    plot_path: Path | None,
) -> Iterator[Path]:
    """Yields each file once it is written."""
    results = [entry for entry in entries if isinstance(entry, ColumnResult)]
    if csv_path is not None and (results or not csv_path.exists()):
        with _writing(csv_path):
            # Without the byte-order mark, Excel misreads µ and ².
            csv_path.write_bytes(as_csv(entries, decimal_comma).encode("utf-8-sig"))
        yield csv_path
    if plot_path is not None and results:
        from livecal.files.plot import save_plots

        with _writing(plot_path):
            yield from save_plots(results, plot_path)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LivecalError(
            f"{path} cannot be written: {error.strerror or error}. If another program has it "
            "open, close it there"
        ) from None


def _try_writing(path: Path) -> None:
    existed = os.path.lexists(path)
    path.open("ab").close()
    if not existed:
        path.unlink()


def _is_same(output: Path, source: Path) -> bool:
    return output.exists() and os.path.exists(source) and output.samefile(source)


def _is_earlier_table(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline(10_000).strip().replace(";", ",")
    return not path.stat().st_size or (
        header.startswith(",".join(FIRST_COLUMNS)) and header.endswith("livecal_version")
    )
