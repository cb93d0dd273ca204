"""NumPy's .npy and .npz, read piece by piece. Pickled objects are never loaded."""

import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from livecal_drivers.protocol import Notice
from livecal_drivers.readers.arrays import ArrayTable, Shape
from livecal_drivers.readers.errors import FileError
from livecal_drivers.readers.facts import facts_in, unit_in

_LARGEST_SCALAR = 1024  # bytes


def open_table(path: Path, resources: ExitStack) -> ArrayTable:
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
    if is_archive:
        archive = resources.enter_context(zipfile.ZipFile(path))
        members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
        arrays = {
            info.filename[:-4]: _Array(partial(archive.open, info), info.file_size, resources)
            for info in members
        }
    else:
        arrays = {"": _Array(lambda: path.open("rb"), path.stat().st_size, resources)}
    scalars = {name: array.scalar() for name, array in arrays.items() if array.is_scalar}
    table = ArrayTable()
    for name, array in arrays.items():
        if array.shape:
            table.add(name, array.shape, array.fetch, facts_in(scalars), unit_in(scalars))
            table.notices += array.notices
    if not table.fields:
        found = ", ".join(array.description for array in list(arrays.values())[:8])
        raise FileError(
            f"holds no plain array of real numbers with one or two dimensions, only {found}; "
            "save the samples as such an array"
        )
    return table


class _Array:
    """One .npy array, read in pieces.

    A memory map would count the whole file as in use, and cannot reach into an archive.
    """

    def __init__(self, opener: Callable[[], IO[bytes]], size: int, resources: ExitStack) -> None:
        self._opener, self._resources = opener, resources
        self._files: dict[int, IO[bytes]] = {}
        with opener() as file:
            old = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            sides, fortran_order, self._dtype = read_header(file)
            self._offset = file.tell()
        self.description = f"{self._dtype.name} of shape {sides}"
        plain = not self._dtype.hasobject
        self.is_scalar = plain and set(sides) <= {1} and 0 < self._dtype.itemsize <= _LARGEST_SCALAR
        self.shape = (
            Shape.of(sides[::-1] if fortran_order else sides, self._dtype) if plain else None
        )
        self.notices: list[Notice] = []
        if self.shape:
            self._row_items = 1 if self.shape.members else self.shape.width
            self._trim(self.shape, (size - self._offset) // self._dtype.itemsize)

    def _trim(self, shape: Shape, items: int) -> None:
        whole_rows = items // self._row_items
        if whole_rows >= shape.length:
            return
        if not shape.time_first or not whole_rows:
            raise FileError("is cut short, and some of its columns are missing; copy it again")
        message = f"The file is cut short: {whole_rows} of its {shape.length} rows were used."
        self.notices.append(Notice("file_truncated", message))
        self.shape = replace(shape, length=whole_rows)

    def scalar(self) -> NDArray[Any]:
        return self._items(0, 0, 1)

    def fetch(self, columns: list[int], start: int, stop: int) -> list[NDArray[Any]]:
        assert self.shape
        if self.shape.time_first:
            rows = self._items(0, start * self._row_items, (stop - start) * self._row_items)
            return self.shape.pick(rows, columns)
        length = self.shape.length
        read = {c: self._items(c, c * length + start, stop - start) for c in set(columns)}
        return [read[column] for column in columns]

    def _items(self, lane: int, first: int, count: int) -> NDArray[Any]:
        # One handle a column, since seeking backwards in an archive unpacks it from the start.
        if lane not in self._files:
            self._files[lane] = self._resources.enter_context(self._opener())
        file = self._files[lane]
        file.seek(self._offset + first * self._dtype.itemsize)
        return np.frombuffer(file.read(count * self._dtype.itemsize), self._dtype, count)
