"""How a run will use the air, from playing the user's own schedule with no signals."""

import math
from typing import NamedTuple

from nodes.protocol.link import Link
from nodes.user import OnOff, Periodic, Poisson, Saturated, Schedule, Traffic
from scenarios.schema.scenario import Scenario
from scenarios.streams import generator
from scenarios.units import nanoseconds

_MOST_FRAMES = 50_000
"""The first so many frames stand for a longer run."""


class AirTime(NamedTuple):
    """Means over the frames of a run.

    Attributes:
        pilot_share: the pilots' share of the time in which the user transmits.
        frame_time: the nanoseconds from one frame to the next, with pilots and silences.
    """

    pilot_share: float
    frame_time: float


def air_time(scenario: Scenario, link: Link, traffic: Traffic) -> AirTime:
    """Return the use of the air by the frames that end within the run, or else by the first."""
    schedule, clock = Schedule(link, traffic), link.clock
    duration = nanoseconds(scenario.duration) if scenario.duration else math.inf
    frames = slots = free = time = 0
    while frames < min(scenario.frames or math.inf, _MOST_FRAMES):
        slot = schedule.next_slot(free)
        sounding = schedule.send(slot)
        length = 1 + (sounding.slots if sounding else 0)
        free = slot + length
        if frames and clock.start(free) > duration:
            time = max(time, int(duration))
            break
        frames, slots, time = frames + 1, slots + length, clock.start(free)
    return AirTime(1 - frames / slots, time / frames)


def user_traffic(scenario: Scenario) -> Traffic:
    """Return the user's source of frames.

    Args:
        scenario: a checked one.
    """
    settings, rng = scenario.user.traffic, generator(scenario.seed, "traffic")
    match settings.model:
        case "saturated":
            return Saturated()
        case "periodic":
            return Periodic(nanoseconds(settings.interval))
        case "poisson":
            return Poisson(nanoseconds(settings.interval), rng)
        case "on_off":
            on, off = nanoseconds(settings.on_time), nanoseconds(settings.off_time)
            return OnOff(on, off, rng if settings.random else None)
