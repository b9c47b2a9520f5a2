"""Plays a scenario's scripted events."""

import math
from collections.abc import Callable

import simpy
from structlog.typing import FilteringBoundLogger

from emulator.medium.control import ControlChannel
from emulator.medium.radio import Radio
from emulator.scoring.observer import Measured, Observer
from nodes.protocol.link import Link
from nodes.ris.controller import RisController
from nodes.timing import Moment, Process, Turn
from nodes.user import User
from scenarios.schema.timeline import Event
from scenarios.units import nanoseconds


class EventPlayer:
    """Acts on the nodes and channels from outside. Blockages and outages may overlap.

    Args:
        power_of: gives the watts on each subcarrier that a ``power`` event sets.
    """

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        *,
        user: User,
        ris: RisController,
        radio: Radio,
        control: ControlChannel,
        observer: Observer,
        power_of: Callable[[Event], float],
        log: FilteringBoundLogger,
    ) -> None:
        self._env = env
        self._link = link
        self._user = user
        self._ris = ris
        self._radio = radio
        self._control = control
        self._observer = observer
        self._power_of = power_of
        self._log = log
        self._blockages: list[float] = []
        self._count = 0

    def add(self, event: Event) -> None:
        """Let ``event`` happen at its time."""
        self._env.process(self._play(self._count, event))
        self._count += 1

    def _play(self, index: int, event: Event) -> Process:
        """Wait for ``event``, let it happen, and end it after its duration."""
        start = nanoseconds(event.at)
        end = None if event.length is None else start + nanoseconds(event.length)
        yield Moment(self._env, start, Turn.TIMELINE)
        self._log.info("event_started", index=index, kind=event.event)
        if event.event != "alarm":
            self._observer.recovery.fault(event.event, start, end)
        undo = self._begin(event, (end or start) - start)
        if end is not None:
            yield Moment(self._env, end, Turn.TIMELINE)
            # Events that start now go first, however late they were added to the timeline.
            yield Moment(self._env, end, Turn.TIMELINE)
            self._log.info("event_ended", index=index, kind=event.event)
            if undo is not None:
                undo()

    def _begin(self, event: Event, duration: int) -> Callable[[], None] | None:
        """Let ``event`` happen, and return how to end it if that takes doing."""
        match event:
            case Event(event="block_direct"):
                gain = 0.0 if event.loss is None else 10 ** (-event.loss / 20)
                self._block(self._blockages.append, gain)
                return lambda: self._block(self._blockages.remove, gain)
            case Event(event="control_outage"):
                self._cut_control(1)
                return lambda: self._cut_control(-1)
            case Event(event="reboot"):
                self._ris.reboot(duration)
            case Event(elements=tuple(elements)):
                self._ris.fail_elements(elements)
            case Event(event="power"):
                self._user.power = self._power_of(event)
            case Event(sensor=str(sensor), value=float(value)):
                names = [known.name for known in self._link.sensors]
                self._observer.put(Measured(names.index(sensor), value))
                self._ris.record(sensor, value, alarm=True)
        return None

    def _block(self, change: Callable[[float], None], gain: float) -> None:
        change(gain)
        self._radio.direct_gain = math.prod(self._blockages)

    def _cut_control(self, change: int) -> None:
        self._control.outages += change
