"""Sizes that are too small to work, or too large for memory."""

from collections.abc import Iterator

from algorithms.coding import CODES, CRC_BITS
from algorithms.estimation import min_symbols
from algorithms.modulation import constellation
from algorithms.optimization.alternating import fits_ao
from algorithms.surface.motion import node_count
from scenarios.document import Problem
from scenarios.propagation import largest_doppler
from scenarios.schema.scenario import Scenario

MAX_VALUES = 2**27
"""The most numbers in any one array: 2 GiB of complex values."""


def size_problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield each size that cannot work, before any memory is taken for it."""
    ofdm, bs, ris = scenario.ofdm, scenario.bs, scenario.ris
    rows = ofdm.subcarriers * bs.antennas
    per_symbol = (ofdm.subcarriers - 1) * constellation(scenario.user.modulation).bits
    raw = per_symbol * ofdm.symbols_per_frame
    if CODES[scenario.user.code].info_bits(raw) <= CRC_BITS:
        yield Problem(
            ("ofdm", "symbols_per_frame"),
            f"a frame of {raw} bits has no room beside its {CRC_BITS}-bit CRC and user.code. "
            "Raise it, ofdm.subcarriers or user.modulation",
        )
    if bs.optimizer == "ao" and not fits_ao(ofdm.subcarriers, bs.antennas, ris.elements):
        yield Problem(
            ("bs", "optimizer"),
            "ao's matrices would be too large for these ofdm.subcarriers, bs.antennas and "
            "ris.elements. Use rao or lbfgs",
        )
    pilots = bs.pilot_repeats * min_symbols(ris.elements, hop=True) * (bs.csi != "perfect")
    frame = ofdm.symbols_per_frame * ofdm.subcarriers * max(bs.antennas, ris.blocks)
    # The tracker holds a covariance for each of 6 classes, and remembers up to 64 frames.
    tracker = 6 * 64 * (4 * ris.blocks + 2) ** 2 * (bs.csi == "tracked")
    instants = node_count(largest_doppler(scenario) / ofdm.spacing) or ofdm.subcarriers
    moving = ofdm.symbols_per_frame * min(instants, ofdm.subcarriers) * rows * (instants > 1)
    arrays = {
        ("ofdm", "spacing"): ("a frame at this Doppler", "the user's speed", moving),
        ("ris", "elements"): ("the channel", "bs.antennas", rows * ris.elements),
        ("ris", "blocks"): (
            "the receiver",
            "ris.blocks",
            max(tracker, ofdm.subcarriers * ris.blocks**2),
        ),
        ("ofdm", "symbols_per_frame"): ("a frame", "ofdm.symbols_per_frame", frame),
        ("bs", "csi"): ("the pilots", "bs.pilot_repeats", pilots * max(rows, ris.elements)),
    }
    for path, (what, key, values) in arrays.items():
        if values > MAX_VALUES:
            yield Problem(
                path,
                f"{what} would take {values:,} numbers, and the limit is {MAX_VALUES:,}. "
                f"Lower ofdm.subcarriers, ris.elements or {key}",
            )
