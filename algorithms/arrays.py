"""Short names for the array types in signatures, and copies of what holds arrays."""

from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

ComplexArray = NDArray[np.complex128]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BitArray = NDArray[np.uint8]

T = TypeVar("T")


def copied(record: T, **changes: Any) -> T:
    """Return a copy of a dataclass with arrays of its own, and with ``changes`` to its fields.

    Cached properties are left out, as they would not follow what is written into the copy.
    """
    kind = type(record)
    twin = object.__new__(kind)
    for name in getattr(record, "__dataclass_fields__", {}) | getattr(record, "__dict__", {}):
        if not isinstance(getattr(kind, name, None), cached_property):
            value = changes[name] if name in changes else getattr(record, name)
            object.__setattr__(twin, name, value.copy() if isinstance(value, np.ndarray) else value)
    return twin
