"""Why a link delivers little, from a sample of its bad frames and from the run's counts."""

import math
from collections import Counter
from typing import Any

import numpy as np

from algorithms.link_quality import block_snr, lone_block_snr
from algorithms.modulation import constellation
from emulator.medium.radio import Transmission
from nodes.base_station.station import Decoded
from nodes.protocol.link import Link

_EVERY = 16
"""One bad frame in this many is examined, which keeps the cost low."""

_MANY_FRAMES, _MANY_PACKETS, _MANY_PILOTS, _MANY_WAITING = 0.2, 0.3, 0.4, 0.25
_FEW_WAITING, _FEW_PACKETS = 10, 4
_HARMFUL_TO_USER, _HARMFUL_TO_RIS = 0.5, 0.02
"""The channel's error, over the noise, from which on it may be to blame."""

_WEAK_SIGNAL = ("noise", "no direct path")
"""These causes go back to the protocol, if that kept the surface from steering."""

_AMPLE_SNR_PER_POINT = 100
"""Noise costs no user symbol at this SNR, over all antennas, times the constellation's size."""


class Diagnosis:
    """Finds the cause of each stream's losses, if they are large."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._votes: dict[str, Counter[str]] = {"user": Counter(), "ris": Counter()}
        self._bad: Counter[str] = Counter()
        self._unsteered = self._booting = 0
        self._packets_sent = 0.0
        self._command_waiting = False

    def command_arrived(self) -> None:
        """Note that a command has reached the RIS, which may hold it until the next pilots."""
        self._command_waiting = True

    def frame(
        self, sent: Transmission, decoded: Decoded, lost: bool, ris_ber: float, weight: int = 1
    ) -> None:
        """Take a frame, whether the user's payload was ``lost``, and the RIS's BER in it.

        It stands for ``weight`` frames.
        """
        link, active = self._link, sent.reflection.configuration
        booting = link.has_uplink and sent.reflection.states is None
        self._booting += weight * booting
        # The control line is to blame only until a command arrives. Steering needs no hello.
        unsteered = not booting and not active.sequence
        self._command_waiting &= unsteered
        self._unsteered += weight * (unsteered and not self._command_waiting)
        self._packets_sent += weight * (not booting) / active.uplink.frames(link.symbols_per_frame)
        for stream, bad in (("user", lost), ("ris", ris_ber > 0)):
            if bad and self._bad[stream] % _EVERY == 0:
                # A frame counts by the harm that it does, not by its number among the bad ones.
                harm = 1 if stream == "user" else math.ceil(100 * ris_ber)
                self._votes[stream][self._cause(stream, sent, decoded, ris_ber)] += weight * harm
            self._bad[stream] += bad

    def summary(self, figures: dict[str, Any], air_share: float) -> dict[str, str | None]:
        """Return each stream's cause, or None if it lost little.

        Args:
            figures: the rest of the summary.
            air_share: the share of the time in which the user transmitted.
        """
        frames, control, counts = figures["frames"], figures["control"], figures["telemetry"]
        causes: dict[str, str | None] = {"user": None, "ris": None}
        if not frames:
            return causes
        # The base station sends nothing before it has a θ for the RIS.
        waiting = control["sent"] > 0 and self._unsteered > max(frames / 2, 20)
        protocol = "booting" if self._booting > frames / 2 else "control line" if waiting else None
        backlog = figures["user"]["backlog"] or 0
        if figures["user"]["frame_error_rate"] > _MANY_FRAMES:
            measured = self._commonest("user")
            causes["user"] = (protocol or measured) if measured in _WEAK_SIGNAL else measured
        elif backlog > _FEW_WAITING + _MANY_WAITING * (frames + backlog):
            causes["user"] = "overload"
        elif figures["pilot_share"] > _MANY_PILOTS and air_share > 0.9:
            causes["user"] = "pilots"
        if not self._link.has_uplink:
            return causes
        lost_packets = self._packets_sent - figures["ris"]["packets"]
        overflow = sum(own["dropped_by"].get("overflow", 0) for own in counts["sensors"].values())
        late = counts["pending"] + overflow
        is_cut = any(cause in self._votes["ris"] for cause in ("no path", "no surface path"))
        all_lost = not figures["ris"]["packets"] and (is_cut or lost_packets >= _FEW_PACKETS)
        if protocol:
            causes["ris"] = protocol
        elif all_lost or lost_packets > _FEW_PACKETS + _MANY_PACKETS * self._packets_sent:
            causes["ris"] = self._commonest("ris") if self._votes["ris"] else None
        elif late > _FEW_WAITING + _MANY_WAITING * counts["generated"]:
            starved = control["lost"] > control["sent"] / 2
            arriving = "overload" if figures["ris"]["packets"] else None
            causes["ris"] = "control line" if starved else arriving
        return causes

    def _commonest(self, stream: str) -> str:
        return self._votes[stream].most_common(1)[0][0]

    def _cause(self, stream: str, sent: Transmission, decoded: Decoded, ris_ber: float) -> str:
        """A missing path is the cause unless the one that is left fails for another reason."""
        if not sent.signal_power:
            return "no path"
        links, has_surface = sent.links(), self._link.scheme != "none"
        lit = links.user_ris.any(axis=0) & links.ris_bs.any(axis=(0, 1)) & sent.reflection.working
        if stream == "ris" and not lit.any():
            return "no surface path"
        cause = self._reception_fault(stream, sent, decoded, ris_ber)
        if stream == "ris" or cause != "noise" or not has_surface:
            return cause
        if not lit.any():
            return "no surface path"
        return cause if links.direct.any() else "no direct path"

    def _reception_fault(
        self, stream: str, sent: Transmission, decoded: Decoded, ris_ber: float
    ) -> str:
        estimate, noise = decoded.estimate, sent.noise_power
        if estimate is None or not noise:
            return "unknown"
        channel, expected, error = estimate.channel, sent.expected(estimate), math.inf
        if expected is not None:
            residual = estimate.steady(sent.reception.samples) - expected
            error = np.mean(abs(residual) ** 2) / noise - 1
        # Pilots that were drowned leave wrong CSI too, but more power mends that.
        if error > _HARMFUL_TO_USER and sent.signal_power > noise:
            return "stale CSI"
        if stream == "user":
            snr = sent.signal_power / noise * channel.direct.shape[1]
            ample = _AMPLE_SNR_PER_POINT * len(constellation(self._link.modulation).points)
            return "noise" if snr < ample else "unknown"
        link = {"power": estimate.power, "noise": noise}
        together, alone = (_ber(snr(channel, **link)) for snr in (block_snr, lone_block_snr))
        if error > _HARMFUL_TO_RIS and ris_ber > 2 * together and sent.signal_power > noise:
            return "stale CSI"
        return "blocks look alike" if alone < min(together / 10, 1e-3) else "noise"


def _ber(snrs: np.ndarray) -> float:
    return sum(math.erfc(math.sqrt(snr / 2)) / 2 for snr in snrs.tolist()) / len(snrs)
