"""The base station's end of the control channel."""

from structlog.typing import FilteringBoundLogger

from algorithms.arrays import ComplexArray
from nodes.base_station.belief import ConfigurationEstimator
from nodes.node import Port
from nodes.protocol.control import Admit, Command, Configuration, ControlMessage, Feedback
from nodes.protocol.link import Link
from nodes.protocol.packets import DataPacket, Hello
from nodes.protocol.uplink import UplinkFormat
from nodes.timing import Memory

_KEEP_ALIVES = 10
"""How many messages the RIS must miss in a row before it gives the link up."""


class Commander:
    """Sends commands until they are acknowledged, and feedback.

    An answer can come only with a frame, so frames drive the retries, and silence costs nothing.
    At most one command and one feedback wait for the channel, however slow it is.

    Steering does not wait for a hello, which on a weak link can be heard only through the beam.

    Args:
        link: what the nodes have agreed on.
        control: the control channel.
        belief: is told of each command, and says which configuration the samples show.
        log: the base station's event log.

    Attributes:
        session: the RIS's, from its last hello. 0 before the first.
        newest: the last command issued in this session.
    """

    def __init__(
        self, link: Link, control: Port, belief: ConfigurationEstimator, log: FilteringBoundLogger
    ) -> None:
        self.session = 0
        self.newest: Command | None = None
        self._link = link
        self._control = control
        self._belief = belief
        self._log = log
        self._has_listened = not link.has_uplink
        self._admitting = False
        self._sequence = 0
        self._acknowledged = 0
        self._line_free = 0
        self._command_sent_at = 0
        self._feedback_sent_at = 0
        self._feedback_pending = False
        self._frames_since_feedback = 0
        self._due_slot = 0
        self._frames_since_due = 0

    @property
    def is_ready(self) -> bool:
        """Whether the last command has had a frame to show in.

        The first command waits for one frame as well. If that brings a hello, a single message
        both steers and admits the RIS.
        """
        return self._has_listened and (self.newest is None or self._frames_since_due > 0)

    @property
    def is_idle(self) -> bool:
        """Whether the last command is believed to be in force, and needs no acknowledgement."""
        if self.newest is None:
            return True
        wanted = self.newest.configuration
        is_confirmed = wanted.sequence <= self._acknowledged or not self._link.has_uplink
        return is_confirmed and self._belief.believed is wanted

    def round_trip(self, losses: int) -> Memory:
        """Return the longest from wanting a configuration to its acknowledgement.

        An earlier command may be ahead of it, and under tracking each waits for pilots.

        Args:
            losses: how many control messages may be lost in a row.
        """
        link, commands = self._link, 2 + losses
        pilots = link.pilots.block_interval if link.pilots and link.is_tracked else None
        answer = self._belief.believed.uplink.frames(link.symbols_per_frame) * link.has_uplink
        each = link.command_time + link.control_delay + (pilots or 0)
        return Memory(commands * each, commands + answer)

    def longest_quiet(self, losses: int) -> Memory:
        """Return for how much longer the RIS hears nothing if keep-alives are lost.

        Args:
            losses: how many control messages may be lost in a row.
        """
        return Memory(frames=losses * self._link.link_timeout // _KEEP_ALIVES)

    def has_other_theta(self, theta: ComplexArray) -> bool:
        """Tell whether the last command is for another θ.

        Args:
            theta: the reflection coefficients that are wanted, (N,).
        """
        return self.newest is not None and self.newest.configuration.theta is not theta

    def is_in_force(self, now: int) -> bool:
        """Tell whether the samples show the last command, and no repeat of it has yet to leave.

        Args:
            now: the time in nanoseconds.
        """
        wanted = self.newest and self.newest.configuration
        return self._belief.believed is wanted and not self.is_sending(now)

    def is_sending(self, now: int) -> bool:
        """Tell whether the last command has yet to leave in full.

        Args:
            now: the time in nanoseconds.
        """
        return now < self._command_sent_at

    def on_frame(self, slot: int, *, may_switch: bool) -> None:
        """Count a frame that was received.

        Args:
            slot: in which it started.
            may_switch: whether a command may have taken effect in it.
        """
        self._has_listened = True
        self._frames_since_feedback += 1
        self._frames_since_due += slot >= self._due_slot and (
            may_switch or self._frames_since_due > 0
        )

    def on_packet(self, packet: Hello | DataPacket) -> None:
        """Take a hello, or the acknowledgement in a data packet.

        Args:
            packet: from the RIS, with its CRC right.
        """
        if packet.session > self.session:
            self.session, self.newest, self._admitting = packet.session, None, True
        if isinstance(packet, Hello):
            return
        self._feedback_pending |= bool(packet.records)
        if packet.session == self.session and packet.active > self._acknowledged:
            self._admitting, self._acknowledged = False, packet.active
            self._belief.acknowledge(packet.active)
            self._log.info("theta_acknowledged", sequence=packet.active)

    def configure(self, now: int, theta: ComplexArray, uplink: UplinkFormat) -> None:
        """Issue or repeat a command, if the RIS is not yet set as it should be.

        Args:
            now: the time in nanoseconds.
            theta: the reflection coefficients that it should have, (N,).
            uplink: the format that it should send in.
        """
        newest = self.newest
        if newest is None:
            if self._admitting or theta is not self._link.default.theta:
                self._issue(now, theta, uplink)
        elif theta is not newest.configuration.theta or uplink != newest.configuration.uplink:
            self._issue(now, theta, uplink)
        elif self._needs_retry(newest.configuration):
            self._log.info("command_retried", sequence=newest.configuration.sequence)
            self._send_command(now, newest)

    def send_feedback(self, now: int, feedback: Feedback) -> None:
        """Send feedback if records have come, or if the RIS needs a keep-alive.

        Args:
            now: the time in nanoseconds.
            feedback: the acknowledgement of all that has arrived.
        """
        idle = self._frames_since_feedback >= self._link.link_timeout // _KEEP_ALIVES
        in_touch = self._sequence > 0 or not self._link.has_uplink
        if in_touch and (self._feedback_pending or idle) and now >= self._feedback_sent_at:
            self._feedback_sent_at = self.send(now, feedback)
            self._feedback_pending, self._frames_since_feedback = False, 0

    def _needs_retry(self, configuration: Configuration) -> bool:
        """Tell whether the samples show another θ, or the acknowledgement is overdue."""
        if self._belief.believed is not configuration:
            return True
        if configuration.sequence <= self._acknowledged:
            return False
        ack_timeout = 2 * configuration.uplink.frames(self._link.symbols_per_frame)
        return self._link.has_uplink and self._frames_since_due >= ack_timeout

    def _issue(self, now: int, theta: ComplexArray, uplink: UplinkFormat) -> None:
        self._sequence += 1
        kind = Admit if self._admitting else Command
        configuration = Configuration(self._sequence, theta, uplink)
        activation = self.arrival_slot(now, kind(self.session, 0, configuration))
        self.newest = kind(self.session, activation, configuration)
        self._send_command(now, self.newest)

    def _send_command(self, now: int, command: Command) -> None:
        self._due_slot, self._frames_since_due = self.arrival_slot(now, command), 0
        self._belief.expect(command.configuration, self._due_slot)
        self._command_sent_at = self.send(now, command)

    def arrival_slot(self, now: int, message: ControlMessage) -> int:
        """Return the first slot by whose start a message has surely arrived, unless it is lost.

        Args:
            now: when it is sent, in nanoseconds.
            message: the one in question.
        """
        return self._link.clock.first_slot(
            self._transmission_end(now, message) + self._link.control_delay
        )

    def _transmission_end(self, now: int, message: ControlMessage) -> int:
        """Return when ``message`` will have left, if it is sent now."""
        bits = message.size(self._link.command_phase_bits)
        return max(now, self._line_free) + self._link.control_time(bits)

    def send(self, now: int, message: ControlMessage) -> int:
        """Send a message once, and return when it will have left, in nanoseconds.

        Args:
            now: the time in nanoseconds.
            message: the one in question.
        """
        self._line_free = self._transmission_end(now, message)
        self._control.put(message)
        return self._line_free
