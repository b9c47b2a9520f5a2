"""Sizes that are too small to work, or too large for memory."""

import re
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from algorithms.channels.paper import RIS_BS_TAPS
from algorithms.channels.physical import tap_count
from algorithms.coding import CODES, CRC_BITS
from algorithms.estimation import min_symbols
from algorithms.modulation import constellation
from algorithms.optimization.alternating import fits_ao
from algorithms.surface.motion import PIECE_INSTANTS, node_count
from algorithms.surface.waveform import OVERSAMPLING
from scenarios.document import Problem
from scenarios.propagation import largest_doppler
from scenarios.schema.scenario import Scenario

MAX_VALUES = 2**27
"""The most numbers in any one array: 2 GiB of complex values."""


class Array(NamedTuple):
    """An array of a run: the key to blame, what it holds, its size, and the keys that shrink it."""

    key: str
    what: str
    values: int
    factors: str


def size_problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield each size that cannot work, before any memory is taken for it."""
    ofdm, bs, ris = scenario.ofdm, scenario.bs, scenario.ris
    per_symbol = (ofdm.subcarriers - 1) * constellation(scenario.user.modulation).bits
    raw = per_symbol * ofdm.symbols_per_frame
    if CODES[scenario.user.code].info_bits(raw) <= CRC_BITS:
        denser = " or user.modulation" * (scenario.user.modulation != "64qam")
        yield Problem(
            ("ofdm", "symbols_per_frame"),
            f"a frame of {raw} bits has no room beside its {CRC_BITS}-bit CRC and user.code. "
            f"Raise it or ofdm.subcarriers{denser}",
        )
    if bs.optimizer == "ao" and not fits_ao(ofdm.subcarriers, bs.antennas, ris.elements):
        yield Problem(
            ("bs", "optimizer"),
            "ao's matrices would be too large for these ofdm.subcarriers, bs.antennas and "
            "ris.elements. Use rao or lbfgs",
        )
    blamed = set()
    for array in sorted(largest_arrays(scenario), key=lambda array: -array.values):
        if array.values > MAX_VALUES and array.key not in blamed:
            blamed.add(array.key)
            yield Problem(
                tuple(array.key.split(".")),
                f"{array.what} would take {array.values:,} numbers, and the limit is "
                f"{MAX_VALUES:,}. Lower {_lowerable(scenario, array.factors)}",
            )


def _lowerable(scenario: Scenario, factors: str) -> str:
    """Leave those keys out of a list in words that are at their least, or are not set."""
    names = re.split(", | or ", factors)
    *others, last = (n for n in names if "." not in n or (attrgetter(n)(scenario) or 0) > 1)
    return f"{', '.join(others)} or {last}" if others else last


def largest_arrays(scenario: Scenario) -> Iterator[Array]:
    """Yield the arrays of a run that may be its largest."""
    yield from _channel_arrays(scenario)
    yield from _receiver_arrays(scenario)


def _channel_arrays(scenario: Scenario) -> Iterator[Array]:
    """Those of drawing the links, and of carrying a frame over them."""
    ofdm, ris, channel = scenario.ofdm, scenario.ris, scenario.channel
    k, m, n, s = ofdm.subcarriers, scenario.bs.antennas, ris.elements, ofdm.symbols_per_frame
    every = "ofdm.subcarriers, ris.elements or bs.antennas"
    yield Array("ris.elements", "the channel", k * m * n, every)
    # An element's rays or sinusoids are at most 24 · 64, which is within the limit for any N.
    taps = {"paper": RIS_BS_TAPS, "physical": tap_count(channel.ris_profile)}.get(channel.model, 0)
    what = f"the scatter's {taps} taps"
    yield Array("ris.elements", what, taps * m * n, "ris.elements or bs.antennas")

    # What stays and what hops is kept for each element and block, at each instant that is drawn.
    doppler = largest_doppler(scenario)
    paths = 2 * (PIECE_INSTANTS if doppler else 1) * k
    yield Array(
        "ris.elements", "the surface's paths", paths * n, "ofdm.subcarriers or ris.elements"
    )
    factors = "ofdm.subcarriers, ris.blocks or bs.antennas"
    yield Array("ris.blocks", "the blocks' paths", paths * m * (ris.blocks + 1), factors)

    instants = min(node_count(doppler / ofdm.spacing) or k, k)
    if instants > 1:
        factors = "ofdm.subcarriers, ofdm.symbols_per_frame, bs.antennas or the user's speed"
        yield Array("ofdm.spacing", "a frame at this Doppler", s * instants * k * m, factors)
    has_harmonics = ris.ramp_steps is not None or ris.min_amplitude < 1
    has_pilots = scenario.bs.csi != "perfect"
    if channel.waveform or has_pilots or (has_harmonics and scenario.scheme == "frm"):
        factors = "ofdm.symbols_per_frame or ris.elements"
        yield Array("ofdm.symbols_per_frame", "the elements' states", s * instants * n, factors)
    if channel.waveform:
        rate = OVERSAMPLING if has_harmonics or ris.timing_offset or ris.clock_error else 1
        yield Array("channel.waveform", "a symbol", rate * (k + taps) * max(m, n), every)
        factors = "ofdm.subcarriers, ofdm.prefix or ofdm.symbols_per_frame"
        yield Array("channel.waveform", "a frame", rate * s * (k + (ofdm.prefix or 0)), factors)


def _receiver_arrays(scenario: Scenario) -> Iterator[Array]:
    ofdm, bs, ris = scenario.ofdm, scenario.bs, scenario.ris
    # The tracker holds a covariance for each of 6 classes, and remembers up to 64 frames.
    tracker = 6 * 64 * (4 * ris.blocks + 2) ** 2 * (bs.csi == "tracked")
    tables = max(tracker, ofdm.subcarriers * ris.blocks**2)
    yield Array("ris.blocks", "the receiver", tables, "ofdm.subcarriers or ris.blocks")
    frame = ofdm.symbols_per_frame * ofdm.subcarriers * max(bs.antennas, ris.blocks)
    factors = "ofdm.subcarriers or ofdm.symbols_per_frame"
    yield Array("ofdm.symbols_per_frame", "a frame", frame, factors)
    pilots = bs.pilot_repeats * min_symbols(ris.elements, hop=True) * (bs.csi != "perfect")
    factors = "ofdm.subcarriers, bs.antennas, ris.elements or bs.pilot_repeats"
    yield Array("bs.csi", "the pilots", pilots * ofdm.subcarriers * bs.antennas, factors)
    # The elements' patterns are made a slot at a time, but the blocks' for a whole burst.
    if pilots:
        patterns = bs.pilot_repeats * min_symbols(ris.blocks, hop=True) * ris.blocks
        yield Array("ris.blocks", "the blocks' pilots", patterns, "ris.blocks or bs.pilot_repeats")
