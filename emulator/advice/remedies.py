"""What to change for each cause of a poor link. Each is a sentence, or empty if nothing helps."""

from collections.abc import Iterator

from algorithms.modulation import tolerated_turn
from emulator.advice.budget import is_air_full, physical_channel, steady_air_time, user_load
from emulator.advice.changes import Change, offer, scaled, setting
from emulator.advice.site import better_direction, ends_behind
from emulator.assembly.plan import RunPlan, resolve
from nodes.timing import SECOND
from scenarios.clocks import phase_step
from scenarios.schema.scenario import Scenario
from scenarios.units import format_quantity

TRACKED_CYCLES = 0.1
"""Doppler cycles in a frame from which on the tracking receiver loses the scatter."""

TRACK = setting("bs.csi", "tracked")
_ADAPT = setting("ris.adaptive", True)
_IN_FILE = "Check which links are read from the channel file, and that they hold a path."
_FEW_PILOTS, _NOTABLE_GAIN = 0.4, 1.1
_FOLLOWED_STEP = 0.033
"""The variance of a symbol's phase step that is followed, for each radian that decisions allow."""

_COARSE_STEPS = 16
"""With more steps, the harmonics have at most about 1% of the hop's power."""

_QUIET_SNR_DB = 20
"""Above this SNR, a tracker's error comes from the motion rather than from the noise."""


def misses_redraws(plan: RunPlan) -> bool:
    """Tell whether the fading is drawn anew in blocks, and CSI is not taken at each one's start."""
    interval = plan.csi_interval
    out_of_step = plan.coherence_time % interval != 0
    return plan.propagation.is_redrawn and out_of_step and interval > 2 * plan.link.clock.start(1)


def pilots_outlast_fading(plan: RunPlan) -> bool:
    """Tell whether per-element pilots and one frame take longer than a block of the fading."""
    sounding = plan.link.sounding(per_element=True)
    if sounding is None or plan.propagation.is_continuous:
        return False
    return plan.link.clock.start(1 + sounding.slots) > plan.coherence_time


def has_harmonic_floor(plan: RunPlan) -> bool:
    """Tell whether the channel is so long that block sums do not give a coarse ramp's harmonics."""
    link, pilots = plan.link, plan.link.pilots
    is_long = pilots is not None and not pilots.is_short(link.subcarriers)
    return is_long and link.scheme == "frm" and 0 < (link.ramp_steps or 0) <= _COARSE_STEPS


def finer_ramp(scenario: Scenario) -> str:
    """Return how to weaken the ramp's harmonics."""
    ris, bits = scenario.ris, _COARSE_STEPS.bit_length()
    if ris.phase_bits is None or ris.phase_bits >= bits:
        return offer(scenario, Change("raise ris.ramp_steps", {"ris.ramp_steps": 2**bits}))
    both = {"ris.ramp_steps": 2**bits, "ris.phase_bits": bits}
    return offer(scenario, Change("raise ris.ramp_steps and ris.phase_bits", both))


def wider_spacing(scenario: Scenario) -> Change | None:
    """Return the change that shortens a frame. A file's channel belongs to its own spacing."""
    is_file = scenario.channel.model == "file"
    return None if is_file else scaled(scenario, "raise", "ofdm.spacing", 2)


def outruns_phase_loop(scenario: Scenario) -> bool:
    """Tell whether the phase noise is too strong for the receiver to follow."""
    return phase_step(scenario) > _FOLLOWED_STEP * tolerated_turn(scenario.user.modulation)


def steadier_phase(scenario: Scenario) -> str:
    """Return how to make the phase noise easier to follow."""
    user, wider = scenario.user, wider_spacing(scenario)
    changed = wider.applied(scenario) if wider else None
    shorter = changed is not None and phase_step(changed) < 0.75 * phase_step(scenario)
    return offer(
        scenario,
        wider if shorter else None,
        setting("user.modulation", "qpsk") if "qam" in user.modulation else None,
        None
        if user.phase_noise == "tr38803"
        else scaled(scenario, "lower", "user.phase_noise", 0.5),
    )


def more_power(scenario: Scenario, stream: str) -> str:
    """Return how to get ``stream``, which is ``user`` or ``ris``, above the noise."""
    power = Change("raise the user's power", {"user.power": f"{2 * scenario.power} W"})
    return offer(scenario, power, _ADAPT if stream == "ris" else None)


def fewer_blocks(scenario: Scenario) -> str:
    """Return how to make the blocks easier to tell apart."""
    return offer(scenario, scaled(scenario, "lower", "ris.blocks", 0.5), _ADAPT)


def fewer_pilots(plan: RunPlan) -> str:
    """Return the least drastic changes that leave more air time for data, by trying them."""
    scenario, share = plan.scenario, steady_air_time(plan).pilot_share
    if share < _FEW_PILOTS and not pilots_outlast_fading(plan):
        return "The first ones fill much of so short a run. Run longer."

    def helps(change: Change | None) -> bool:
        changed = change.applied(scenario) if change else None
        left = 1 - steady_air_time(resolve(changed)).pilot_share if changed else 0
        return left > _NOTABLE_GAIN * (1 - share)

    found = (offer(scenario, *filter(helps, group)) for group in _pilot_changes(plan))
    return next(filter(None, found), "")


