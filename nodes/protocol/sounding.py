"""What the user sends and what the surface does during pilots, which all three nodes know."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import BitArray, ComplexArray, IntArray, Rows
from algorithms.coding import scrambling_bits
from algorithms.estimation import pilot_symbols, sounding_patterns
from algorithms.modulation import constellation
from algorithms.signal import block_of
from algorithms.tracking.acquisition import acquisition_patterns
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.protocol.pilots import Sounding


def training(link: Link, slot: int, blocks: int) -> tuple[ComplexArray, BitArray]:
    """Return a training slot's symbols, (S, K-1), and states, (S, ``blocks``).

    Both are pseudo-random, like data. The symbols are QPSK of unit power.
    """
    count, width = link.symbols_per_frame, 2 * (link.subcarriers - 1)
    bits = scrambling_bits(slot, count * (width + blocks))
    symbols = constellation("qpsk").modulate(bits[: count * width].reshape(count, width))
    return symbols, bits[count * width :].reshape(count, blocks)


def user_pilots(link: Link, slot: int, sounding: Sounding, index: int) -> ComplexArray:
    """Return the symbols, (S, K-1), of slot ``index`` in the burst that starts in ``slot``."""
    if index >= sounding.slots - sounding.training:
        return training(link, slot + index, 0)[0]
    return np.tile(pilot_symbols(link.subcarriers), (link.symbols_per_frame, 1))


def surface_pilots(
    link: Link, slot: int, sounding: Sounding, configuration: Configuration
) -> tuple[Rows, Rows | NDArray[np.bool_]]:
    """Return the coefficients, (symbols, N), of the burst that starts in ``slot``, and what hops.

    That is a flag for each symbol or, with training, for each symbol and element. A coefficient is
    ±1 or ±θ, or 0 in a block that is off, so the surface has its phase.
    """
    theta, first = np.array(configuration.theta), sounding.slots - sounding.training
    symbols = first * link.symbols_per_frame
    if not sounding.training:
        patterns, hops = sounding_patterns(symbols, sounding.groups, sounding.hop)
        if not sounding.per_element:
            patterns = _by_block(patterns.take_rows(np.arange(symbols)), theta)
        return patterns, hops
    blocks = configuration.uplink.blocks if link.has_uplink else 1
    states = [training(link, slot + index, blocks)[1] for index in range(first, sounding.slots)]
    stays = np.concatenate(states) == 1
    # A surface that only beamforms has no state for bit 0, and turns its phases round instead.
    patterns = _by_block(np.where(stays, 1, {"frm": 1, "orm": 0}.get(link.scheme, -1)), theta)
    everyone = np.ones(link.elements, dtype=bool)
    hopping = _by_block(~stays & (link.scheme == "frm"), everyone)
    if not first:
        return patterns, hopping
    before, hops = acquisition_patterns(symbols, theta, sounding.hop)
    return _stacked(before, patterns), _stacked(_by_block(hops[:, None], everyone), hopping)


def resting_surface(
    link: Link, sounding: Sounding, theta: ComplexArray
) -> tuple[Rows, Rows | NDArray[np.bool_]]:
    """Return what `surface_pilots` does, for a surface that holds ``theta`` and does not hop."""
    never = np.zeros((sounding.slots * link.symbols_per_frame, 1), dtype=bool)
    hops = _by_block(never, np.ones(link.elements, bool)) if sounding.training else never[:, 0]
    return _by_block(~never, np.array(theta)), hops


def _by_block(factors: np.ndarray, values: np.ndarray) -> Rows:
    """Return the elements' ``values``, (N,), times their blocks' ``factors``, (symbols, B)."""
    return Rows(len(factors), partial(_block_rows, factors, values))


def _block_rows(factors: np.ndarray, values: np.ndarray, rows: IntArray) -> np.ndarray:
    return np.asarray(factors[rows][:, block_of(len(values), factors.shape[1])] * values)


def _stacked(upper: Rows, lower: Rows) -> Rows:
    return Rows(len(upper) + len(lower), partial(_stacked_rows, upper, lower))


def _stacked_rows(upper: Rows, lower: Rows, rows: IntArray) -> np.ndarray:
    both, above = np.empty((len(rows), upper.shape[1]), upper.dtype), rows < len(upper)
    both[above] = upper.take_rows(rows[above])
    both[~above] = lower.take_rows(rows[~above] - len(upper))
    return both
