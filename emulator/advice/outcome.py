"""Warnings after a run: what it lost, and the cause that was measured."""

from collections.abc import Iterator
from functools import reduce
from operator import getitem
from typing import Any

from emulator.advice.foresight import (
    TRACKED_CYCLES,
    fewer_pilots,
    less_load,
    misses_redraws,
    pilots_outlast_fading,
)
from emulator.assembly.plan import RunPlan
from scenarios.inputs import sensor_log
from scenarios.units import nanoseconds

_MOSTLY_DELIVERED, _FEW_PENDING = 0.9, 10
_LITTLE_SKIPPED = 0.9
_DETECTION_CAUSES = ("noise", "stale CSI", "blocks look alike", "unknown")
"""These are measured on the assumption that the detector is as good as the built-in one."""
_QUIET_SNR_DB = 20
"""Above this SNR, a tracker's error comes from the motion rather than from the noise."""


def outcome_warnings(
    plan: RunPlan, figures: dict[str, Any], *, own_detector: bool
) -> Iterator[str]:
    """Yield the warnings that the summary's ``figures`` of a finished run call for."""
    scenario, telemetry = plan.scenario, figures["telemetry"]
    if scenario.sweep:
        yield "The scenario has a sweep, which only `frm-emu sweep` runs."
    if not figures["frames"]:
        yield "No frame was finished. Lengthen the duration."
    yield from _sampling_warnings(plan, figures)
    for stream, cause in figures["limited_by"].items():
        if own_detector and cause in _DETECTION_CAUSES:
            yield (
                f"{_symptom(stream, figures)}. Your own detector may be the cause. Run the same "
                "scenario with the built-in one, which shows what the link allows."
            )
        elif cause is not None:
            yield f"{_symptom(stream, figures)}. {_remedy(cause, stream, plan, figures)}"
    if (
        figures["ris"]["bits"]
        and not figures["ris"]["packets"]
        and not figures["limited_by"]["ris"]
    ):
        yield "No data packet of the RIS was decoded before the run ended. Run longer."
    if figures["ris"]["bits"] and not scenario.ris.sensors and not figures["ris"]["payload_bits"]:
        yield (
            "The RIS's throughput is 0 because it has no sensors: it sends only filler, which "
            "counts for its BER but not as data. Add ris.sensors."
        )
    if telemetry["dropped"]:
        yield f"{telemetry['dropped']:,} of {telemetry['generated']:,} readings were dropped."
    if telemetry["unmatched"]:
        yield f"{telemetry['unmatched']:,} readings arrived wrong or twice."
    for fault in figures["recovery"]:
        if fault["recovery_s"] is None:
            yield f"The link had not recovered from the {fault['event']} at {fault['start_s']:g} s."
    for sensor in scenario.ris.sensors:
        own = telemetry["sensors"][sensor.name]
        taken, missing = own["generated"], own["dropped"] + max(own["pending"] - _FEW_PENDING, 0)
        if own["delivered"] and missing > (1 - _MOSTLY_DELIVERED) * taken:
            yield (
                f"{sensor.name}: its latency is that of the {own['delivery_ratio']:.0%} of its "
                "readings that arrived, which flatters it. Compare links by age_s."
            )
        if sensor.file is not None and taken < (rows := len(sensor_log(sensor).values)):
            yield (
                f"{sensor.name}: the run ended after {taken:,} of the log's {rows:,} readings. "
                "To replay them all, raise speedup or run longer."
            )


def _sampling_warnings(plan: RunPlan, figures: dict[str, Any]) -> Iterator[str]:
    if (sampled := figures["fast_forward"]) is None:
        return
    if not plan.warm_up.window_count(nanoseconds(figures["duration_s"]), 1):
        yield "The run is too short for fast_forward, so every frame was emulated."
    elif (share := sampled["emulated_s"] / figures["duration_s"]) > _LITTLE_SKIPPED:
        yield (
            f"fast_forward emulated {share:.0%} of the run, as the RIS seldom had nothing to "
            "send for longer than a warm-up. It gains more with fewer readings."
        )
    loose = [name for name, found in sampled["estimates"].items() if found["unreliable"]]
    if loose and sampled["windows"] < 2:
        yield (
            "Fewer than two windows fell outside the stretches that were emulated in full, so the "
            "estimated figures have no interval and may be biased. Turn fast_forward off."
        )
    elif names := [name for name in loose if reduce(getitem, name.split("."), figures)]:
        yield (
            f"The {sampled['windows']:,} sampled windows do not pin down {' or '.join(names)}, "
            "which a few bad stretches can decide. Quote the interval, not the value."
        )


