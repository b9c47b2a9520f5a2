"""The scripted events."""

from typing import Annotated, Literal

from pydantic import Field

from scenarios.schema.radio import Level
from scenarios.section import Section
from scenarios.units import Decibels, Duration, Integer, Number, Text

EVENT_KEYS = {
    "block_direct": {"duration": False, "loss": False},
    "control_outage": {"duration": False},
    "reboot": {"duration": False},
    "fail_elements": {"elements": True},
    "power": {"power": False, "total_power": False},
    "alarm": {"sensor": True, "value": True},
}
"""The keys that each event takes, and whether it needs them."""

MAX_EVENTS = 10_000
_REBOOT_TIME = 0.02


class Event(Section):
    """Something that happens at a set time. It acts on each slot that starts while it lasts."""

    at: Duration
    """When."""

    event: Literal["block_direct", "control_outage", "reboot", "fail_elements", "power", "alarm"]
    """What."""

    duration: Duration | None = None
    """How long a blockage, an outage or a reboot lasts. By default for good; a reboot, 20 ms."""

    loss: Decibels | None = Field(None, ge=0)
    """For `block_direct`: how much weaker the direct link gets. By default it vanishes."""

    elements: tuple[Annotated[Integer, Field(ge=0)], ...] | None = None
    """For `fail_elements`: which, counted from 0. They reflect nothing from then on."""

    power: Level | None = None
    """For `power`: the user's new power on each subcarrier."""

    total_power: Level | None = None
    """For `power`: its new whole power instead."""

    sensor: Text | None = None
    """For `alarm`: the sensor's name."""

    value: Number | None = None
    """For `alarm`: the value that it reports."""

    @property
    def length(self) -> float | None:
        """The duration, with a reboot's default. None if the event has no end."""
        return _REBOOT_TIME if self.event == "reboot" and self.duration is None else self.duration
