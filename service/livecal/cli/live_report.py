"""`livecal ctl report`: writes the PDF report of a running daemon's channels."""

import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from livecal.dashboard.pairing import is_same_fit
from livecal.errors import LivecalError
from livecal.report import pdf_report
from livecal.validation import brief
from livecal_client import Client, Message, WaitTimeout

_EXISTS = "exists already; give another name, or delete it"


def check_report_path(path: Path) -> None:
    if path.suffix.lower() != ".pdf":
        raise LivecalError(f"the report's name must end in .pdf, as in report.pdf, not {path}")
    with suppress(OSError):  # writing will say what is wrong
        if path.exists():
            raise LivecalError(f"{path} {_EXISTS}")


def write_report(
    client: Client, path: Path, channels: Sequence[str], timeout: float
) -> dict[str, Any]:
    """A page for each of `channels`, or for all. Returns what `ctl` prints."""
    known = list(client.get())
    for name in channels:
        if name not in known:
            raise LivecalError(f"no channel {brief(name)}; there are {', '.join(known)}")
    names = list(dict.fromkeys(channels)) or known
    only = names[0] if len(names) == 1 else None
    with closing(client.messages("result", "spectrum", channel=only, timeout=timeout)) as stream:
        pages = _results_with_spectra(stream, names, timeout)
    _write_new(path, pdf_report(pages))
    states = {r["channel"]: {"status": r["status"], "stale": r["stale"]} for r, _ in pages}
    return {"file": str(path), "channels": states}


def _results_with_spectra(
    messages: Iterable[Message], names: Sequence[str], timeout: float
) -> list[tuple[Message, Message]]:
    """The daemon publishes each spectrum right after the result that has the same fit."""
    deadline = time.monotonic() + timeout
    results: dict[str, Message] = {}
    pairs: dict[str, tuple[Message, Message]] = {}
    for message in messages:
        name = message["channel"]
        if message.restarted:
            pairs.clear()
        if message["kind"] == "result":
            results[name] = message
        elif name in results and is_same_fit(results[name], message):
            pairs[name] = results[name], message
        if pairs.keys() >= set(names):
            return [pairs[name] for name in names]
        if time.monotonic() > deadline:
            break
    missing = ", ".join(name for name in names if name not in pairs)
    raise WaitTimeout(f"no spectrum of {missing} came in {timeout:g} s; give a longer --timeout")


def _write_new(path: Path, content: bytes) -> None:
    try:
        file = path.open("xb")
        try:
            with file:
                file.write(content)
        except OSError:
            path.unlink()
            raise
    except FileExistsError:
        raise LivecalError(f"{path} {_EXISTS}") from None
    except OSError as error:
        raise LivecalError(f"cannot write {path}: {error.strerror}; give another place") from None
