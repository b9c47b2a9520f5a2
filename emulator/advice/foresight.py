"""Warnings before a run: what will run, but may not be what was meant."""

import math
from collections.abc import Iterator
from dataclasses import replace

from emulator.advice.budget import physical_channel, shortfall, steady_air_time, user_load
from emulator.advice.changes import Change, offer, setting
from emulator.advice.remedies import (
    TRACK,
    TRACKED_CYCLES,
    fewer_frames,
    fewer_pilots,
    fewer_readings,
    finer_ramp,
    has_harmonic_floor,
    misses_redraws,
    outruns_phase_loop,
    pilots_outlast_fading,
    steadier_phase,
    wider_spacing,
)
from emulator.advice.site import site_warnings
from emulator.assembly.plan import RunPlan
from nodes.timing import SECOND
from scenarios.checks.pairs import idle_keys
from scenarios.clocks import phase_step
from scenarios.inputs import channel_set, sample_rate, sensor_log
from scenarios.plugins import OWN_CHANNEL
from scenarios.schema.scenario import Scenario
from scenarios.units import format_count, format_quantity, nanoseconds

_STALE_CYCLES = 0.1
"""Doppler cycles after which CSI has an error of about -7 dB."""

_NOTABLE_INTERFERENCE = 0.01
_MOST_PILOTS = 0.5
_FULL_LOAD = 1.001


def warnings(plan: RunPlan) -> list[str]:
    """Return, in plain words, what will run but may not be what was meant."""
    scenario = plan.scenario
    found = [
        *idle_keys(scenario),
        *_traffic_warnings(plan),
        *_sensor_warnings(plan),
        *_motion_warnings(plan),
        *_phase_noise_warnings(scenario),
        *_pilot_warnings(plan),
        *_floor_warnings(plan),
        *_control_warnings(plan),
        *_hardware_warnings(scenario),
        *_timeline_warnings(plan),
    ]
    if scenario.channel.model == "file":
        found += channel_set(scenario).warnings
    if channel := physical_channel(scenario):
        found += site_warnings(plan, channel)
    return [text.rstrip() for text in found]


def _traffic_warnings(plan: RunPlan) -> Iterator[str]:
    if (load := user_load(plan)) > _FULL_LOAD:
        yield (
            f"The user offers {load:.3g} times the frames that fit into the air time, so they "
            f"wait ever longer. {fewer_frames(plan)}"
        )


def _sensor_warnings(plan: RunPlan) -> Iterator[str]:
    sensors = plan.scenario.ris.sensors
    offered = sum(map(sample_rate, sensors))
    # Adaptation depends on the channel, and only the run has one from Python.
    is_known = not (plan.scenario.ris.adaptive and plan.scenario.channel.model == OWN_CHANNEL)
    if is_known and (carried := shortfall(plan, offered)) is not None:
        yield (
            f"The sensors outrun the link: they make {format_count(offered)} readings a second "
            f"({max(sensors, key=sample_rate).name} the most), and it carries about "
            f"{format_count(carried)}. Readings will queue and may be dropped. "
            f"{fewer_readings(plan)}"
        )
    for sensor in sensors:
        if sensor.file is not None:
            yield from (f"{sensor.name}: {text}" for text in sensor_log(sensor).warnings)


def _motion_warnings(plan: RunPlan) -> Iterator[str]:
    scenario, link = plan.scenario, plan.link
    bs, shift, slot = scenario.bs, plan.propagation.doppler, link.clock.slot_seconds
    at_doppler = f"at a Doppler of {format_quantity(shift, 'Hz')}"
    age = plan.csi_interval / SECOND
    if bs.csi == "estimated":
        age = min(age, bs.block_pilot_interval or math.inf)
    if shift * slot > TRACKED_CYCLES:
        yield (
            f"A frame lasts {format_quantity(slot, 's')}, and {at_doppler} the scatter changes "
            "within it by more than the receiver can follow. "
            f"{offer(scenario, wider_spacing(scenario))}"
        )
    elif bs.csi != "tracked" and shift * age > _STALE_CYCLES:
        fresh = format_quantity(_STALE_CYCLES / shift, "s")
        often = Change(f"set bs.csi_interval to {fresh} or less", {"bs.csi_interval": fresh})
        fix = offer(scenario, TRACK, often if bs.csi == "perfect" else None)
        yield (
            f"CSI is taken every {format_quantity(age, 's')}, but {at_doppler} it is stale after "
            f"{fresh}.{fix and f' Unless ageing is what you study, {fix[0].lower()}{fix[1:]}'}"
        )
    if (leak := (math.pi * shift / link.spacing) ** 2 / 6) > _NOTABLE_INTERFERENCE:
        yield (
            f"The subcarriers interfere {at_doppler}, {-10 * math.log10(min(leak, 1)):.1f} dB "
            f"below the signal at any power. {offer(scenario, wider_spacing(scenario))}"
        )
    if shift and scenario.output.channels:
        yield (
            "channels.npz holds the channel at each frame's start, so a replay leaves out how it "
            "changes within a frame."
        )
    if misses_redraws(plan):
        coherence = format_quantity(scenario.channel.coherence_time, "s")
        yield (
            f"bs.csi_interval does not divide the coherence time, {coherence}, so frames meet new "
            f"fading with the CSI of the old. Set it to {coherence}, or a whole fraction of it."
        )


