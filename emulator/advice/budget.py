"""What a scenario promises before it runs: its link budget, and its room for readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from statistics import fmean
from typing import Any

from threadpoolctl import threadpool_limits

from algorithms.arrays import ComplexArray
from algorithms.channels import PhysicalChannel
from algorithms.csi import Csi
from algorithms.element import series
from algorithms.optimization import optimize_phases
from algorithms.signal import BlockChannel
from emulator.assembly.air_time import AirTime, air_time, user_traffic
from emulator.assembly.plan import RunPlan
from nodes.base_station.adaptation import Outlook, RateAdapter
from nodes.protocol.packets import PacketWriter, Reading
from nodes.protocol.uplink import UplinkFormat
from nodes.timing import SECOND
from nodes.user import Saturated
from scenarios.propagation import named_channel
from scenarios.schema.scenario import Scenario
from scenarios.streams import stream
from scenarios.units import nanoseconds

_DRAWS, _MOST_VALUES = 5, 1 << 21
"""The format that adaptation will choose is foretold from this many draws, or fewer large ones."""

_DECODED_SHARE = _FULL = 0.9
_STEADY_FRAMES = 5000


@dataclass(frozen=True)
class Budget:
    """Mean linear gains and SNRs at time 0, per subcarrier and antenna, and rates while sending.

    Attributes:
        surface_gain: of all elements together, with random phases.
        readings_per_second: about what the uplink carries over time. For a fixed format that is
            if no packet is lost, and with adaptation in the formats that it should choose.
    """

    direct_gain: float
    element_gain: float
    surface_gain: float
    direct_snr: float
    surface_snr: float
    prefix: int
    frame_seconds: float
    user_bit_rate: float
    ris_bit_rate: float
    readings_per_second: float


def link_budget(plan: RunPlan) -> Budget:
    """Return the budget of a run."""
    scenario, link = plan.scenario, plan.link
    gains = named_channel(scenario, stream(scenario.seed, "channel")).gains(0)
    over_phases = float(sum(abs(series(link.min_amplitude)) ** 2))
    element = gains.cascade * over_phases * 10 ** (-scenario.ris.reflection_loss / 10)
    surface = element * link.elements * {"orm": 0.5, "none": 0.0}.get(scenario.scheme, 1.0)
    frame = link.clock.slot_seconds
    return Budget(
        direct_gain=gains.direct,
        element_gain=element,
        surface_gain=surface,
        direct_snr=link.power * gains.direct / scenario.noise,
        surface_snr=link.power * surface / scenario.noise,
        prefix=link.prefix,
        frame_seconds=frame,
        user_bit_rate=link.frame_bits / frame,
        ris_bit_rate=link.has_uplink * link.symbols_per_frame * link.uplink.blocks / frame,
        readings_per_second=_readings_per_second(plan),
    )


def physical_channel(scenario: Scenario) -> PhysicalChannel | None:
    """Return the scenario's channel, if it is the physical one."""
    if scenario.channel.model != "physical":
        return None
    channel = named_channel(scenario, stream(scenario.seed, "channel"))
    return channel if isinstance(channel, PhysicalChannel) else None


def steady_air_time(plan: RunPlan, *, saturated: bool = False) -> AirTime:
    """Return the use of the air by a long run, or by one whose user is ``saturated``."""
    long = plan.scenario.model_copy(update={"frames": _STEADY_FRAMES, "duration": None})
    return air_time(long, plan.link, Saturated() if saturated else user_traffic(long))


def user_load(plan: RunPlan) -> float:
    """Return the frames that the user queues for each one that the air can carry."""
    traffic = plan.scenario.user.traffic
    if traffic.model not in ("periodic", "poisson"):
        return 0.0
    return steady_air_time(plan, saturated=True).frame_time / nanoseconds(traffic.interval)


def is_air_full(plan: RunPlan) -> bool:
    """Tell whether the user will hardly ever be silent."""
    share, frame_time = plan.air_time
    return plan.link.clock.start(1) > _FULL * (1 - share) * frame_time


def shortfall(plan: RunPlan, offered: float) -> float | None:
    """Return the readings a second that the uplink carries, if that is less than ``offered``."""
    # Foretelling the adaptation takes time, and is needless if even the slowest format would do.
    slowest = (
        UplinkFormat(1, "convolutional", 4) if plan.scenario.ris.adaptive else plan.link.uplink
    )
    if not (offered and plan.link.has_uplink) or offered <= _DECODED_SHARE * _room(plan, slowest):
        return None
    return carried if (carried := _readings_per_second(plan)) < offered else None


def _readings_per_second(plan: RunPlan) -> float:
    if not plan.link.has_uplink:
        return 0.0
    if not plan.scenario.ris.adaptive:
        return _room(plan, plan.link.uplink)
    with threadpool_limits(1):  # Small products are far slower on threads that share their cores.
        formats = list(_likely_formats(plan))
    return _DECODED_SHARE * fmean(_room(plan, uplink) for uplink in formats)


def _room(plan: RunPlan, uplink: UplinkFormat) -> float:
    """Fill a packet with typical readings, and send it with the traffic."""
    symbols = plan.link.symbols_per_frame
    packet_time = round(uplink.frames(symbols) * plan.air_time.frame_time)

    def held(gap: int) -> int:
        writer = PacketWriter(uplink.size(symbols), 1, 1, 200)
        typical = (Reading(0, 200 + n, SECOND + n * gap, 2000 + 30 * n) for n in count())
        return next(n for n, reading in enumerate(typical) if not writer.add(200 + n, reading))

    # Readings that just fill a slow link lie far apart, and their times take more bytes.
    gap = SECOND // 1000
    return held(max(gap, packet_time // held(gap))) * SECOND / packet_time


def _likely_formats(plan: RunPlan) -> Iterator[UplinkFormat]:
    """Yield what the base station would choose with exact CSI, in the run's first fading blocks."""
    scenario, link = plan.scenario, plan.link
    values = link.subcarriers * scenario.bs.antennas * link.elements
    channel = named_channel(scenario, stream(scenario.seed, "channel"))
    hardware = plan.hardware
    levels: dict[str, Any] = {"power": link.power, "noise": scenario.noise}
    method = "random" if scenario.bs.optimizer == "random" else "rao"
    for draw in range(max(1, min(_DRAWS, _MOST_VALUES // values))):
        csi = hardware.nominal(channel.at(draw * plan.coherence_time).csi)
        theta = optimize_phases(
            csi, blocks=1, scheme=link.scheme, method=method, max_iterations=10, **levels
        ).theta

        def outlook(blocks: int, csi: Csi = csi, theta: ComplexArray = theta) -> Outlook:
            sums = BlockChannel.from_csi(csi, theta, blocks=blocks, scheme=link.scheme)
            return Outlook(sums, link.power, scenario.noise, scenario.noise)

        yield RateAdapter(link).choose(link.uplink, outlook)
