"""What every format's reader provides: columns, with what the file says about them."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from livecal_drivers.protocol import Notice
from livecal_drivers.readers.facts import Statement

Floats = NDArray[np.float64]
Kind = Literal["number", "clock", "text", "empty"]  # a clock's values are read as seconds

MAX_COLUMNS = 1024


def finite(values: Floats) -> Floats:
    """Without the empty cells."""
    return values[np.isfinite(values)]


@dataclass(frozen=True)
class Field:
    """One column as stored."""

    name: str  # empty where the file gives none
    length: int  # an estimate for text
    unit: str = ""
    parent: str = ""  # its group, structure or sheet
    kind: Kind = "number"
    facts: tuple[Statement, ...] = ()
    group: Hashable = None  # equal for columns that line up row by row
    secondary: bool = False  # the format marks it as not for calibration


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows as stored, shaped (columns, n). NaN stands for an empty cell."""

    samples: Floats
    progress: float  # the share of the file read so far
    gap_before: bool = False
    lost_samples: int = 0  # in that gap, where the file tells
    notices: tuple[Notice, ...] = ()


class Table(Protocol):
    """A file's columns, or one sheet's."""

    fields: list[Field]
    notices: list[Notice]

    def head(self, index: int) -> Floats:
        """The first values of a column: enough to tell a time axis from a signal."""

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        """The chosen columns from the start, in blocks of bounded size."""