def _symptom(stream: str, figures: dict[str, Any]) -> str:
    telemetry = figures["telemetry"]
    if figures["limited_by"][stream] == "pilots":
        return f"Pilots took {figures['pilot_share']:.0%} of the air time"
    if stream == "user":
        return f"{figures['user']['frame_error_rate']:.0%} of the user's frames were lost"
    if not figures["ris"]["packets"]:
        return "No data packet of the RIS was decoded"
    if figures["limited_by"][stream] in ("overload", "control line") and telemetry["generated"]:
        return f"Only {telemetry['delivered']:,} of {telemetry['generated']:,} readings arrived"
    return "Many of the RIS's packets were lost"


def _remedy(cause: str, stream: str, plan: RunPlan, figures: dict[str, Any]) -> str:
    scenario, ris = plan.scenario, plan.scenario.ris
    adapt = ", or set ris.adaptive" if stream == "ris" and not ris.adaptive else ""
    match cause:
        case "noise":
            return f"The cause is noise. Raise the user's power{adapt}."
        case "stale CSI":
            return (
                f"The cause is stale or wrong CSI. {_better_csi(plan, stream, figures['snr_db'])}"
            )
        case "pilots":
            return fewer_pilots(plan)
        case "blocks look alike":
            return f"The cause is blocks that look alike. Lower ris.blocks{adapt}."
        case "overload":
            return f"The cause is overload: the packets arrive, but too few. {less_load(scenario)}"
        case "control line":
            lost = figures["control"]["lost"] > figures["control"]["sent"] / 4
            fix = (
                "Lower control.loss, or shorten any control_outage"
                if lost
                else "Raise control.bit_rate, or lower control.latency and bs.optimize_time"
            )
            return f"The cause is the control line, as commands or feedback do not arrive. {fix}."
        case "booting":
            return "The RIS was booting most of the time. Shorten ris.boot_time or the reboots."
    coded = "" if stream == "ris" or scenario.user.code != "none" else " Set user.code."
    return f"Neither noise nor the CSI explains that, so the detector's own limits do.{coded}"


def _better_csi(plan: RunPlan, stream: str, snr_db: float) -> str:
    scenario = plan.scenario
    bs, ris, shift = scenario.bs, scenario.ris, plan.propagation.doppler
    fast = shift * plan.link.clock.slot_seconds > TRACKED_CYCLES
    changes = any(e.event in ("block_direct", "power", "fail_elements") for e in scenario.timeline)
    if fast:
        return "Raise ofdm.spacing."
    if shift and bs.csi != "tracked":
        return "Set bs.csi to tracked."
    if misses_redraws(plan):
        return "Set bs.csi_interval to the coherence time."
    if pilots_outlast_fading(plan):
        return f"The pilots outlast the fading. {fewer_pilots(plan)}"
    if scenario.scheme == "frm" and (ris.ramp_steps or ris.min_amplitude < 1):
        return "It leaves out the ramp's harmonics. Raise ris.ramp_steps and ris.min_amplitude."
    if bs.csi == "tracked":
        return _better_tracking(plan, stream, snr_db)
    if changes or ris.timing_offset:
        return "Set bs.csi to tracked."
    return "Shorten bs.csi_interval." if bs.csi == "perfect" else "Raise bs.pilot_repeats."


def _better_tracking(plan: RunPlan, stream: str, snr_db: float) -> str:
    """Return what helps a tracker whose channel changes slowly enough to be followed."""
    if stream == "ris" and not plan.scenario.ris.adaptive:
        return (
            "Where blocks look alike, the tracker learns from wrong bits. "
            "Lower ris.blocks, or set ris.adaptive."
        )
    if plan.propagation.doppler and snr_db > _QUIET_SNR_DB:
        return "Raise ofdm.spacing."
    return "The tracker sees too much noise. Raise the user's power."
