"""Messages on the control channel, which runs from the base station to the RIS only."""

from dataclasses import dataclass, field

from algorithms.arrays import ComplexArray
from algorithms.coding import CRC_BITS
from nodes.protocol.uplink import UplinkFormat

_TYPE_BITS = 8
_NUMBER_BITS = 32
_FORMAT_BITS = 24
_LENGTH_BITS = 16


@dataclass(frozen=True, eq=False)
class Configuration:
    """What the surface is set to.

    Attributes:
        sequence: rises with each new command. 0 is the default that both ends know.
        theta: the unit-modulus reflection coefficients, (N,).
        uplink: how the RIS sends its own data.
    """

    sequence: int
    theta: ComplexArray = field(repr=False)
    uplink: UplinkFormat


@dataclass(frozen=True)
class ClockSetting:
    """What the RIS has done to its clock. It does not know the clock's own error.

    Attributes:
        booted: when the clock started, in nanoseconds like ``since``.
        since: when it was last corrected.
        delay: the nanoseconds by which all corrections had delayed it by then.
        rate: the share of the time by which they delay it further.
    """

    booted: int = 0
    since: int = 0
    delay: float = 0.0
    rate: float = 0.0

    def delay_at(self, time: int) -> float:
        """Return the nanoseconds by which the corrections delay the clock.

        Args:
            time: in nanoseconds.
        """
        return self.delay + self.rate * (time - self.since)


@dataclass(frozen=True)
class Command:
    """From the base station to the RIS: apply a configuration.

    Attributes:
        session: the number of the RIS's attachment, which rises with each new hello. It is 0
            before the first hello is heard. A RIS that is not attached obeys whatever it is.
        activation: the slot from which on it holds. If that is past, it holds at once.
        configuration: what the surface is to be set to.
    """

    session: int
    activation: int
    configuration: Configuration

    def size(self, phase_bits: int) -> int:
        """Return the length in bits.

        Args:
            phase_bits: the bits in which each element's phase travels.
        """
        phases, uplink = len(self.configuration.theta) * phase_bits, self.configuration.uplink
        bitmap = uplink.blocks if uplink.skipped else 0
        return _TYPE_BITS + 3 * _NUMBER_BITS + _FORMAT_BITS + bitmap + phases + CRC_BITS


@dataclass(frozen=True)
class Admit(Command):
    """A `Command` that also answers a hello, and so attaches the RIS.

    Attributes:
        session: the number of the RIS's attachment, which rises with each new hello.
        activation: the slot from which on it holds. If that is past, it holds at once.
        configuration: what the surface is to be set to.
    """


@dataclass(frozen=True)
class Feedback:
    """From the base station to the RIS: which records have arrived.

    It also tells the RIS that the control channel is alive.

    Attributes:
        base: every record numbered below this has arrived.
        received: the numbers of the later records that have arrived.
    """

    base: int
    received: frozenset[int] = frozenset()

    def size(self, phase_bits: int) -> int:
        """Return the length in bits: ``received`` travels as a bitmap.

        Args:
            phase_bits: unused, as feedback holds no phases.
        """
        bitmap = max(self.received, default=self.base) - self.base
        return _TYPE_BITS + _NUMBER_BITS + _LENGTH_BITS + bitmap + CRC_BITS


@dataclass(frozen=True)
class ClockCorrection:
    """From the base station to the RIS: move the symbol clock, and set its pace.

    It takes effect with the first pilots from ``activation`` on, and then moves the clock to where
    it would be had it taken effect in that slot.

    Attributes:
        activation: the slot for which ``step`` was worked out.
        step: the nanoseconds by which to delay the clock once. A negative step advances it.
        rate: the share of the time by which to delay it from then on, in place of any earlier rate.
    """

    activation: int
    step: int
    rate: float

    @property
    def fields(self) -> dict[str, float]:
        """What the event log says of it."""
        return {"step_ns": self.step, "rate_ppm": round(self.rate * 1e6, 6) + 0.0}

    def size(self, phase_bits: int) -> int:
        """Return the length in bits.

        Args:
            phase_bits: unused, as a correction holds no phases.
        """
        return _TYPE_BITS + 3 * _NUMBER_BITS + CRC_BITS


ControlMessage = Command | Feedback | ClockCorrection
