"""A run's frames, a few thousand at a time, so that a report's memory does not grow with them."""

import pickle
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import FloatArray
from emulator.report.drawing.curves import Curve, thinned

Rows = NDArray[np.void]


class Frames:
    """Parses ``chunks`` once, into a nameless file that is quick to go through again.

    Attributes:
        end: when the last frame ends.
        longest: the longest air time.
    """

    def __init__(self, chunks: Iterable[Rows]) -> None:
        self.end = self.longest = 0.0
        self._count = 0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it is closed with this object)
        weakref.finalize(self, self._file.close)
        self._offsets = []
        for rows in filter(len, chunks):
            self._offsets.append(self._file.tell())
            pickle.dump(rows, self._file)
            self._count += len(rows)
            self.end = rows["time_s"][-1] + rows["air_time_s"][-1]
            self.longest = max(self.longest, rows["air_time_s"].max())

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Rows]:
        for offset in self._offsets:
            self._file.seek(offset)
            yield pickle.load(self._file)

    def total(self, part: Callable[[Rows], FloatArray], length: int) -> FloatArray:
        """Return the sum of what ``part`` makes of each chunk, an array of ``length``."""
        return sum(map(part, self), np.zeros(length))

    def thinned(self, points: Callable[[Rows], Curve], end: float) -> Curve:
        """Return what thinning the ``points`` of all chunks together would."""
        kept = Curve(np.empty(0), np.empty(0))
        for rows in self:
            kept = thinned(Curve(*map(np.append, kept, points(rows))), end)
        return kept
