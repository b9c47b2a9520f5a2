"""Packs the charts' numbers into the page. ``unpack`` in ``templates/charts.js`` reverses it."""

import base64
import json
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NOT_IN_A_SCRIPT = str.maketrans({"<": r"\u003c", ">": r"\u003e", "&": r"\u0026"})


@dataclass(frozen=True)
class Differences:
    """Numbers that are best stored as the steps between them, such as times and counters.

    Attributes:
        values: finite numbers, (n,).
        per_unit: they are rounded to one part in this many. The default suits seconds, and keeps
            every nanosecond.
    """

    values: NDArray[Any]
    per_unit: int = 10**9


def pack(content: Any) -> tuple[str, str]:
    """Return ``content`` as JSON, and its arrays apart from that as compressed bytes in Base64.

    Both are safe inside a ``script`` element, whatever text ``content`` has.

    Args:
        content: what JSON can hold, and also arrays of shape (n,), `Differences`, and functions
            that return either. A function is called only when its turn comes, to save memory.
    """
    compressor, parts, size = zlib.compressobj(), [], 0

    def write(values: NDArray[Any]) -> None:
        """Like bytes of all values go together, as they compress far better so."""
        nonlocal size
        planes = np.ascontiguousarray(values).view(np.uint8).reshape(-1, values.itemsize).T
        parts.append(compressor.compress(planes.tobytes()))
        size += values.nbytes

    def reference(item: Any) -> Any:
        if callable(item):
            return item()
        if isinstance(item, np.generic):
            return item.item()
        per_unit = 0
        if isinstance(item, Differences):
            per_unit = item.per_unit
            item = np.diff(np.rint(item.values * per_unit).astype(np.int64), prepend=0)
        values, start = np.asarray(item, "<f8"), size
        levels, index = np.unique(values, return_inverse=True)
        if len(levels) > min(len(values) // 2, 1 << 16):
            write(values)
            return {"packed": [start, len(values), 0, per_unit]}
        write(levels)
        write(index.astype("<u2"))
        return {"packed": [start, len(values), len(levels), per_unit]}

    text = json.dumps(content, default=reference, separators=(",", ":"), allow_nan=False)
    arrays = base64.b64encode(b"".join(parts) + compressor.flush()).decode()
    return text.translate(_NOT_IN_A_SCRIPT), arrays