def _phase_noise_warnings(scenario: Scenario) -> Iterator[str]:
    if outruns_phase_loop(scenario):
        degrees = math.degrees(math.sqrt(phase_step(scenario)))
        yield (
            f"The phase noise turns a symbol by {degrees:.0f}° RMS against the one before it, "
            f"which is more than the receiver can follow under {scenario.user.modulation}. "
            f"{steadier_phase(scenario)}"
        )


def _pilot_warnings(plan: RunPlan) -> Iterator[str]:
    link = plan.link
    if (sounding := link.sounding(per_element=True)) is None:
        return
    length, coherence = sounding.slots * link.clock.slot_seconds, plan.coherence_time / SECOND
    if plan.propagation.is_redrawn and pilots_outlast_fading(plan):
        yield (
            f"The pilots last {format_quantity(length, 's')}, but the fading only "
            f"{format_quantity(coherence, 's')}, so every estimate is wrong at any power. "
            f"{fewer_pilots(plan)}"
        )
    elif (share := plan.pilot_share) > _MOST_PILOTS and _displaced_share(plan) > _MOST_PILOTS:
        yield f"Pilots take {share:.0%} of the air time. {fewer_pilots(plan)}"


def _displaced_share(plan: RunPlan) -> float:
    """Return the share of frames that pilots cost in the long run. Those in silences cost none."""
    without = replace(plan, link=replace(plan.link, pilots=None))
    return 1 - steady_air_time(without).frame_time / steady_air_time(plan).frame_time


def _floor_warnings(plan: RunPlan) -> Iterator[str]:
    scenario = plan.scenario
    if has_harmonic_floor(plan) and plan.link.is_tracked:
        yield (
            "In a channel this long, the tracker knows only a part of the ramp's harmonics, and "
            f"the rest counts as noise at any power. {finer_ramp(scenario)}"
        )
    elif has_harmonic_floor(plan) and scenario.bs.block_pilot_interval:
        remove = Change("remove bs.block_pilot_interval", {"bs.block_pilot_interval": None})
        yield (
            "In a channel this long, the ramp's harmonics leave an error in what block pilots "
            "measure of the hop, at any power. Pilots per element have no such floor. "
            f"{offer(scenario, remove)}"
        )


def _control_warnings(plan: RunPlan) -> Iterator[str]:
    link = plan.link
    if link.scheme == "none":
        return
    takes = (
        f"A command takes {format_quantity(link.command_time / SECOND, 's')} on the control line"
    )
    coarser = ", or set ris.phase_bits" if link.phase_bits is None else ""
    if not plan.propagation.is_continuous and link.command_time > plan.coherence_time:
        yield f"{takes}, so the fading is new before θ arrives. Raise control.bit_rate{coarser}."
    if link.timeout_frames > link.link_timeout:
        yield f"{takes}, so the RIS waits {link.timeout_frames:,} frames, beyond control.timeout."


def _hardware_warnings(scenario: Scenario) -> Iterator[str]:
    optimizer, ris = scenario.bs.optimizer, scenario.ris
    phases = 2 ** (ris.phase_bits or 0)
    if scenario.scheme == "frm" and phases > 1 and (not ris.ramp_steps or phases % ris.ramp_steps):
        ramp = f"a ramp of {ris.ramp_steps:,} steps" if ris.ramp_steps else "a smooth ramp"
        yield (
            f"The ramp is finer than the surface's phases: ris.phase_bits gives {phases:,}, and "
            f"{ramp} needs others, so no such surface could hop like this. "
            f"{offer(scenario, setting('ris.ramp_steps', phases))}"
        )
    if ris.min_amplitude < 1 and optimizer in ("rao", "ao") and scenario.scheme != "none":
        yield (
            f"{optimizer} takes every amplitude for 1, whatever ris.min_amplitude is. "
            "Set bs.optimizer to lbfgs, which allows for it."
        )


def _timeline_warnings(plan: RunPlan) -> Iterator[str]:
    clock = plan.link.clock
    for event in plan.scenario.timeline:
        if event.event == "block_direct" and event.duration is not None:
            start = nanoseconds(event.at)
            if clock.first_slot(start) == clock.first_slot(start + nanoseconds(event.duration)):
                yield (
                    f"The block_direct at {format_quantity(event.at, 's')} has no effect, as no "
                    "slot starts while it lasts. Lengthen it to at least a slot, "
                    f"{format_quantity(clock.slot_seconds, 's')}."
                )
