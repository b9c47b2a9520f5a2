"""Keeps the surface's changes of state within the cyclic prefix."""

from structlog.typing import FilteringBoundLogger

from algorithms.tracking.lateness import ClockFit, sighting
from nodes.base_station.commander import Commander
from nodes.base_station.estimators import Estimate, Estimator
from nodes.protocol.control import ClockCorrection
from nodes.protocol.link import Link
from nodes.protocol.messages import Reception
from nodes.timing import SECOND

_AIM, _SLACK = 1 / 4, 1 / 8
"""Of the prefix: where a correction puts the surface, and how far it may stray from there."""

_HOLD_SECONDS = 20.0
"""The rate is corrected until it would take this long to use up the slack."""

_SURE = 3.0
"""The standard deviations by which the surface must be off before it is moved."""

_LAST_SHARE, _LAST_SLOTS = 1 / 8, 4
"""A correction is sent in this last part of the time between pilots, when most is known."""


class Timekeeper:
    """Reads the surface's lateness from the hop, and corrects its clock over the control channel.

    A surface that does not drift and is within the prefix is left alone. No correction is
    acknowledged or repeated: the hop shows what became of it, and the next one starts from there.

    Args:
        link: what the nodes have agreed on. It has a tracking receiver's pilots.
        commander: sends the corrections.
        estimator: is asked for the noise, and whether it has the channel.
        log: the base station's event log.
    """

    def __init__(
        self, link: Link, commander: Commander, estimator: Estimator, log: FilteringBoundLogger
    ) -> None:
        self._link = link
        self._commander = commander
        self._estimator = estimator
        self._log = log
        self._prefix = link.prefix / link.subcarriers
        self._fit = ClockFit(self._prefix, link.spacing)
        self._sent: ClockCorrection | None = None
        self._session = self._next_slot = 0
        self._is_wanted = False

    def on_frame(self, now: int, reception: Reception, estimate: Estimate | None) -> None:
        """Learn from a frame, and send a correction if one is due.

        Args:
            now: the time in nanoseconds.
            reception: the frame.
            estimate: what it was decoded with, or None if no block hopped.
        """
        link, fit, sent = self._link, self._fit, self._sent
        has_pilots, after_silence = reception.sounding is not None, reception.slot > self._next_slot
        self._next_slot = reception.data_slot + 1
        if sent is not None and has_pilots and sent.activation <= reception.slot:
            step, rate = sent.step / SECOND * link.spacing, sent.rate * link.spacing
            fit.expect(self._seconds(sent.activation), step, rate)
            self._sent = None
        if has_pilots:
            fit.refresh(self._seconds(reception.data_slot))
        if self._session != self._commander.session:  # A new hello may follow a reboot.
            self._session = self._commander.session
            fit.doubt_correction()
        if estimate is None or not self._estimator.locked:
            return
        snr = link.symbols_per_frame * estimate.power / (self._estimator.noise + estimate.error)
        if (seen := sighting(estimate.channel, link.ramp_steps, snr)) is None:
            return
        fit.see(self._seconds(reception.data_slot), seen)
        if self._sent is not None:
            return
        activation = self._commander.arrival_slot(now, ClockCorrection(0, 0, 0))
        is_overdue, correction = has_pilots and self._is_wanted, self._correction(activation)
        self._is_wanted = correction is not None
        if correction and (after_silence or is_overdue or self._is_before_pilots(activation)):
            self._sent, self._is_wanted = correction, False
            self._log.info("clock_correction_sent", **correction.fields)
            self._commander.send(now, correction)

    def _correction(self, activation: int) -> ClockCorrection | None:
        """Return the correction that is needed in the slot ``activation``, if any."""
        fit, spacing, room = self._fit, self._link.spacing, min(self._prefix, 1)
        lateness, doubt = fit.lateness(self._seconds(activation))
        crystal, crystal_doubt = fit.rate(crystal=True, correction=False)
        if fit.drifts:
            steady = _SLACK * room / _HOLD_SECONDS
            is_needed = (
                abs(lateness - _AIM * room) > max(_SLACK * room, _SURE * doubt)
                or abs(fit.rate(crystal=True, correction=True)[0]) > max(steady, crystal_doubt / 2)
                or fit.rate(crystal=False, correction=True)[1] > max(steady, crystal_doubt / 2)
            )
        else:
            is_needed = max(-lateness, lateness - self._prefix) > _SURE * doubt
        if not is_needed:
            return None
        step = round((_AIM * room - lateness) / spacing * SECOND)
        return ClockCorrection(activation, step, round(-crystal / spacing, 12) * fit.drifts)

    def _is_before_pilots(self, activation: int) -> bool:
        link = self._link
        assert link.pilots is not None
        intervals = link.pilots.element_interval, link.pilots.block_interval or 1
        wait = min(-link.clock.start(activation - 1) % interval for interval in intervals)
        return wait <= max(_LAST_SHARE * min(intervals), link.clock.start(_LAST_SLOTS))

    def _seconds(self, slot: int) -> float:
        return self._link.clock.start(slot) / SECOND
