"""Working memory that a thread's calibrators share.

Fresh arrays of a segment's size cost page faults, and a set for each channel costs memory and
cache. A thread keeps its largest of each kind: 70 MB in all for the longest segments.
"""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray


class _OfThread(threading.local):
    def __init__(self) -> None:
        self.arrays: dict[type[np.generic], NDArray[Any]] = {}


_of_thread = _OfThread()


def scratch(size: int, dtype: type[np.generic]) -> NDArray[Any]:
    """Uninitialised, and valid until this thread next asks for that dtype."""
    kept = _of_thread.arrays
    array = kept.get(dtype)
    if array is None or len(array) < size:
        array = kept[dtype] = np.empty(size, dtype)
    return array[:size]