def _pilot_changes(plan: RunPlan) -> Iterator[list[Change | None]]:
    scenario = plan.scenario
    yield [Change("lower bs.pilot_repeats", {"bs.pilot_repeats": 1})]
    yield [Change("lengthen bs.block_pilot_interval", {"bs.block_pilot_interval": 1})] * bool(
        scenario.bs.block_pilot_interval
    )
    # Only a tracker that follows the fading does without new pilots for longer than that lasts.
    follows = plan.link.is_tracked and plan.propagation.is_continuous
    longest = max(plan.coherence_time, 8 * plan.csi_interval * follows)
    if scenario.bs.csi_interval and plan.csi_interval < longest:
        yield [Change("lengthen bs.csi_interval", {"bs.csi_interval": longest / SECOND})]
    fewer = {"ris.elements": max(scenario.ris.elements // 2, scenario.ris.blocks)}
    yield [Change("lower ris.elements", fewer), wider_spacing(scenario)]
    yield [scaled(scenario, "lengthen", "channel.coherence_time", 8)]


def fewer_readings(plan: RunPlan) -> str:
    """Return how to fit the readings into the link."""
    more = "" if is_air_full(plan) else ", or let the user send more"
    return f"Sample less often{more}."


def fewer_frames(plan: RunPlan) -> str:
    """Return how to fit the user's traffic into the air time."""
    scenario, least = plan.scenario, steady_air_time(plan, saturated=True).frame_time / SECOND
    if user_load(plan) <= 1:
        return "Let the user offer fewer frames."
    words = f"lengthen user.traffic.interval to more than {format_quantity(least, 's')}"
    longer = Change(words, {"user.traffic.interval": 2 * least})
    return offer(scenario, longer, wider_spacing(scenario))


def better_control(plan: RunPlan, *, loses: bool) -> str:
    """Return what lets messages through a line that ``loses`` many of them, or else is slow."""
    scenario, control = plan.scenario, plan.scenario.control
    if loses:
        outage = _shorter_event(scenario, "control_outage")
        return offer(scenario, scaled(scenario, "lower", "control.loss", 0.5), outage)
    delays = {
        ("raise", "control.bit_rate", 2.0): plan.link.command_time / SECOND,
        ("lower", "control.latency", 0.5): control.latency,
        ("lower", "control.jitter", 0.5): control.jitter / 2,
        ("lower", "bs.optimize_time", 0.5): scenario.bs.optimize_time,
    }
    notable = [step for step, delay in delays.items() if delay >= max(delays.values()) / 4]
    return offer(scenario, *(scaled(scenario, *step) for step in notable))


def less_booting(scenario: Scenario) -> str:
    """Return how to keep the RIS up for longer."""
    sooner = scaled(scenario, "shorten", "ris.boot_time", 0.5)
    return offer(scenario, sooner, _shorter_event(scenario, "reboot"))


def direct_path(scenario: Scenario) -> str:
    """Return what brings back a direct link that is zero, as far as the scenario tells."""
    blockages = [event for event in scenario.timeline if event.event == "block_direct"]
    if any(event.loss is None for event in blockages):
        return "Shorten the block_direct, or give it a loss."
    return _IN_FILE if scenario.channel.model == "file" else ""


def surface_path(scenario: Scenario) -> str:
    """Return why the surface reflects nothing and what mends that, as far as the scenario tells."""
    if (channel := physical_channel(scenario)) and (ends := ends_behind(channel)):
        return f"The {ends[0]} is behind the surface. {better_direction(channel)}"
    failed = {element for event in scenario.timeline for element in event.elements or ()}
    if len(failed) == scenario.ris.elements:
        return "Every element has failed. Leave some out of fail_elements."
    return _IN_FILE if scenario.channel.model == "file" else ""


def _shorter_event(scenario: Scenario, name: str) -> Change | None:
    events = enumerate(scenario.timeline)
    keys = {f"timeline.{index}.duration": 1e-6 for index, event in events if event.event == name}
    return Change(f"shorten the timeline's {name}", keys) if keys else None


def better_csi(plan: RunPlan, stream: str, snr_db: float) -> str:
    """Return what makes the CSI good enough for ``stream``, in a run at this SNR."""
    return next(filter(None, _csi_remedies(plan, stream, snr_db)), "")


def _csi_remedies(plan: RunPlan, stream: str, snr_db: float) -> Iterator[str]:
    """The likeliest reason comes first."""
    scenario, slot = plan.scenario, plan.link.clock.slot_seconds
    bs, ris, shift = scenario.bs, scenario.ris, plan.propagation.doppler
    if outruns_phase_loop(scenario):
        yield f"The phase noise is too strong to follow. {steadier_phase(scenario)}"
    if shift * slot > TRACKED_CYCLES:
        yield offer(scenario, wider_spacing(scenario))
    if shift:
        yield offer(scenario, TRACK)
    if misses_redraws(plan):
        yield "Set bs.csi_interval to the coherence time."
    if pilots_outlast_fading(plan):
        yield f"The pilots outlast the fading. {fewer_pilots(plan)}"
    if has_harmonic_floor(plan) and (plan.link.is_tracked or bs.block_pilot_interval):
        yield f"It leaves out a part of the ramp's harmonics. {finer_ramp(scenario)}"
    if bs.csi == "tracked":
        if stream == "ris" and not ris.adaptive:
            fix = fewer_blocks(scenario)
            yield f"Where blocks look alike, the tracker learns from wrong bits. {fix}"
        if shift and snr_db > _QUIET_SNR_DB:
            yield offer(scenario, wider_spacing(scenario))
        yield f"The tracker sees too much noise. {more_power(scenario, 'user')}"
    events = {event.event for event in scenario.timeline}
    if events & {"block_direct", "power", "fail_elements"} or ris.timing_offset:
        yield offer(scenario, TRACK)
    if bs.csi == "perfect" and plan.csi_interval > plan.link.clock.start(1):
        yield offer(scenario, Change("shorten bs.csi_interval", {"bs.csi_interval": slot}))
    if bs.csi == "estimated":
        yield offer(scenario, scaled(scenario, "raise", "bs.pilot_repeats", 2))
