"""The received signal with an impaired surface, in the frequency domain."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algorithms.arrays import BitArray, ComplexArray, FloatArray, IntArray
from algorithms.channels import Links
from algorithms.element import reflection
from algorithms.signal import BlockChannel, block_of, block_starts, carries_data
from algorithms.surface.hardware import Hardware
from algorithms.surface.modes import Modes, delay_shapes, kept_modes
from algorithms.surface.ramp import ramp_integral, ramp_orders
from algorithms.surface.spreading import Spreader

_CACHED_VALUES = 1 << 14
_BATCH_SYMBOLS = 32


class Shown(NamedTuple):
    """What the elements do in each of S symbols.

    Attributes:
        coefficients: Before the surface's loss, (S, N). An element that is off or has failed has 0.
        hops: Whether the element hops, starting from its coefficient, (S, N).
    """

    coefficients: ComplexArray
    hops: NDArray[np.bool_]

    def rows(self, chosen: IntArray | slice) -> "Shown":
        """Return the ``chosen`` symbols."""
        return Shown(self.coefficients[chosen], self.hops[chosen])


class Reflector:
    """The air between the user and the base station, for one θ.

    A hopping element takes subcarrier k to k + m through H^RB_{k+m} diag(h^UR_k), weighted by the
    ramp's harmonic m and by e^{-j2πm·offset}. What lands outside the K subcarriers is lost. This is
    exact while the prefix covers every path and 0 ≤ K·offset ≤ prefix - RIS-BS delay, in samples.
    At other offsets, `interference` gives what must be added.

    Args:
        links: The true channel, or the channel at several instants with the same ``ris_bs``. Each
            symbol then meets its own weighted sum of them, given as ``blend``, (S, instants).
        hardware: The surface's impairments.
        coefficients: θ, (N,). A failed element's is 0.
        blocks: B.
        scheme: What a block does with its bit.
        negligible: The power, per subcarrier and antenna, that may be left out of the unwanted
            harmonics and of the interference.
    """

    def __init__(
        self,
        links: Links | Sequence[Links],
        hardware: Hardware,
        coefficients: ArrayLike,
        *,
        blocks: int,
        scheme: str,
        negligible: float = 0.0,
    ) -> None:
        instants = [links] if isinstance(links, Links) else links
        self._direct = np.array([instant.direct for instant in instants], dtype=np.complex128)
        self._user_ris = np.array([instant.user_ris for instant in instants], dtype=np.complex128)
        self._ris_bs = instants[0].ris_bs
        self._taps = instants[0].taps
        self._hardware = hardware
        self._negligible = negligible
        self._theta = hardware.amplitude * (scheme != "none") * np.asarray(coefficients, complex)
        if self._theta.shape != self._ris_bs.shape[2:]:
            raise ValueError(
                f"theta must be shaped {self._ris_bs.shape[2:]}; got {self._theta.shape}"
            )
        self._scheme = scheme
        self._blocks = blocks if carries_data(scheme) else 0
        self._rotation = np.exp(-2j * np.pi * hardware.timing_offset)

    def receive(
        self,
        symbols: ComplexArray,
        states: BitArray,
        blend: FloatArray | None = None,
        drift: FloatArray | None = None,
    ) -> ComplexArray:
        """Return the noiseless samples, (S, K, M).

        Args:
            symbols: As for `receive`. It is (S, K) if the last subcarrier is not blank.
            states: c, (S, B). Bit 1 stays. B is 0 under ``ris`` and ``none``.
            drift: How much later than its ``timing_offset`` the surface is in each symbol, as a
                share of T, (S,).
        """
        shares = np.ones((len(symbols), 1)) if blend is None else blend
        last = len(self._ris_bs) - 1
        if blend is None and drift is None and symbols.shape[1] <= last:
            samples = self._channels[0].receive(symbols, states)
        else:
            from algorithms.mixing import combine  # numba is slow to load.

            weights = shares[:, :, None] * np.column_stack([states, np.ones(len(states))])[:, None]
            both = weights.reshape(len(weights), -1).astype(np.float32) @ self._paths
            paths = both.view(np.complex64).reshape(len(both), 2, *self._direct.shape[1:])
            if drift is not None:
                paths[:, 1] *= np.exp(-2j * np.pi * drift).astype(np.complex64)[:, None, None]
            samples = combine(paths, np.array(symbols[:, :last], np.complex128, order="C"))
            if symbols.shape[1] > last:
                samples[:, last] += symbols[:, last:] * paths[:, 0, last]
        if self._scheme == "frm" and self._hardware.has_harmonics:
            hops = np.equal(states, 0)[:, block_of(len(self._theta), self._blocks)]
            self._add_harmonics(samples, symbols, hops, None, shares, drift)
        return samples

    def receive_patterns(
        self,
        symbols: ComplexArray,
        patterns: np.ndarray,
        hops: ArrayLike,
        blend: FloatArray | None = None,
        drift: FloatArray | None = None,
    ) -> ComplexArray:
        """Return the noiseless samples, (S, K, M), when θ changes with every symbol.

        Args:
            symbols: As for `receive`.
            patterns: What multiplies each element's θ, (S, N), or (1, N) if it never changes.
            hops: Whether each element hops, (S, N), or all of them do, (S,).
            drift: As for `receive`.
        """
        count = len(symbols)
        blend = np.ones((count, 1)) if blend is None else blend
        hopping, theta = np.asarray(hops, dtype=bool).reshape(count, -1), patterns * self._theta
        staying = ~hopping * reflection(theta, self._hardware.min_amplitude)
        sent = self._padded(symbols)[:, :, None]
        samples = _blended(blend, self._direct)
        samples += self._cascades(blend, staying, 0)
        samples *= sent
        if hopping.any():
            turn = 1 if drift is None else np.exp(-2j * np.pi * drift)[:, None]
            hopped = hopping * turn * self._wanted(theta)
            samples[:, 1:] += sent[:, :-1] * self._cascades(blend, hopped, 1)
            if self._hardware.has_harmonics:
                starts = np.broadcast_to(theta, staying.shape)
                self._add_harmonics(samples, symbols, hopping, starts, blend, drift)
        return samples

    def is_inside(self, lateness: FloatArray, prefix: int) -> bool:
        """Tell whether the surface's changes reach the base station within the ``prefix``.

        Args:
            lateness: Of the surface, as shares of T.
            prefix: In samples of T/K.
        """
        if self._scheme == "none" or not lateness.any():
            return True
        delays = self._ris_bs_paths(prefix)[0]
        if not len(delays):
            return True
        first, last = lateness.min() + delays.min(), lateness.max() + delays.max()
        return bool(first >= 0 and last <= prefix / len(self._ris_bs) + 1e-12)

    def interference(
        self,
        symbols: ComplexArray,
        shown: tuple[Shown, Shown, Shown],
        lateness: FloatArray,
        prefix: int,
        blend: FloatArray | None = None,
    ) -> ComplexArray:
        """Return what a surface outside the prefix adds to the samples, (S, K, M).

        Over a path of the delay τ, the receiver's window sees the surface from -τ to T - τ. In the
        part of that which lies outside the symbol by the surface's clock, the elements show the
        neighbouring symbol instead.

        Args:
            symbols: As for `receive`.
            shown: What the elements do before, in and after each symbol, θ included.
            lateness: Of the surface in each symbol, as a share of T, (S,). It must be less than a
                symbol outside the prefix. The mean of up to 32 symbols in a row is used.
            prefix: In samples of T/K.
        """
        size, hardware = len(self._ris_bs), self._hardware
        blend = np.ones((len(symbols), 1)) if blend is None else blend
        sent, period = self._padded(symbols), 1 + prefix / size
        samples = np.zeros((len(sent), *self._direct.shape[1:]), np.complex128)
        (delays, paths), shifts = self._ris_bs_paths(prefix), self._spreader.shifts
        for rows in _batches(len(sent)):
            late = float(lateness[rows].mean())
            side = -1 if late > 0 else 1
            edge = np.clip(late + 1 - period * (side < 0), -delays, 1 - delays)
            first, last = (-delays, edge) if side < 0 else (edge, 1 - delays)
            if not (crossing := last - first > 1e-12).any():
                continue
            ends = np.array([first, last])[:, None, crossing, None]
            staying, terms = np.zeros(1, np.complex128), []
            for sign, step in ((1, side), (-1, 0)):
                coefficients, hops = shown[1 + step].rows(rows)
                theta = hardware.amplitude * coefficients
                staying = staying + sign * ~hops * reflection(theta, hardware.min_amplitude)
                if hops.any():
                    orders, weights = ramp_orders(hardware, hops * theta)
                    terms.append((sign * weights, hardware.ramp_steps, orders, step * period))
            terms.append((staying[:, None], None, np.array([0]), 0))
            spectra = [
                np.diff(ramp_integral(q, orders[:, None, None], shifts, ends - late - at), axis=0)
                * np.exp(-2j * np.pi * shifts * (late + at))
                for _, q, orders, at in terms
            ]
            samples[rows] = self._spreader.spread(
                sent[rows],
                blend[rows],
                np.concatenate([term[0] for term in terms], axis=1),
                np.concatenate(spectra, axis=1)[0],
                Modes(paths.shapes[crossing], paths.gains[crossing]),
            )
        return samples

    def _ris_bs_paths(self, prefix: int) -> tuple[FloatArray, Modes]:
        """Return the delays, as shares of T, and the paths of the link to the base station.

        The prefix is taken to cover them, as everywhere in the frequency domain.
        """
        size = len(self._ris_bs)
        if self._taps is None:
            delays, paths = kept_modes(self._ris_bs).paths
            delays = delays - (delays > (1 + prefix / size) / 2)
        else:
            delays = np.arange(len(self._taps.ris_bs)) / size
            paths = Modes(delay_shapes(delays, size), self._taps.ris_bs)
        return np.clip(delays, 0, prefix / size), paths

    def _cascades(self, blend: FloatArray, weights: ComplexArray, shift: int) -> ComplexArray:
        """Return the gains, (S, K - shift, M), from subcarrier k to k + shift, for each weight."""
        instants, subcarriers, elements = self._user_ris.shape
        count = subcarriers - shift
        gains = np.empty((count, len(blend), self._ris_bs.shape[1]), dtype=np.complex128)
        user_ris, ris_bs = self._user_ris[:, :count].swapaxes(0, 1), self._ris_bs[shift:]
        if instants > 1:  # As in `_paths`.
            user_ris, ris_bs = self._single[0][:count], self._single[1][shift:]
            blend, weights = blend.astype(np.float32), weights.astype(np.complex64)
        size = max(1, _CACHED_VALUES // (len(blend) * elements))
        for start in range(0, len(gains), size):
            band = slice(start, start + size)
            incident = user_ris[band]
            if instants > 1:
                incident = (blend @ incident.view(np.float32)).view(np.complex64)
            gains[band] = (incident * weights) @ ris_bs[band].mT
        return gains.swapaxes(0, 1)

    def _padded(self, symbols: ComplexArray) -> ComplexArray:
        return np.pad(symbols, ((0, 0), (0, len(self._ris_bs) - symbols.shape[1])))

    def _wanted(self, starts: ComplexArray) -> ComplexArray:
        """Return the amplitudes with which ramps that begin at ``starts`` hop by one subcarrier."""
        if not self._hardware.has_harmonics:
            return np.asarray(self._rotation * starts)
        orders, weights = ramp_orders(self._hardware, starts)
        return np.asarray(
            self._rotation * ramp_integral(self._hardware.ramp_steps, orders, 1, 1) @ weights
        )

    def _add_harmonics(
        self,
        samples: ComplexArray,
        symbols: ComplexArray,
        hops: np.ndarray,
        starts: ComplexArray | None,
        blend: FloatArray,
        drift: FloatArray | None,
    ) -> None:
        """Add all harmonics but the wanted one, of ramps that begin at ``starts``, or else at θ."""
        sent, (weights, spectra) = self._padded(symbols), self._unwanted
        for rows in _batches(len(sent)):
            if starts is not None:
                weights = ramp_orders(self._hardware, starts[rows])[1]
            # Harmonic m turns by m times the drift: undo that at k, and do it at k + m.
            turns = np.ones((1, 1)) if drift is None else delay_shapes(drift[rows], sent.shape[1])
            hopping = hops[rows, None] * weights
            moved = self._spreader.spread(sent[rows] * turns.conj(), blend[rows], hopping, spectra)
            samples[rows] += moved if drift is None else moved * turns[:, :, None]

    @cached_property
    def _spreader(self) -> Spreader:
        return Spreader(self._user_ris, self._ris_bs, self._negligible)

    @cached_property
    def _unwanted(self) -> tuple[ComplexArray, ComplexArray]:
        """The weights, (P, N), of the ramps' orders under θ, and their spectra without the hop."""
        shifts, (orders, weights) = self._spreader.shifts, ramp_orders(self._hardware, self._theta)
        spectra = ramp_integral(self._hardware.ramp_steps, orders[:, None, None], shifts, 1)
        return weights, spectra * (shifts != 1) * self._rotation**shifts

    @cached_property
    def _single(self) -> tuple[np.ndarray, np.ndarray]:
        """The two links in single precision, (K, instants, N) and (K, M, N)."""
        user_ris = np.array(self._user_ris.swapaxes(0, 1), np.complex64, order="C")
        return user_ris, self._ris_bs.astype(np.complex64)

    @cached_property
    def _channels(self) -> list[BlockChannel]:
        """The block sums at each instant, straight from the links: no cascade is built."""
        instants, subcarriers, _ = self._user_ris.shape
        incident = np.zeros((subcarriers, len(self._theta), 2, instants), dtype=np.complex128)
        user_ris = self._user_ris.transpose(1, 2, 0)
        incident[:, :, 0] = (
            user_ris * reflection(self._theta, self._hardware.min_amplitude)[:, None]
        )
        if self._scheme == "frm":
            incident[1:, :, 1] = user_ris[:-1] * self._wanted(self._theta)[:, None]
        columns = incident.reshape(subcarriers, len(self._theta), -1)
        edges = [*block_starts(len(self._theta), self._blocks or 1), len(self._theta)]
        parts = [self._ris_bs[..., a:b] @ columns[:, a:b] for a, b in pairwise(edges)]
        sums = np.array(parts).reshape(len(parts), subcarriers, -1, 2, instants)
        channels = []
        for direct, (stay, hop) in zip(self._direct, sums.transpose(4, 3, 1, 2, 0), strict=True):
            whole = direct if self._blocks else direct + stay[..., 0]
            channels.append(
                BlockChannel(whole, stay[..., : self._blocks], hop[..., : self._blocks])
            )
        return channels

    @cached_property
    def _paths(self) -> NDArray[np.float32]:
        """Every instant's paths, as real rows: (instants · (B + 1), 4KM).

        Single precision is far finer than the tolerance of a blend.
        """
        paths = np.concatenate([channel.paths for channel in self._channels], dtype=np.complex64)
        return paths.reshape(len(paths), -1).view(np.float32)


def _batches(count: int) -> list[slice]:
    return [slice(first, first + _BATCH_SYMBOLS) for first in range(0, count, _BATCH_SYMBOLS)]


def _blended(blend: FloatArray, instants: ComplexArray) -> ComplexArray:
    """Return each symbol's weighted sum, (S, ...), of ``instants``, (count, ...)."""
    rows = blend @ instants.reshape(len(instants), -1).view(np.float64)
    blended: ComplexArray = rows.view(np.complex128).reshape(-1, *instants.shape[1:])
    return blended
