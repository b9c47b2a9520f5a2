"""The three links at one instant, and a channel that plays back such snapshots."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.csi import Csi


@dataclass(frozen=True, eq=False)
class Taps:
    """The links' impulse responses, with taps one sample (T/K) apart.

    Attributes:
        direct: (Ld, M).
        user_ris: (L1, N).
        ris_bs: (L2, M, N).
    """

    direct: ComplexArray
    user_ris: ComplexArray
    ris_bs: ComplexArray


@dataclass(frozen=True, eq=False)
class Links:
    """The links' frequency responses. Their arrays are shared, so never write to them.

    Attributes:
        direct: h_k, user to base station, (K, M).
        user_ris: h^UR_k, (K, N).
        ris_bs: H^RB_k, (K, M, N).
        taps: The same links in the time domain, if the model's delays are whole samples.
    """

    direct: ComplexArray
    user_ris: ComplexArray
    ris_bs: ComplexArray
    taps: Taps | None = None

    @cached_property
    def csi(self) -> Csi:
        """The direct link and the two cascades."""
        return Csi.from_links(self.direct, self.user_ris, self.ris_bs)

    def with_direct_gain(self, amplitude: float) -> "Links":
        """Scale the direct link by ``amplitude``, sharing the other links and any cascades.

        Args:
            amplitude: the linear factor on the amplitude. 0 blocks the link.
        """
        if amplitude == 1:
            return self
        taps = self.taps and replace(self.taps, direct=amplitude * self.taps.direct)
        scaled = replace(self, direct=amplitude * self.direct, taps=taps)
        if "csi" in vars(self):
            vars(scaled)["csi"] = replace(self.csi, direct=scaled.direct)
        return scaled


@dataclass(frozen=True)
class PathGains:
    """Mean linear power gains, per subcarrier and antenna.

    Attributes:
        direct: Of the direct link.
        cascade: Of the path through one element.
    """

    direct: float
    cascade: float


class Channel(Protocol):
    """The links as a pure function of time."""

    def at(self, time_ns: int) -> Links:
        """Return the links at ``time_ns``: the very same object while nothing has changed.

        Args:
            time_ns: the time from the start of the run, in nanoseconds.
        """

    def gains(self, time_ns: int = 0) -> PathGains:
        """Return the mean gains at ``time_ns``.

        Args:
            time_ns: the time from the start of the run, in nanoseconds.
        """


class Stretch(NamedTuple):
    """A time in which the links change smoothly.

    Attributes:
        start: In nanoseconds, like ``end``, which may be infinite.
        doppler: The largest Doppler shift in it, in hertz. 0 if nothing moves.
    """

    start: int
    end: float
    doppler: float


@runtime_checkable
class MovingChannel(Channel, Protocol):
    """A channel that may change within a frame. Any other is held from each slot's start."""

    def stretch(self, time_ns: int) -> Stretch:
        """Return the stretch that holds ``time_ns``."""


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
