"""About how long a run will take, and how much it will write, before it starts.

The costs below are fitted to whole runs on one desktop core by ``python -m benchmarks forecast``.
They hold for the built-in parts on a link that mostly decodes.
"""

import math
from dataclasses import replace
from itertools import groupby
from operator import mul
from typing import NamedTuple

from algorithms.modulation import constellation
from emulator.assembly.air_time import first_frames, user_traffic
from emulator.assembly.plan import RunPlan, built_in_policy
from nodes.timing import SECOND
from scenarios.checks.pairs import fast_forward_problems
from scenarios.inputs import sample_rate, sensor_log
from scenarios.schema.scenario import Scenario
from scenarios.units import nanoseconds

LONG_SECONDS, LARGE_BYTES = 600, 1e9
"""From either of these on, a run is worth a warning."""

_FRAME_BYTES, _READING_BYTES, _PHASE_BYTES, _TRACE_BYTES, _REPORT_BYTES = 440, 170, 8, 700, 1.5e6


class Work(NamedTuple):
    """What a run does, or the seconds that one unit of each takes.

    S is the symbols in a frame, and Q the points of the constellation.

    Attributes:
        frames: those that are emulated.
        block_samples: S·K·M·(B + 1), summed over the frames.
        points: S·K·Q, for constellations above QPSK.
        tracked: the square of the number of responses that a tracker follows, for each frame.
        moving: like ``block_samples``, for the frames over a channel that fades continuously.
        element_samples: S·K·M·N for each slot that is computed element by element.
        optimizations: those of θ, and ``cascades`` K·M·N for each of them.
        searched: S·(K + 200)², for the frames whose hops have harmonics.
    """

    frames: float
    block_samples: float
    points: float
    tracked: float
    moving: float
    element_samples: float
    optimizations: float
    cascades: float
    searched: float


COSTS = Work(6e-4, 7e-9, 3e-8, 9e-6, 6e-9, 1.5e-8, 3.5e-3, 8e-8, 4e-9)


class Forecast(NamedTuple):
    """The ``seconds`` of wall time after the start-up, the ``bytes`` on disk, and the work."""

    seconds: float
    bytes: float
    work: Work

    @property
    def is_large(self) -> bool:
        return self.seconds > LONG_SECONDS or self.bytes > LARGE_BYTES


