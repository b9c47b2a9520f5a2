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
    """Return the use of the air by the `first_frames`."""
    frames = first_frames(scenario, link, traffic)
    time = link.clock.start(frames[-1].stop)
    if len(frames) < _most_frames(scenario):  # The duration has ended them, perhaps in silence.
        time = max(time, nanoseconds(scenario.duration or 0))
    return AirTime(1 - len(frames) / sum(map(len, frames)), time / len(frames))


def first_frames(scenario: Scenario, link: Link, traffic: Traffic) -> list[range]:
    """Return the slots of each frame that ends within the run, or else of the first."""
    schedule, frames, free = Schedule(link, traffic), list[range](), 0
    duration = nanoseconds(scenario.duration) if scenario.duration else math.inf
    for _ in range(_most_frames(scenario)):
        slot = schedule.next_slot(free)
        sounding = schedule.send(slot)
        free = slot + 1 + (sounding.slots if sounding else 0)
        if frames and link.clock.start(free) > duration:
            break
        frames.append(range(slot, free))
    return frames


def _most_frames(scenario: Scenario) -> int:
    return min(scenario.frames or _MOST_FRAMES, _MOST_FRAMES)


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
