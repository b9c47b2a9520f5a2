"""The receiving half of selective-repeat ARQ."""

from nodes.protocol.control import Feedback
from nodes.protocol.packets import DataPacket


class ArqReceiver:
    """Passes each record on once, as soon as it arrives. The RIS's window bounds its memory."""

    def __init__(self) -> None:
        self._base = 0
        self._received: set[int] = set()

    def accept(self, packet: DataPacket) -> list[int]:
        """Return the numbers of the packet's records that are new."""
        base = max(self._base, packet.floor)
        new = [n for n in packet.records if n >= base and n not in self._received]
        self._received.update(new)
        while base in self._received:
            base += 1
        self._base = base
        self._received = {number for number in self._received if number > base}
        return new

    def feedback(self) -> Feedback:
        """Return an acknowledgement of all that has arrived."""
        return Feedback(self._base, frozenset(self._received))
