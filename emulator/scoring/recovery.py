"""How long the link takes to work again after each scripted fault."""

from dataclasses import dataclass
from typing import Any

from nodes.protocol.clock import SECOND


@dataclass
class _Fault:
    kind: str
    start: int
    end: int | None
    heard: bool = False
    recovered: int | None = None

    @property
    def since(self) -> int:
        return self.start if self.end is None else self.end


class Recovery:
    """Times each fault from its end, or from its start if it lasts, to the first sound frame.

    A frame is sound if the user's CRC is right, the base station believes in the θ that is really
    in force, that θ is a commanded one, and a data packet of the RIS ends with it, as far as the
    scheme has those things. After an outage, a control message must also have arrived.
    """

    def __init__(self) -> None:
        self._faults: list[_Fault] = []
        self._open: list[_Fault] = []

    def fault(self, kind: str, start: int, end: int | None) -> None:
        """Note a fault that begins now."""
        self._faults.append(_Fault(kind, start, end, heard=kind != "control_outage"))
        self._open.append(self._faults[-1])

    def control_arrived(self, now: int) -> None:
        """Note that a control message has reached the RIS."""
        for fault in self._open:
            fault.heard |= now >= fault.since

    def sound_frame(self, start: int, end: int) -> None:
        """Note a sound frame."""
        for fault in self._open:
            if fault.heard and start >= fault.since:
                fault.recovered = end
        self._open = [fault for fault in self._open if fault.recovered is None]

    def summary(self) -> list[dict[str, Any]]:
        """Return each fault so far. ``recovery_s`` is None while the link has not recovered."""
        return [
            {
                "event": fault.kind,
                "start_s": fault.start / SECOND,
                "end_s": None if fault.end is None else fault.end / SECOND,
                "recovery_s": fault.recovered and (fault.recovered - fault.since) / SECOND,
            }
            for fault in self._faults
        ]
