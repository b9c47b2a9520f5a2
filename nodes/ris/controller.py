"""The RIS controller."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import simpy
from structlog.typing import FilteringBoundLogger

from algorithms.arrays import BitArray
from nodes.node import Node, Port
from nodes.protocol.control import (
    Admit,
    ClockCorrection,
    ClockSetting,
    Command,
    ControlMessage,
    Feedback,
)
from nodes.protocol.link import Link
from nodes.protocol.messages import Illumination, Reflection
from nodes.protocol.packets import Fault, Reading
from nodes.protocol.sounding import resting_surface, surface_pilots
from nodes.ris.outbox import Outbox
from nodes.ris.sensors import Source, sample_time
from nodes.ris.transmitter import Transmitter
from nodes.timing import MICROSECOND, Memory, Moment, Process


@dataclass(frozen=True)
class Sampled:
    """To the monitor: the RIS has queued a reading.

    Attributes:
        reading: the one in question.
        value: the sample, before quantisation.
    """

    reading: Reading
    value: float


@dataclass(frozen=True)
class Released:
    """To the monitor: the RIS no longer holds a reading.

    Attributes:
        reading: the one in question.
        reason: why: ``acknowledged``, ``sent`` (without ARQ), ``overflow``, ``superseded`` or
            ``reboot``.
    """

    reading: Reading
    reason: str


class RisController(Node):
    """Applies the base station's commands, and sends its own data as the blocks' states.

    It takes control messages, and answers each Illumination with a Reflection into ``surface``.
    If it reboots, comes up or loses elements during a frame's pilots, it sends another.

    Args:
        env: the SimPy environment, whose clock counts nanoseconds.
        link: what the nodes have agreed on.
        surface: takes each `Reflection`.
        sources: by the name of each of ``link.sensors``, an iterable of (seconds, value).
        boot_time: the nanoseconds before it first says hello.
        on_failure: what the surface does when the control channel has gone quiet: ``hold`` its θ,
            or ``fallback`` to the default.
        monitor: is told of each reading taken and released, for scoring. It is no radio.
        log: where its events go. None keeps nothing.

    Attributes:
        state: ``booting``, ``attaching`` (saying hello) or ``attached``.
        session: counts the hellos. Like the readings' numbers, it survives a reboot.
        configuration: what the surface is set to.

    >>> from emulator import Emulation
    >>> with Emulation({"ris": {"sensors": [{"name": "t"}]}}) as emulation:
    ...     emulation.ris.record("t", 85.0, alarm=True)
    ...     emulation.run(until="20 ms")
    >>> float(emulation.result.telemetry["value"][0])
    85.0
    """

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        *,
        surface: Port,
        sources: Mapping[str, Source] | None = None,
        boot_time: int = 0,
        on_failure: Literal["hold", "fallback"] = "hold",
        monitor: Port | None = None,
        log: FilteringBoundLogger | None = None,
    ) -> None:
        super().__init__(env, link, log)
        self.state: Literal["booting", "attaching", "attached"] = "booting"
        self.session = 0
        self.configuration = link.default
        self._surface = surface
        self._sources = sources or {}
        self._boot_time = boot_time
        self._on_failure = on_failure
        self._monitor = monitor
        self._outbox = Outbox(link, lambda reading, why: self._tell(Released(reading, why)))
        self._transmitter = Transmitter(link, self._outbox, self.log)
        self._sensors = {sensor.name: index for index, sensor in enumerate(link.sensors)}
        self._sequences = [0] * len(link.sensors)
        self._working = np.ones(link.elements, dtype=bool)
        self._waiting: Command | None = None
        self._clock = ClockSetting()
        self._correction: ClockCorrection | None = None
        self._ready_at = 0
        self._on_air: tuple[Illumination, Reflection] | None = None
        # Frames since the last control message. None until one comes after a boot or a failure.
        self._quiet_frames: int | None = None

    def start(self) -> None:
        super().start()
        self.reboot(self._boot_time)
        for name, source in self._sources.items():
            self.env.process(self._sample(name, source))

    def receive(self, message: object) -> None:
        if isinstance(message, Illumination):
            self._correct_clock(message)
            self._show(message, self.reflect(message))
        elif not isinstance(message, ControlMessage):
            super().receive(message)
        elif self.state != "booting":
            self._quiet_frames = 0
            if isinstance(message, Feedback):
                self._outbox.acknowledge(message)
            elif isinstance(message, ClockCorrection):
                self._correction = message
            else:
                self._consider(message)

    def reflect(self, light: Illumination) -> Reflection:
        """Decide what the surface does during the transmission that starts now.

        Args:
            light: the slot and the pilots of that transmission.
        """
        self._watch_link()
        sounding, waiting = light.sounding, self._waiting
        if waiting and waiting.activation <= light.slot and self.link.may_switch(sounding):
            self._apply(waiting)
        if sounding is None:
            return Reflection(self.configuration, self._working, self._states(light.slot))
        patterns, hops = surface_pilots(self.link, light.slot, sounding, self.configuration)
        if self.state == "booting":
            patterns, hops = resting_surface(self.link, sounding, self.configuration.theta)
        states = self._states(light.slot + sounding.slots)
        return Reflection(self.configuration, self._working, states, patterns, hops)

    def record(self, sensor: str, value: float, *, alarm: bool = False) -> None:
        """Queue a reading that is taken now.

        Args:
            sensor: the sensor's name.
            value: in the sensor's own unit.
            alarm: whether it overtakes all routine readings.
        """
        if (index := self._sensors.get(sensor)) is None:
            known = ", ".join(self._sensors)
            fix = f"Use one of {known}, or add" if known else "The link has none, so add"
            raise ValueError(f"no sensor is called {sensor!r}. {fix} it to the link's sensors")
        steps = self.link.sensors[index].steps(value)
        sampled = self.now - self.now % MICROSECOND
        reading = Reading(index, self._sequences[index], sampled, steps, alarm)
        self._sequences[index] += 1
        self._tell(Sampled(reading, value))
        self._outbox.add(reading)

    @property
    def has_records(self) -> bool:
        """Whether a reading or a fault report is queued or unacknowledged."""
        return len(self._outbox) > 0

    def is_idle(self) -> bool:
        """Tell whether it is attached, and has only filler to send."""
        return self.state == "attached" and not (self.link.has_uplink and self.has_records)

    def look_back(self, losses: int) -> Memory:
        return Memory(frames=self.link.timeout_frames if losses else 0)

    def held_readings(self) -> list[Reading]:
        """Return the readings that are queued or unacknowledged."""
        return self._outbox.readings()

    def reboot(self, duration: int) -> None:
        """Lose the queues, θ and the clock's corrections, and neither receive nor send for a time.

        Sensors go on sampling.

        Args:
            duration: that time, in nanoseconds.
        """
        self.state = "booting"
        self.configuration = self.link.default
        self._waiting = self._correction = self._quiet_frames = None
        self._outbox.clear()
        self._report(np.flatnonzero(~self._working))
        self._ready_at = max(self._ready_at, self.now + duration)
        self._clock = ClockSetting(booted=self._ready_at)
        self.log.info("booting")
        self._amend()
        self.env.process(self._boot())

    def fail_elements(self, elements: Iterable[int]) -> None:
        """Let elements reflect nothing from now on, and report them.

        Args:
            elements: counted from 0.
        """
        working = self._working.copy()
        working[list(elements)] = False
        self._report(np.flatnonzero(working != self._working))
        self._working = working
        if on_air := self._in_pilots():
            self._show(on_air[0], replace(on_air[1], working=working))

    def _show(self, light: Illumination, reflection: Reflection) -> None:
        if reflection.clock != self._clock:
            reflection = replace(reflection, clock=self._clock)
        self._on_air = light, reflection
        self._surface.put(reflection)

    def _in_pilots(self) -> tuple[Illumination, Reflection] | None:
        light = self._on_air[0] if self._on_air else None
        waiting = light is not None and self.link.awaits_data(light.slot, light.sounding, self.now)
        return self._on_air if waiting else None

    def _amend(self) -> None:
        """Decide again for the slots that are left of the frame on the air."""
        if on_air := self._in_pilots():
            self._show(on_air[0], self.reflect(on_air[0]))

    def _boot(self) -> Process:
        yield Moment(self.env, self._ready_at)
        if self.state == "booting" and self.now == self._ready_at:
            self._attach()
            self._amend()

    def _sample(self, name: str, source: Source) -> Process:
        for seconds, value in source:
            yield Moment(self.env, sample_time(seconds))
            self.record(name, value)

    def _attach(self) -> None:
        """Start a new session. A RIS with no uplink cannot say hello, and needs no admission."""
        self._transmitter.abandon()
        if self.link.has_uplink:
            self.state = "attaching"
            self.session += 1
            self.log.info("hello_sent", session=self.session)
        else:
            self.state = "attached"

    def _consider(self, command: Command) -> None:
        """Until it is admitted, it takes θ from any session: its hello may need the beam."""
        sequence = command.configuration.sequence
        newest = self._waiting.configuration if self._waiting else self.configuration
        if self.state == "attached" and command.session != self.session:
            reason = "another session"
        elif sequence <= newest.sequence:
            reason = "repeated" if sequence == newest.sequence else "stale"
        else:
            self._waiting = command
            return
        self.log.info("command_ignored", sequence=sequence, reason=reason)

    def _apply(self, command: Command) -> None:
        self.configuration, self._waiting = command.configuration, None
        admits = isinstance(command, Admit) and command.session == self.session
        if admits and self.state == "attaching":
            self.state = "attached"
            self.log.info("admitted", session=self.session)
        self.log.info("theta_applied", sequence=self.configuration.sequence)

    def _correct_clock(self, light: Illumination) -> None:
        due = self._correction
        if due and due.activation <= light.slot and self.link.may_switch(light.sounding):
            since = self.link.clock.start(due.activation)
            delay = self._clock.delay_at(since) + due.step
            self._clock = replace(self._clock, since=since, delay=delay, rate=due.rate)
            self._correction = None
            self.log.info("clock_corrected", **due.fields)

    def _watch_link(self) -> None:
        """Count one more quiet frame, and act when there have been too many."""
        if self._quiet_frames is None:
            return
        self._quiet_frames += 1
        if self._quiet_frames <= self.link.timeout_frames or self._waiting:
            return
        self._quiet_frames = None
        if self._on_failure == "fallback":
            self.configuration = self.link.default
        if self.state == "attached":
            self.log.info("link_failed", action=self._on_failure)
            self._attach()

    def _states(self, slot: int) -> BitArray | None:
        if self.state == "booting" or not self.link.has_uplink:
            return None
        if self.state == "attaching":
            return self._transmitter.hello(slot, self.session, self.configuration.uplink.blocks)
        return self._transmitter.data(slot, self.session, self.configuration)

    def _report(self, failed: np.ndarray) -> None:
        for run in np.split(failed, np.flatnonzero(np.diff(failed) > 1) + 1):
            if len(run):
                self._outbox.add(Fault(int(run[0]), len(run)))

    def _tell(self, message: Sampled | Released) -> None:
        if self._monitor is not None:
            self._monitor.put(message)
