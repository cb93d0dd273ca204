"""`functools.cached_property`, as it is from Python 3.12 on.

In 3.11 all instances share one lock, so one channel's search for a model would hold up the others.
"""

import functools
import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

__all__ = ["cached_property"]

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        def __init__(self, func: Any) -> None:
            super().__init__(func)
            self.lock = nullcontext()
