"""What can be wrong with a file."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from livecal_drivers.protocol import DriverError, Notice


class FileError(DriverError):
    """A file cannot be read as it is."""

    def __init__(self, message: str) -> None:
        super().__init__(message, code="bad_file")


class RateError(FileError):
    """The file gives no sample rate, or several."""


class ColumnError(FileError):
    """The column asked for is not there, or cannot be used."""


@dataclass(frozen=True)
class Doubt(Notice):
    """A notice of something that may make the values wrong, so that no result is `ok`."""

    level: Literal["info", "warning", "unreliable"] = "unreliable"


def option(name: str) -> str:
    """How a message names an option that both `livecal fit` and replay have."""
    return f"--{name.replace('_', '-')} ({name} in a configuration)"


def check_size(size: int, limit: int, kind: str) -> None:
    """For a format whose library loads the whole file. Sizes are in bytes."""
    if size > limit:
        raise FileError(
            f"is over {limit / 1e6:g} MB, the limit for {kind}; save a shorter record, or export "
            "it as HDF5 or text, which have no limit"
        )


def quoted(text: str) -> str:
    """Text from a file, short and free of control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@contextmanager
def blaming(path: object) -> Iterator[None]:
    """Put the file's name on every failure to read it."""
    try:
        yield
    except FileError as error:
        raise type(error)(f"{path}: {error}") from None
    except MemoryError:
        raise FileError(f"{path}: does not fit in memory; save it as HDF5 or .npy") from None
    except Exception as error:  # the format libraries raise many kinds for a damaged file
        damaged = f"{path}: is damaged or incomplete; copy or export it again"
        if isinstance(error, OSError) and error.errno and error.strerror:
            # A library that seeks by a cut file's sizes gets "Invalid argument" from the system.
            is_cut = error.errno == errno.EINVAL and os.path.isfile(str(path))
            unread = f"{path}: cannot be read: {error.strerror}"
            raise FileError(damaged if is_cut else unread) from None
        detail = re.split(r"\bb['\"]|\\x", str(error)[:200])[0].strip()  # without the file's bytes
        raise FileError(f"{damaged} ({type(error).__name__}: {detail})") from error
