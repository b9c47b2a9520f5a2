"""What ``check`` prints for people."""

import math
from collections.abc import Iterator

import numpy as np

from algorithms.arrays import FloatArray
from algorithms.channels import PhysicalChannel
from algorithms.channels.geometry import SPEED_OF_LIGHT
from emulator.advice.budget import link_budget, physical_channel
from emulator.assembly.plan import RunPlan
from nodes.timing import SECOND
from scenarios.inputs import channel_set, sensor_log
from scenarios.schema.scenario import Scenario
from scenarios.units import format_count, format_quantity


def budget_lines(plan: RunPlan) -> Iterator[str]:
    """Yield the link budget."""
    scenario, budget = plan.scenario, link_budget(plan)
    ofdm, ris = scenario.ofdm, scenario.ris
    rows = {
        "sizes": f"K={ofdm.subcarriers} subcarriers, M={scenario.bs.antennas} antennas, "
        f"N={ris.elements} elements, B={ris.blocks} blocks, scheme {scenario.scheme}",
        "frame": f"{format_quantity(budget.frame_seconds, 's')}, "
        f"{ofdm.symbols_per_frame} symbols with a prefix of {budget.prefix} samples",
        "power": f"{_power(scenario.power)} per subcarrier, "
        f"{_power(scenario.power * (ofdm.subcarriers - 1))} in total",
        "noise": f"{_power(scenario.noise)} per subcarrier",
        **(_site_rows(channel) if (channel := physical_channel(scenario)) else {}),
        **_motion_rows(plan),
        "direct path gain": _level(budget.direct_gain),
        "RIS path gain": f"{_level(budget.surface_gain)} with random phases "
        f"({_level(budget.element_gain)} per element)",
        "SNR per antenna": f"{_level(budget.direct_snr + budget.surface_snr)} before optimising "
        f"(direct {_level(budget.direct_snr)}, RIS {_level(budget.surface_snr)})",
        "user raw bit rate": format_quantity(budget.user_bit_rate, "bit/s"),
        "RIS raw bit rate": f"{format_quantity(budget.ris_bit_rate, 'bit/s')}, "
        f"room for about {format_count(budget.readings_per_second)} readings a second"
        + " if its packets decode"
        * (plan.link.has_uplink and not ris.adaptive),
    }
    if share := plan.out_of_band_share:
        rows["outside the band"] = f"{100 * share:.3g}% of the reflected power ({_level(share)})"
    yield "Link budget (means over the fading, at time 0)"
    yield from (f"  {label:18} {text}" for label, text in rows.items())


def _motion_rows(plan: RunPlan) -> dict[str, str]:
    link, shift, rows = plan.link, plan.propagation.doppler, {}
    if plan.propagation.is_continuous:
        speed = 3.6 * shift * SPEED_OF_LIGHT / plan.scenario.channel.carrier
        rows["Doppler"] = (
            f"up to {format_quantity(shift, 'Hz')} ({speed:.3g} km/h), "
            f"{shift * link.clock.slot_seconds:.2g} cycles in a frame"
        )
    if link.pilots is not None:
        kinds = {
            "per-element": link.pilots.element_interval,
            "per-block": link.pilots.block_interval,
        }
        bursts = [
            f"{kind} ones take {format_quantity(burst.slots * link.clock.slot_seconds, 's')} "
            f"in every {format_quantity(interval / SECOND, 's')}"
            for kind, interval in kinds.items()
            if interval and (burst := link.sounding(per_element=kind == "per-element"))
        ]
        if link.is_tracked and plan.scenario.user.traffic.model != "saturated":
            bursts[-1] += " and after each silence"
        rows["pilots"] = f"{', and '.join(bursts)}: {plan.pilot_share:.0%} of the air time"
    return rows


def _site_rows(channel: PhysicalChannel) -> dict[str, str]:
    aperture, geometry = channel.aperture, channel.geometry

    def seen(places: FloatArray) -> str:
        distances = np.linalg.norm(places - aperture.centre, axis=1).tolist()
        angles = aperture.angles(places).tolist()
        fields = dict.fromkeys("near" if d < aperture.far_field else "far" for d in distances)
        return (
            f"{_range(distances, '.1f')} m from the surface, {_range(angles, '.0f')}° from its "
            f"normal, in its {' and '.join(fields)} field"
        )

    direct, user_ris, ris_bs = (format_quantity(spread, "s") for spread in channel.delay_spreads())
    normal = ", ".join(f"{round(part, 2) + 0:g}" for part in aperture.axes[2].tolist())
    return {
        "surface": f"{aperture.width:.3g} m wide and {aperture.height:.3g} m tall "
        f"({aperture.columns} columns, {aperture.rows} rows), facing [{normal}]",
        "near field": f"within {format_count(aperture.far_field)} m of the surface",
        "base station": seen(np.array([geometry.bs])),
        "user, on its path" if geometry.waypoints else "user": seen(geometry.places()),
        "detour": f"up to {channel.detour:,.1f} m",
        "RMS delay spread": f"direct {direct}, user-RIS {user_ris}, RIS-BS {ris_bs}",
    }


def input_lines(scenario: Scenario) -> Iterator[str]:
    """Yield how each file was understood."""
    if scenario.channel.model == "file":
        yield f"Channel file {scenario.channel.file}" if scenario.channel.file else "Channel files"
        yield from (f"  {line}" for line in channel_set(scenario).describe())
    for sensor in scenario.ris.sensors:
        if sensor.file is not None:
            log = sensor_log(sensor)
            yield f"Sensor {sensor.name}, from {sensor.file}"
            yield from (f"  {line}" for line in log.describe())
            yield f"  replay takes: {format_quantity(log.times[-1] / sensor.speedup, 's')}"


def _level(ratio: float) -> str:
    return f"{10 * math.log10(ratio) if ratio else -math.inf:.1f} dB"


def _power(watts: float) -> str:
    return f"{_level(1000 * watts)}m ({_level(watts)}W)"


def _range(values: list[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(end(values), form) for end in (min, max)))
