"""How long the link takes to work again after each scripted fault."""

from dataclasses import dataclass
from typing import Any

from nodes.timing import SECOND

_CONFIRMATIONS, _CHANCES = 2, 8


@dataclass
class _Disruption:
    kind: str
    start: int
    end: int | None
    heard: bool = False
    recovered: int | None = None
    good: int = 0
    left: float = 0

    @property
    def since(self) -> int:
        return self.start if self.end is None else self.end


class Recovery:
    """Times each fault from its end, or from its start if it lasts, to the first good packet.

    That is a data packet of the RIS which was wholly sent after that time, and which ends in a
    frame with the user's CRC right, under a commanded θ that the base station believes in. Without
    an uplink, such a frame is enough. After an outage, a control message must also have arrived.

    A lucky packet is no recovery: it is struck out unless two more follow within the frames of the
    next eight, or the run ends or another fault begins before those are over.
    """

    def __init__(self) -> None:
        self._faults: list[_Disruption] = []
        self._open: list[_Disruption] = []

    def fault(self, kind: str, start: int, end: int | None) -> None:
        """Note a fault that begins now."""
        self._open = [fault for fault in self._open if fault.recovered is None]
        self._faults.append(_Disruption(kind, start, end, heard=kind != "control_outage"))
        self._open.append(self._faults[-1])

    def is_open(self, now: int) -> bool:
        """Tell whether a recovery is being timed."""
        return any(fault.since <= now for fault in self._open)

    def control_arrived(self, now: int) -> None:
        """Note that a control message has reached the RIS."""
        for fault in self._open:
            fault.heard |= now >= fault.since

    def frame(self, good_since: int | None, end: int, span: int) -> None:
        """Note a frame that ends at ``end``, while a packet spans ``span`` frames.

        Args:
            good_since: when the good packet that ends with it began, or None if none does.
        """
        for fault in self._open:
            good = good_since is not None and fault.heard and good_since >= fault.since
            if fault.recovered is not None:
                fault.good, fault.left = fault.good + good, fault.left - 1 / span
                if fault.good < _CONFIRMATIONS and fault.left < 1e-9:
                    fault.recovered = None
            if good and fault.recovered is None:
                fault.recovered, fault.good, fault.left = end, 0, _CHANCES
        if self._open:
            self._open = [fault for fault in self._open if fault.good < _CONFIRMATIONS]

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
