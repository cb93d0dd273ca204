"""Working memory that a thread's calibrators share.

Fresh arrays of a segment's size cost page faults, and a set for each channel costs memory and
cache. A thread keeps its largest of each kind: 50 MB in all for the longest segments.
"""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

_of_thread = threading.local()


def scratch(size: int, dtype: type[np.generic]) -> NDArray[Any]:
    """Uninitialised, and valid until this thread next asks for that dtype."""
    kept, name = _of_thread.__dict__, dtype.__name__
    array: NDArray[Any] | None = kept.get(name)
    if array is None or len(array) < size:
        array = kept[name] = np.empty(size, dtype)
    return array[:size]
