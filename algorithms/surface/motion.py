"""The received signal while the channel changes, between symbols and within each of them.

The samples are linear in the user's two links. Those are drawn at a few instants only, and are
polynomials in between.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from algorithms.arrays import ComplexArray, FloatArray, IntArray
from algorithms.channels.links import Links, MovingChannel

TOLERANCE = 1e-4
"""The largest error of either interpolation, as a share of the signal's amplitude. It does not
hold for the one symbol in which the user turns at a waypoint."""

PIECE_INSTANTS = 5
_PIECE_CYCLES = 0.19
_PIECE_NODES = (1 - np.cos(np.linspace(0, np.pi, PIECE_INSTANTS))) / 2
"""Five Chebyshev nodes follow this many Doppler cycles within the tolerance."""

_SHORTEST_PIECE_NS = 16
_LONGEST_PIECE_SLOTS = 64
_STILL_CYCLES = 1e-6
_MOST_SYMBOL_NODES = 40

Frozen = Callable[[tuple[Links, ...], IntArray, FloatArray], ComplexArray]
"""Called with the links at some instants, the indices of R symbols and a blend of the instants for
each, (R, instants). Returns those symbols' samples over their blended links, (R, K, M)."""


class Motion:
    """Carries the symbols of a slot over a channel that may move.

    Args:
        subcarriers: K.
        prefix: The cyclic prefix, in samples.
        symbols: S, the symbols in a slot.
    """

    def __init__(
        self, channel: MovingChannel, *, subcarriers: int, prefix: int, symbols: int
    ) -> None:
        self._channel = channel
        self._subcarriers = subcarriers
        self._period = subcarriers + prefix
        self._windows = self._period * np.arange(symbols) + prefix
        self._pieces: dict[tuple[int, ...], tuple[Links, ...]] = {}

    def doppler(self, start: int, end: int) -> float:
        """Return the largest shift in hertz between two times in ns, or 0 if it cannot show."""
        most, time = 0.0, start
        while time < end:
            _, stop, doppler = self._channel.stretch(time)
            most, time = max(most, doppler), int(min(stop, end))
        return most if most * (end - start) / 1e9 > _STILL_CYCLES else 0.0

    def receive(
        self, start: int, end: int, frozen: Frozen, tolerance: float = TOLERANCE
    ) -> ComplexArray:
        """Return the samples, (S, K, M), of the slot from ``start`` to ``end``, in nanoseconds.

        Each symbol is received with the channel frozen at J instants of its FFT window. The
        waveforms of those are blended sample by sample, which makes the interference between
        subcarriers. J is the fewest that keep the error within ``tolerance``.
        """
        count, size = len(self._windows), self._subcarriers
        sample_ns = (end - start) / (count * self._period)
        cycles = self.doppler(start, end) * size * sample_ns / 1e9
        nodes, weights = _symbol_nodes(size, node_count(cycles, tolerance))
        offsets = (sample_ns * (self._windows[:, None] + nodes)).ravel()
        parts = [
            frozen(links, rows // len(nodes), blend)
            for links, rows, blend in self._by_piece(start, offsets, end - start)
        ]
        samples = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if len(nodes) == 1:
            return samples
        waves = np.fft.ifft(samples.reshape(count, len(nodes), size, -1), axis=2)
        waves *= weights.T[:, :, None]
        return np.fft.fft(waves.sum(axis=1), axis=1)

    def _by_piece(
        self, start: int, offsets: FloatArray, slot_ns: int
    ) -> Iterator[tuple[tuple[Links, ...], IntArray, FloatArray]]:
        """Yield each polynomial piece's links, the rising ``offsets`` in it, and their blends."""
        first = 0
        while first < len(offsets):
            times = self._piece(start + int(offsets[first]), slot_ns)
            stop = int(np.searchsorted(offsets, times[-1] - start))
            if times not in self._pieces:
                latest = list(self._pieces.items())[-1:]
                known = {old[-1]: links[-1] for old, links in latest}
                links = tuple(known.get(time) or self._channel.at(time) for time in times)
                self._pieces = dict([*latest, (times, links)])
            nodes = np.array([time - start for time in times], dtype=float)
            yield self._pieces[times], np.arange(first, stop), _lagrange(nodes, offsets[first:stop])
            first = stop

    def _piece(self, time: int, slot_ns: int) -> tuple[int, ...]:
        """Return the instants of the piece that holds ``time``. No piece spans a waypoint."""
        begin, end, doppler = self._channel.stretch(time)
        longest = min(_LONGEST_PIECE_SLOTS * slot_ns, _PIECE_CYCLES * 1e9 / (doppler or 1e-9))
        # Slots differ by a nanosecond, which must not move the pieces.
        length = max(_SHORTEST_PIECE_NS, int(float(f"{longest:.3g}")))
        first = time - (time - begin) % length
        span = int(min(length, end - first))
        return tuple(dict.fromkeys(first + round(span * node) for node in _PIECE_NODES.tolist()))


def node_count(cycles: float, tolerance: float = TOLERANCE) -> int | None:
    """Return the instants that a symbol of so many Doppler ``cycles`` needs, or None for all."""
    for count in range(1, 1 + _MOST_SYMBOL_NODES):
        if 2 * (math.pi * cycles / 2) ** count / math.factorial(count) <= tolerance:
            return count
    return None


@lru_cache(maxsize=32)
def _symbol_nodes(size: int, count: int | None) -> tuple[FloatArray, FloatArray]:
    """Return the nodes in a window of ``size`` samples, (J,), and each sample's blend, (K, J)."""
    samples = np.arange(size, dtype=float)
    if count is None or count >= size:
        return samples, np.eye(size)
    nodes = (size - 1) * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    return nodes, _lagrange(nodes, samples)


def _lagrange(nodes: FloatArray, points: FloatArray) -> FloatArray:
    """Return the weights, (points, nodes), of the polynomial through values at ``nodes``."""
    same = np.eye(len(nodes), dtype=bool)
    factors = (points[:, None, None] - nodes) / (nodes[:, None] - nodes + same)
    weights: FloatArray = np.where(same, 1.0, factors).prod(axis=2)
    return weights
