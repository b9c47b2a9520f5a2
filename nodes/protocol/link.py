"""The settings that all three nodes know before the first frame."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.coding import CODES, CRC_BITS, scrambling_bits
from algorithms.modulation import constellation
from algorithms.signal import carries_data
from nodes.protocol.control import Command, Configuration
from nodes.protocol.pilots import PilotPlan, Sounding
from nodes.protocol.uplink import UplinkFormat
from nodes.timing import SECOND, FrameClock

FULL_PHASE_BITS = 16
"""The resolution in which phases are sent to a surface that has no limit of its own."""


@dataclass(frozen=True)
class SensorSpec:
    """How one sensor's readings are quantised and queued.

    Attributes:
        name: as in the results.
        resolution: the step in which values are sent. There is no range, so nothing clips.
        priority: readings of a higher priority are sent first.
        queue: how many readings may wait.
        queue_policy: what a full queue does: ``drop_oldest``, ``drop_newest`` or ``latest``.
    """

    name: str
    resolution: float = 0.01
    priority: int = 0
    queue: int = 1024
    queue_policy: Literal["drop_oldest", "drop_newest", "latest"] = "drop_oldest"

    def steps(self, value: float) -> int:
        """Return the nearest whole number of steps.

        Args:
            value: in the sensor's own unit.
        """
        return round(Decimal(repr(float(value))) / Decimal(repr(self.resolution)))

    def value(self, steps: int) -> float:
        """Return the value of ``steps``, as the decimal that one would write.

        Args:
            steps: a whole number of steps of the resolution.

        >>> SensorSpec("t", resolution=0.01).value(1876)
        18.76
        """
        return float(steps * Decimal(repr(self.resolution)))


@dataclass(frozen=True)
class Link:
    """What the user, the RIS and the base station have agreed on. Times are in nanoseconds.

    Attributes:
        subcarriers: K, of which the user leaves the last blank.
        spacing: between subcarriers, in hertz.
        prefix: the cyclic prefix, in samples of T/K.
        symbols_per_frame: S, the OFDM symbols in a slot.
        scheme: ``frm``, ``orm``, ``ris`` or ``none``.
        power: the user's power per subcarrier at the start, in watts.
        modulation: the user's constellation.
        user_code: ``none`` or ``convolutional``, for the user's frames.
        elements: N, the elements of the surface.
        phase_bits: the resolution of the surface's phases; None if they are continuous.
        uplink: the RIS's format until the base station picks another.
        sensors: the RIS's sensors.
        arq: whether the RIS repeats readings until they are acknowledged.
        arq_window: how many readings may be unacknowledged.
        control_delay: the longest that a control message travels, latency and jitter together.
        control_rate: the control channel's rate, in bit/s.
        link_timeout: after this many frames with no control message, the RIS attaches again.
        pilots: the pilot schedule; None if CSI comes for free.
        min_amplitude: the elements' lowest amplitude, as the surface's data sheet gives it.
        ramp_steps: the steps of the hop's ramp, from the same sheet; None if it is smooth.

    >>> link = Link(subcarriers=16, modulation="16qam")
    >>> link.frame_bits, link.payload_bits
    (840, 808)
    """

    subcarriers: int = 32
    spacing: float = 15e3
    prefix: int = 12
    symbols_per_frame: int = 14
    scheme: str = "frm"
    power: float = 10**0.5
    modulation: str = "qpsk"
    user_code: str = "none"
    elements: int = 80
    phase_bits: int | None = None
    uplink: UplinkFormat = UplinkFormat()  # noqa: RUF009 (it is frozen)
    sensors: tuple[SensorSpec, ...] = ()
    arq: bool = True
    arq_window: int = 256
    control_delay: int = 1_000_000
    control_rate: float = 1e6
    link_timeout: int = 100
    pilots: PilotPlan | None = None
    min_amplitude: float = 1.0
    ramp_steps: int | None = None

    @cached_property
    def clock(self) -> FrameClock:
        samples = self.symbols_per_frame * (self.subcarriers + self.prefix)
        return FrameClock(Fraction(samples, self.subcarriers) / Fraction(repr(self.spacing)))

    @cached_property
    def has_uplink(self) -> bool:
        """Whether the RIS can send anything at all."""
        return carries_data(self.scheme)

    @cached_property
    def frame_bits(self) -> int:
        """The user's raw bits in one frame."""
        per_symbol = (self.subcarriers - 1) * constellation(self.modulation).bits
        return self.symbols_per_frame * per_symbol

    @cached_property
    def payload_bits(self) -> int:
        """What is left of a frame after the code and the CRC."""
        return CODES[self.user_code].info_bits(self.frame_bits) - CRC_BITS

    @property
    def command_phase_bits(self) -> int:
        """The bits that a command spends on one phase."""
        return self.phase_bits or FULL_PHASE_BITS

    @cached_property
    def default(self) -> Configuration:
        """The configuration that the RIS boots with. Its phases are fixed and pseudo-random."""
        bits = scrambling_bits(0, self.elements * self.command_phase_bits)
        weights = 0.5 ** np.arange(1, self.command_phase_bits + 1)
        theta: ComplexArray = np.exp(2j * np.pi * (bits.reshape(self.elements, -1) @ weights))
        return Configuration(0, theta, self.uplink)

    @cached_property
    def is_tracked(self) -> bool:
        """Whether the pilots are those of a tracking receiver."""
        return self.pilots is not None and self.pilots.tracking

    @cached_property
    def timeout_frames(self) -> int:
        """``link_timeout``, or the time of two commands on a control line too slow for that."""
        return max(self.link_timeout, self.clock.first_slot(2 * self.command_time))

    @cached_property
    def command_time(self) -> int:
        """How long a command occupies the control channel."""
        return self.control_time(Command(0, 0, self.default).size(self.command_phase_bits))

    def sounding(self, *, per_element: bool) -> Sounding | None:
        """Return a burst of pilots, or None if there are none of that kind.

        Args:
            per_element: whether it measures each element, or else each block.
        """
        if self.pilots is None:
            return None
        return self.pilots.sounding(
            per_element,
            scheme=self.scheme,
            elements=self.elements,
            blocks=self.uplink.blocks if self.has_uplink else 1,
            slot_symbols=self.symbols_per_frame,
            subcarriers=self.subcarriers,
        )

    def may_switch(self, sounding: Sounding | None) -> bool:
        """Tell whether a command may take effect in a frame. Under tracking it waits for pilots.

        Args:
            sounding: the pilots in front of the data, or None.
        """
        return sounding is not None or not self.is_tracked

    def awaits_data(self, slot: int, sounding: Sounding | None, now: int) -> bool:
        """Tell whether a frame is still in its pilots.

        Args:
            slot: the slot in which the transmission starts.
            sounding: the pilots in front of the data, or None.
            now: the emulated time in nanoseconds.
        """
        return sounding is not None and now <= self.clock.start(slot + sounding.slots)

    def control_time(self, bits: int) -> int:
        """Return the nanoseconds for which a message occupies the control channel.

        Args:
            bits: the message's length.
        """
        return max(1, round(bits * SECOND / self.control_rate))
