"""A scenario resolved once into what a run needs."""

from dataclasses import dataclass, replace
from functools import cached_property

from algorithms.surface import Hardware
from emulator.assembly.air_time import AirTime, air_time, user_traffic
from nodes.base_station.policies import EachCoherence, Periodically, Policy, WhenDegraded
from nodes.protocol.link import Link, SensorSpec
from nodes.protocol.pilots import PilotPlan
from nodes.protocol.uplink import UplinkFormat
from scenarios.propagation import Delays, Propagation, propagation
from scenarios.schema.scenario import Scenario
from scenarios.units import nanoseconds

ELEMENT_PILOT_SHARE, TRAINING_SHARE = 1 / 16, 1 / 32
"""Of the air time, which a tracking receiver's two kinds of pilots take by default."""


@dataclass(frozen=True)
class RunPlan:
    """Everything that follows from a scenario's keys. Times are in nanoseconds.

    Attributes:
        scenario: the keys themselves, which the warnings name.
        link: what the nodes have agreed on.
        propagation: the channel's delays and Doppler.
        hardware: how the surface falls short of an ideal one.
        csi_interval: from one taking of per-element CSI to the next, as the scenario asks.
        coherence_time: for which block fading holds.
    """

    scenario: Scenario
    link: Link
    propagation: Propagation
    hardware: Hardware
    csi_interval: int
    coherence_time: int

    @cached_property
    def air_time(self) -> AirTime:
        """How the user's frames and pilots will fill the air."""
        return air_time(self.scenario, self.link, user_traffic(self.scenario))

    @property
    def csi_period(self) -> int:
        """Like ``csi_interval``, but as it is kept: a tracking receiver may take CSI less often."""
        return self.link.pilots.element_interval if self.link.pilots else self.csi_interval

    @cached_property
    def out_of_band_share(self) -> float:
        """The share of the reflected power that leaves the band while the RIS sends."""
        link = self.link
        hops = link.scheme == "frm"
        return self.hardware.out_of_band_share(link.subcarriers, link.phase_bits) if hops else 0.0

    @property
    def pilot_share(self) -> float:
        """The share of the air time that pilots will take."""
        return self.air_time.pilot_share if self.link.pilots else 0.0


def resolve(scenario: Scenario, delays: Delays | None = None) -> RunPlan:
    """Return the plan of a checked scenario, whose own channel may have known ``delays``."""
    bs, ris, spread = scenario.bs, scenario.ris, propagation(scenario, delays)
    coherence_time = nanoseconds(scenario.channel.coherence_time)
    csi_interval = nanoseconds(bs.csi_interval) if bs.csi_interval else coherence_time
    link = _link(scenario, spread.prefix, _pilots(scenario, spread, csi_interval))
    if bs.csi == "tracked":
        link = _with_tracking(link, by_share=spread.is_continuous and bs.csi_interval is None)
    offset = ris.timing_offset * scenario.ofdm.spacing
    return RunPlan(
        scenario=scenario,
        link=link,
        propagation=spread,
        hardware=Hardware(ris.reflection_loss, ris.ramp_steps, offset, ris.min_amplitude),
        csi_interval=csi_interval,
        coherence_time=coherence_time,
    )


def built_in_policy(scenario: Scenario) -> Policy | None:
    """Return the policy that ``bs.reoptimize`` names, or None if that is an installed one."""
    bs = scenario.bs
    policies: dict[str, Policy] = {
        "coherence": EachCoherence(nanoseconds(scenario.channel.coherence_time)),
        "periodic": Periodically(nanoseconds(bs.reoptimize_period)),
        "degraded": WhenDegraded(bs.reoptimize_threshold),
    }
    return policies.get(bs.reoptimize)


def _link(scenario: Scenario, prefix: int, pilots: PilotPlan | None) -> Link:
    ofdm, user, ris, control = scenario.ofdm, scenario.user, scenario.ris, scenario.control
    return Link(
        subcarriers=ofdm.subcarriers,
        spacing=ofdm.spacing,
        prefix=prefix,
        symbols_per_frame=ofdm.symbols_per_frame,
        scheme=scenario.scheme,
        power=scenario.power,
        modulation=user.modulation,
        user_code=user.code,
        elements=ris.elements,
        phase_bits=ris.phase_bits,
        uplink=UplinkFormat(ris.blocks, ris.code, ris.repetition),
        sensors=tuple(
            SensorSpec(s.name, s.resolution, s.priority, s.queue, s.queue_policy)
            for s in ris.sensors
        ),
        arq=ris.arq,
        arq_window=ris.arq_window,
        control_delay=nanoseconds(control.latency) + nanoseconds(control.jitter),
        control_rate=control.bit_rate,
        link_timeout=control.timeout,
        pilots=pilots,
        min_amplitude=ris.min_amplitude,
        ramp_steps=ris.ramp_steps,
    )


def _pilots(scenario: Scenario, spread: Propagation, csi_interval: int) -> PilotPlan | None:
    bs = scenario.bs
    if bs.csi == "perfect":
        return None
    length = spread.delays
    # A file's delays may have been turned into responses about another zero frequency.
    longest = None if scenario.channel.model == "file" else length.longest
    return PilotPlan(
        element_interval=csi_interval,
        block_interval=nanoseconds(bs.block_pilot_interval) if bs.block_pilot_interval else None,
        repeats=bs.pilot_repeats,
        taps=None if longest is None else longest + 1,
        sample_spaced=length.sample_spaced,
    )


def _with_tracking(link: Link, *, by_share: bool) -> Link:
    """Return ``link`` with a tracking receiver's pilots, which depend on no speed or position.

    With ``by_share``, per-element pilots come no more often than their share of the air time
    allows. Where the fading is drawn anew in blocks, each block needs its own.
    """
    assert link.pilots is not None
    taps = link.pilots.taps and link.prefix + 1
    plan = replace(link.pilots, tracking=True, taps=taps)
    long, short = (replace(link, pilots=plan).sounding(per_element=kind) for kind in (True, False))
    assert long is not None and short is not None
    elements = plan.element_interval
    if by_share:
        elements = max(elements, link.clock.start(round(long.slots / ELEMENT_PILOT_SHARE)))
    blocks = plan.block_interval or link.clock.start(round(short.slots / TRAINING_SHARE))
    return replace(link, pilots=replace(plan, element_interval=elements, block_interval=blocks))
