"""Short names for array types, arrays that are made on demand, and copies of what holds arrays."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

ComplexArray = NDArray[np.complex128]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BitArray = NDArray[np.uint8]

T = TypeVar("T")


class Rows(NDArrayOperatorsMixin):
    """A matrix that takes no memory until it is used, and from then on acts as an array.

    `take_rows` makes only the rows that it is asked for, and so does indexing a `snapshot`.

    Args:
        count: how many rows there are.
        make: returns the rows with the given indices, and always the same ones.

    >>> table = Rows(3, lambda rows: np.outer(rows, [1, 10]))
    >>> table[1][0] = 7
    >>> table.shape, (2 * table).sum(axis=0)
    ((3, 2), array([18, 60]))
    """

    ndim = 2

    def __init__(self, count: int, make: Callable[[IntArray], np.ndarray]) -> None:
        nothing = make(np.arange(0))
        self.shape, self.dtype = (count, nothing.shape[1]), nothing.dtype
        self._make = make
        self._whole: np.ndarray | None = None

    def take_rows(self, rows: IntArray) -> np.ndarray:
        """Return a copy of the rows with these indices."""
        return self._make(rows) if self._whole is None else self._whole[rows]

    def snapshot(self) -> "Rows | np.ndarray":
        """Return the matrix as it is now, for reading."""
        return _Snapshot(len(self), self._make) if self._whole is None else self._whole.copy()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if self._whole is None:
            self._whole = self._make(np.arange(len(self)))
        return np.array(self._whole, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(plain, value))
            return np.asarray(value) if isinstance(value, Rows) else value

        return getattr(ufunc, method)(*plain(inputs), **{k: plain(v) for k, v in options.items()})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(np.asarray(self), name)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter(np.asarray(self))

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __setitem__(self, index: Any, values: Any) -> None:
        np.asarray(self)[index] = values


class _Snapshot(Rows):
    """No one writes through a slice of it, so its slices need not be views of the whole."""

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple) or np.ndim(index) > 1:
            return super().__getitem__(index)
        rows = np.arange(len(self))[index]
        return self.take_rows(rows.ravel()).reshape(*rows.shape, self.shape[1])


def copied(record: T, **changes: Any) -> T:
    """Return a copy of a dataclass with arrays of its own, and with ``changes`` to its fields.

    Cached properties are left out, as they would not follow what is written into the copy.
    """
    kind = type(record)
    twin = object.__new__(kind)
    for name in getattr(record, "__dataclass_fields__", {}) | getattr(record, "__dict__", {}):
        if not isinstance(getattr(kind, name, None), cached_property):
            value = changes[name] if name in changes else getattr(record, name)
            if isinstance(value, np.ndarray | Rows):
                value = value.snapshot() if isinstance(value, Rows) else value.copy()
            object.__setattr__(twin, name, value)
    return twin
