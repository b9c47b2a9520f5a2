"""What the nodes give to the air and get from it. S is the number of symbols in a frame."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from algorithms.arrays import BitArray, ComplexArray, Rows
from algorithms.csi import Csi
from nodes.protocol.control import ClockSetting, Configuration
from nodes.protocol.pilots import Sounding


@dataclass(frozen=True, eq=False)
class Frame:
    """From the user: one frame, after pilots if any are due.

    Attributes:
        slot: where the transmission starts.
        power: per subcarrier, in watts.
        bits: the raw channel bits, (S, q(K-1)).
        symbols: the bits, modulated, (S, K-1).
        sounding: the pilots in front of the data, or None.
        waited: the nanoseconds from when it was ready to the start of ``slot``, if that is known.
    """

    slot: int
    power: float
    bits: BitArray = field(repr=False)
    symbols: ComplexArray = field(repr=False)
    sounding: Sounding | None = None
    waited: int | None = field(default=None, repr=False)

    @property
    def slots(self) -> int:
        """The air time, pilots included."""
        return 1 + (self.sounding.slots if self.sounding else 0)


@dataclass(frozen=True)
class Illumination:
    """To the RIS: the user starts to transmit now. The RIS answers with a `Reflection`.

    Attributes:
        slot: the slot in which the transmission starts.
        sounding: the pilots in front of the data, or None.
    """

    slot: int
    sounding: Sounding | None = None


@dataclass(frozen=True, eq=False)
class Reflection:
    """From the RIS: what the surface does during one frame.

    Attributes:
        configuration: the θ and the format that are in force.
        working: False for each element that has failed, (N,).
        states: each block's bit, (S, B). None if the RIS sends nothing, and every element stays.
        patterns: each element's coefficient during the pilots, (pilot symbols, N).
        hops: whether the surface hops in each pilot symbol, or each element does, (symbols, N).
        clock: when the RIS booted, and how it has corrected its clock since.

    Give ``patterns`` and ``hops`` as arrays. Those of the built-in controller act as arrays too,
    but take their N² numbers of memory only once a node reads or writes them.
    """

    configuration: Configuration
    working: NDArray[np.bool_] = field(repr=False)
    states: BitArray | None = field(repr=False)
    patterns: ComplexArray | Rows | None = field(default=None, repr=False)
    hops: NDArray[np.bool_] | Rows | None = field(default=None, repr=False)
    clock: ClockSetting = field(default=ClockSetting(), repr=False)


@dataclass(frozen=True, eq=False)
class Reception:
    """To the base station, when a frame ends: what its M antennas received on the K subcarriers.

    Attributes:
        slot: the slot in which the transmission starts.
        samples: of the S data symbols, (S, K, M), in √W.
        sounding: the pilots in front of the data, or None.
        pilot_samples: of the pilots, (pilot symbols, K, M), or None.
    """

    slot: int
    samples: ComplexArray = field(repr=False)
    sounding: Sounding | None = None
    pilot_samples: ComplexArray | None = field(default=None, repr=False)

    @property
    def data_slot(self) -> int:
        """The slot of ``samples``, which follows those of the pilots."""
        return self.slot + (self.sounding.slots if self.sounding else 0)


@dataclass(frozen=True, eq=False)
class CsiReport:
    """To the base station, when CSI is perfect: the channel as it is now.

    Attributes:
        csi: the exact channel.
        power: the user's power per subcarrier, in watts.
    """

    csi: Csi = field(repr=False)
    power: float
