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
class Command:
    """Apply ``configuration`` from the frame slot ``activation`` on, or at once if that is past."""

    session: int
    activation: int
    configuration: Configuration

    def size(self, phase_bits: int) -> int:
        """Return the length in bits."""
        phases, uplink = len(self.configuration.theta) * phase_bits, self.configuration.uplink
        bitmap = uplink.blocks if uplink.skipped else 0
        return _TYPE_BITS + 3 * _NUMBER_BITS + _FORMAT_BITS + bitmap + phases + CRC_BITS


@dataclass(frozen=True)
class Admit(Command):
    """A command that also answers the hello of ``session``."""


@dataclass(frozen=True)
class Feedback:
    """Acknowledges every record numbered below ``base``, and those in ``received``.

    It also tells the RIS that the control channel is alive.
    """

    base: int
    received: frozenset[int] = frozenset()

    def size(self, phase_bits: int) -> int:
        """Return the length in bits: ``received`` travels as a bitmap."""
        bitmap = max(self.received, default=self.base) - self.base
        return _TYPE_BITS + _NUMBER_BITS + _LENGTH_BITS + bitmap + CRC_BITS


ControlMessage = Command | Feedback