def forecast(plan: RunPlan) -> Forecast:
    """Return what one run is likely to cost."""
    scenario, link = plan.scenario, plan.link
    air, output = plan.air_time, scenario.output
    duration = min(
        nanoseconds(scenario.duration) if scenario.duration else math.inf,
        (scenario.frames or math.inf) * air.frame_time,
    )
    readings = _readings(scenario, duration / SECOND)
    emulated, stretches = _emulated(plan, duration, readings)
    frames = emulated / air.frame_time

    played = first_frames(scenario, link, user_traffic(scenario))
    starts = [link.clock.start(frame.start) for frame in played]

    def ticks(period: int) -> list[int]:
        """Return the start of the first frame in each ``period`` that has any."""
        return [next(group) for _, group in groupby(starts, lambda start: start // period)]

    def as_often_as(times: list[int]) -> float:
        """Count what happens at these ``times`` of the frames played, and after each pause."""
        return min(frames, stretches + frames * len(times) / len(starts))

    csi_times = ticks(plan.csi_period)
    long = link.sounding(per_element=True)
    pilot_slots = frames * plan.pilot_share / (1 - plan.pilot_share)
    pilot_slots += stretches * (long.slots if long else 0)
    optimizations = as_often_as(_optimizations(scenario, csi_times)) * (link.scheme != "none")
    moves, points = plan.propagation.is_continuous, len(constellation(link.modulation).points)
    has_harmonics = link.scheme == "frm" and plan.hardware.has_harmonics
    by_element = pilot_slots + frames * scenario.channel.waveform
    antennas = scenario.bs.antennas
    samples = link.symbols_per_frame * link.subcarriers * antennas
    block_samples = frames * samples * (1 + link.has_uplink * link.uplink.blocks)
    is_short = link.pilots is not None and link.pilots.is_short(link.subcarriers)
    followed = link.has_uplink * link.uplink.blocks * (1 if is_short else 2)
    work = Work(
        frames=frames,
        block_samples=block_samples,
        points=frames * samples / antennas * points * (points > 4),
        tracked=frames * (1 + followed) ** 2 * link.is_tracked,
        moving=block_samples * moves,
        element_samples=by_element * samples * link.elements,
        optimizations=optimizations,
        cascades=optimizations * link.subcarriers * antennas * link.elements,
        searched=frames * has_harmonics * link.symbols_per_frame * (link.subcarriers + 200) ** 2,
    )
    channels = frames if moves else as_often_as(ticks(plan.coherence_time))
    channel_values = link.subcarriers * (antennas + link.elements + antennas * link.elements)
    size = (
        _REPORT_BYTES
        + frames * (_FRAME_BYTES + output.trace * _TRACE_BYTES)
        + readings * _READING_BYTES
        + optimizations * link.elements * _PHASE_BYTES
        + output.sigmf * (frames + pilot_slots) * samples * 8 * (1 + link.prefix / link.subcarriers)
        + output.channels * channels * channel_values * 16
    )
    return Forecast(sum(map(mul, work, COSTS)), size, work)


def size_warning(plan: RunPlan) -> str | None:
    """Return what to do about a run that is long or large, or None for any other."""
    scenario, whole = plan.scenario, forecast(plan)
    if not whole.is_large:
        return None
    start = f"This run will take {describe(whole)}."
    duration = scenario.duration or whole.work.frames * plan.air_time.frame_time / SECOND
    sampled = scenario.model_copy(update={"fast_forward": True, "duration": duration})
    saving = forecast(replace(plan, scenario=sampled))
    if scenario.fast_forward or saving.seconds > whole.seconds / 2:
        fewer = ", or take fewer readings" * bool(scenario.ris.sensors and plan.link.has_uplink)
        return (
            f"{start} fast_forward can skip little more of it, as each reading and event needs its "
            f"own warm-up. Shorten the run{fewer}."
        )
    unfit = [problem.message for problem in fast_forward_problems(sampled)]
    return (
        f"{start} With fast_forward: true{'' if scenario.duration else ' and a duration'} it would "
        f"take {describe(saving)}.{''.join(f' But {text}.' for text in unfit)}"
    )


def describe(cost: Forecast) -> str:
    """Return the time and the space to two figures, which is more than their accuracy.

    >>> describe(Forecast(5500, 2.34e9, COSTS))
    'about 92 min and 2.3 GB'
    """
    time = _in_units(max(cost.seconds, 1), {"days": 2 * 86_400, "h": 7200, "min": 120, "s": 2}, 2)
    size = _in_units(cost.bytes, {"TB": 1e12, "GB": 1e9, "MB": 1e6}, 1)
    return f"about {time} and {size}"


def _in_units(value: float, starts: dict[str, float], least: float) -> str:
    """Each unit is used from ``least`` of it on, and ``starts`` holds that amount."""
    unit = next((unit for unit, start in starts.items() if value >= start), list(starts)[-1])
    return f"{float(f'{value * least / starts[unit]:.2g}'):,.15g} {unit}"


def _readings(scenario: Scenario, seconds: float) -> float:
    return sum(
        min(1 + seconds * sample_rate(s), len(sensor_log(s).times) if s.file else math.inf)
        for s in scenario.ris.sensors
    )


def _optimizations(scenario: Scenario, csi_times: list[int]) -> list[int]:
    """Return those of the ``csi_times`` that lead to one. Some policies cannot rule any out."""
    next_due, due, times = getattr(built_in_policy(scenario), "next_due", None), 0, []
    for time in csi_times:
        if time >= due:
            times.append(time)
            due = next_due(time) if next_due else 0
    return times


def _emulated(plan: RunPlan, duration: float, readings: float) -> tuple[float, float]:
    """Return the nanoseconds that are emulated, and the number of pauses between them."""
    scenario = plan.scenario
    if not scenario.fast_forward:
        return duration, 0
    from emulator.assembly.network import Network  # Its nodes import numba, which is slow.

    warm_up = Network(plan).warm_up
    if warm_up is None or not (windows := warm_up.window_count(scenario.sampling.windows)):
        return duration, 0
    demands, events = readings * plan.link.has_uplink, 1 + 2 * len(scenario.timeline)
    time = (
        windows * (warm_up.cost() + warm_up.lead())
        + demands * (warm_up.cost() + 3 * warm_up.packet())
        + events * (warm_up.cost() + warm_up.settling() * warm_up.frame_time)
        + warm_up.followed * (warm_up.usual_visit() + warm_up.visit()) // 2
    )
    pauses = windows + demands + events + warm_up.followed
    return (time, pauses) if time < duration else (duration, 0)
