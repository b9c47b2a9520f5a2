"""A channel that plays back snapshots made elsewhere."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import FloatArray
from algorithms.channels.links import Links, PathGains


class SequenceChannel:
    """Plays T snapshots, and then starts again.

    Args:
        direct: (T, K, M).
        user_ris: (T, K, N).
        ris_bs: (T, K, M, N).
        coherence_ns: How long each snapshot lasts.
        starts: When each begins instead, in nanoseconds from 0. The last still lasts that long.
    """

    def __init__(
        self,
        direct: ArrayLike,
        user_ris: ArrayLike,
        ris_bs: ArrayLike,
        *,
        coherence_ns: int,
        starts: Sequence[int] | None = None,
    ) -> None:
        self._arrays = [np.asarray(link) for link in (direct, user_ris, ris_bs)]
        shapes = [link.shape for link in self._arrays]
        full = shapes[2]
        if len(full) != 4 or 0 in full or shapes[:2] != [full[:3], (*full[:2], full[3])]:
            got = ", ".join(map(str, shapes))
            raise ValueError(
                f"the links must be shaped (T, K, M), (T, K, N), (T, K, M, N); got {got}"
            )
        if coherence_ns < 1:
            raise ValueError(f"coherence_ns must be at least 1; got {coherence_ns}")
        self._starts = starts or range(0, full[0] * coherence_ns, coherence_ns)
        self._period = self._starts[-1] + coherence_ns
        self._latest: tuple[int, Links] | None = None

    def at(self, time_ns: int) -> Links:
        """Return the snapshot that plays at ``time_ns``, as the same object while it plays."""
        index = bisect_right(self._starts, time_ns % self._period) - 1
        if self._latest is None or self._latest[0] != index:
            self._latest = None  # The old links may take gigabytes: free them first.
            direct, user_ris, ris_bs = (
                np.ascontiguousarray(link[index], dtype=np.complex128) for link in self._arrays
            )
            self._latest = index, Links(direct, user_ris, ris_bs)
        return self._latest[1]

    def gains(self, time_ns: int = 0) -> PathGains:
        """Return the gains averaged over all the snapshots, whatever the time."""
        return self._gains

    @cached_property
    def _gains(self) -> PathGains:
        def power(link: np.ndarray) -> FloatArray:
            return np.asarray(np.abs(link), dtype=np.float64) ** 2

        snapshots = [
            (power(direct).mean(), (power(user_ris) * power(ris_bs).mean(axis=1)).mean())
            for direct, user_ris, ris_bs in zip(*self._arrays, strict=True)
        ]
        return PathGains(*np.mean(snapshots, axis=0).tolist())
