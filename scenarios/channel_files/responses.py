"""Loads one link, and turns taps and paths into frequency responses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import ComplexArray, FloatArray
from scenarios.channel_files.axes import NamedArray, StoredAxes
from scenarios.channel_files.options import PARTS_AXIS
from scenarios.channel_files.plausibility import real_value_warnings
from scenarios.errors import InputError

ABSENT_DELAY = -1.0

# Far above any gain, and low enough that products of links stay finite.
_LARGEST_VALUE = 1e30
# A tap this far below the strongest is the rounding of single precision.
_EMPTY_TAP = 1e-6
_AXIS_PLACES = {"snapshot": 0, "subcarrier": 1, "tap": 1, "path": 1, "antenna": 2, "element": 3}


@dataclass(frozen=True, eq=False)
class LoadedLink:
    """One link with its axes in a fixed order. An axis that it lacks has size 1.

    Attributes:
        gains: (T, P, M, N), where P counts subcarriers, taps or paths.
        delays: For taps and paths, in samples of T/K, and broadcastable to ``gains``.
            An absent path has a delay of NaN.
        warnings: What is doubtful in the stored values.
    """

    gains: ComplexArray
    delays: FloatArray | None
    warnings: tuple[str, ...] = ()

    def first_arrival(self) -> FloatArray:
        """The least delay of each snapshot, (T,) or (1,). NaN where there is no path."""
        assert self.delays is not None
        return np.asarray(np.fmin.reduce(self.delays, axis=(1, 2, 3), initial=np.nan))

    def last_arrival(self) -> FloatArray:
        """The greatest delay of each snapshot, (T,) or (1,). NaN where there is no path.

        Responses tell it only if they are the DFT of fewer than K taps. Otherwise it is infinite.
        """
        if self.delays is not None:
            return np.asarray(np.fmax.reduce(self.delays, axis=(1, 2, 3), initial=np.nan))
        last = np.full(len(self.gains), np.nan)
        for snapshot, response in enumerate(self.gains):
            taps = np.abs(np.fft.ifft(response, axis=0)).max(axis=(1, 2))
            if taps.any():
                last[snapshot] = np.flatnonzero(taps > _EMPTY_TAP * taps.max())[-1]
            if 0 < last[snapshot] == len(taps) - 1:
                return np.array([np.inf])
        return last

    def advanced(self, samples: FloatArray) -> Self:
        """The link with ``samples``, (T,) or (1,), taken off its delays."""
        assert self.delays is not None
        if np.all(samples == samples[0]):  # A static link then stays one snapshot.
            samples = samples[:1]
        return replace(self, delays=self.delays - samples[:, None, None, None])

    def response(self, subcarriers: int, zero: int) -> ComplexArray:
        """H_k = Σ_p a_p exp(-j2π (k - zero) d_p / K), shaped (T or 1, K or 1, M, N)."""
        if self.delays is None:
            return self.gains
        snapshots = max(len(self.gains), len(self.delays))
        result = np.empty((snapshots, subcarriers, *self.gains.shape[2:]), np.complex128)
        angles = -2j * np.pi / subcarriers * np.nan_to_num(self.delays)
        for k in range(subcarriers):
            result[:, k] = np.einsum("tpmn,tpmn->tmn", self.gains, np.exp((k - zero) * angles))
        return result


def load_link(layout: StoredAxes, sample_rate: float) -> LoadedLink:
    """Read a link's values and apply its index, conjugation and gain."""
    options = layout.options
    gains = _load(layout.gains, options.index)
    warnings = tuple(real_value_warnings(layout, gains))
    gains = np.array(gains, np.complex128, order="C")
    if options.conjugate:
        np.conjugate(gains, out=gains)
    if options.gain:
        gains *= 10 ** (options.gain / 20)
    if layout.delays is not None:
        seconds = _load_delays(layout.delays, options.index)
        gains *= seconds != ABSENT_DELAY
        delays = seconds * sample_rate
    elif layout.form == "taps":
        delays = np.arange(gains.shape[1], dtype=np.float64).reshape(1, -1, 1, 1)
    else:
        return LoadedLink(gains, None, warnings)
    shared = tuple(axis for axis in (0, 2, 3) if delays.shape[axis] == 1)
    delays = np.where(gains.any(axis=shared, keepdims=True), delays, np.nan)
    return LoadedLink(gains, delays, warnings)


def align(links: Mapping[str, LoadedLink]) -> dict[str, LoadedLink]:
    """Start each snapshot's clock at the first arrival, as a synchronised receiver does.

    The RIS times its symbols by the first path that reaches it, and the base station by the first
    over either route. The delay of the cascade behind the direct link is kept.
    """
    at_ris = links["user_ris"].first_arrival()
    at_bs = at_ris + links["ris_bs"].first_arrival()
    if "direct" in links:
        at_bs = np.fmin(at_bs, links["direct"].first_arrival())
    at_ris, at_bs = np.nan_to_num(at_ris), np.nan_to_num(at_bs)
    advances = {"direct": at_bs, "user_ris": at_ris, "ris_bs": at_bs - at_ris}
    return {name: link.advanced(advances[name]) for name, link in links.items()}


def longest_delay(links: Mapping[str, LoadedLink]) -> float:
    """The delay in samples of the last path to reach the base station, over all snapshots.

    It is infinite if a link does not tell.
    """
    last = links["user_ris"].last_arrival() + links["ris_bs"].last_arrival()
    if "direct" in links:
        last = np.fmax(last, links["direct"].last_arrival())
    return float(np.fmax.reduce(last, initial=0.0))


def _load_delays(array: NamedArray, index: Mapping[str, int]) -> FloatArray:
    values = _load(array, index)
    if np.any(values.imag) or np.any((values.real < 0) & (values != ABSENT_DELAY)):
        raise InputError(
            f"{array} holds complex or negative delays. Give seconds, or -1 for an absent path"
        )
    return values.real.astype(np.float64)


def _load(array: NamedArray, index: Mapping[str, int]) -> NDArray[Any]:
    """The chosen part of a variable, as (T, P, M, N). The parts not chosen may hold anything."""
    values = array.variable.load().reshape(tuple(array.sizes.values()))
    starts = {axis: index.get(axis, 0) if size > 1 else 0 for axis, size in array.sizes.items()}
    values = values[
        tuple(slice(at, at + 1 if axis in index else None) for axis, at in starts.items())
    ]
    with np.errstate(all="ignore"):
        sound = np.abs(values) < np.float64(_LARGEST_VALUE)
    if not sound.all():
        where = np.unravel_index(np.argmin(sound), values.shape)
        place = ", ".join(
            f"{axis} {at + starts[axis]}" for axis, at in zip(starts, where, strict=True)
        )
        raise InputError(
            f"{array.variable.name} holds {values[where]} at {place} (counted from 0). "
            "Replace it with a finite number of ordinary size"
        )
    if array.has_parts(index):
        if np.iscomplexobj(values):
            raise InputError(f"{array} is complex already. Give {PARTS_AXIS} another name in axes")
        real, imaginary = np.split(values, 2, axis=list(array.sizes).index(PARTS_AXIS))
        values = real + 1j * imaginary
    places = [_AXIS_PLACES.get(axis, 0) for axis in array.sizes]
    shape = [1, 1, 1, 1]
    for position, size in zip(places, values.shape, strict=True):
        shape[position] *= size
    return np.transpose(values, np.argsort(places)).reshape(shape)
