"""Warnings after a run: what it lost, and the cause that was measured."""

from collections.abc import Iterator
from functools import reduce
from operator import getitem
from typing import Any

from emulator.advice import remedies
from emulator.advice.changes import offer, setting
from emulator.assembly.plan import RunPlan
from scenarios.inputs import sensor_log
from scenarios.schema.scenario import Scenario

_MOSTLY_DELIVERED, _FEW_PENDING = 0.9, 10
_DETECTION_CAUSES = ("noise", "stale CSI", "blocks look alike", "unknown")
"""These are measured on the assumption that the detector is as good as the built-in one."""


def outcome_warnings(
    plan: RunPlan, figures: dict[str, Any], *, own_detector: bool
) -> Iterator[str]:
    """Yield the warnings that the summary's ``figures`` of a finished run call for."""
    scenario, telemetry = plan.scenario, figures["telemetry"]
    if scenario.sweep:
        yield "The scenario has a sweep, which only `frm-emu sweep` runs."
    if not figures["frames"] and figures["left_out"]["frames"]:
        yield "No frame came after measure_after, so nothing was measured. Lower it, or run longer."
    elif not figures["frames"]:
        yield "No frame was finished. Lengthen the duration."
    yield from _sampling_warnings(figures)
    for stream, cause in figures["limited_by"].items():
        if own_detector and cause in _DETECTION_CAUSES:
            yield (
                f"{_symptom(stream, figures)}. Your own detector may be the cause. Run the same "
                "scenario with the built-in one, which shows what the link allows."
            )
        elif cause is not None:
            yield f"{_symptom(stream, figures)}. {_remedy(cause, stream, plan, figures)}".rstrip()
    if (
        figures["ris"]["bits"]
        and not figures["ris"]["packets"]
        and not figures["limited_by"]["ris"]
    ):
        yield "No data packet of the RIS was decoded before the run ended. Run longer."
    if (
        figures["ris"]["packets"]
        and not scenario.ris.sensors
        and not figures["ris"]["payload_bits"]
    ):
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
        taken += figures["left_out"]["readings"][sensor.name]
        if sensor.file is not None and taken < (rows := len(sensor_log(sensor).values)):
            yield (
                f"{sensor.name}: the run ended after {taken:,} of the log's {rows:,} readings. "
                "To replay them all, raise speedup or run longer."
            )


def _sampling_warnings(figures: dict[str, Any]) -> Iterator[str]:
    if (sampled := figures["fast_forward"]) is None:
        return
    loose = [name for name, found in sampled["estimates"].items() if found["unreliable"]]
    if loose and sampled["windows"] < 2:
        yield (
            "Fewer than two windows fell outside the stretches that were emulated in full, so the "
            "estimated figures have no interval and may be biased. Turn fast_forward off."
        )
    elif names := [name for name in loose if reduce(getitem, name.split("."), figures)]:
        start = f"The {sampled['windows']:,} sampled windows"
        bounded = [name for name in names if None not in sampled["estimates"][name].values()]
        if bounded:
            yield (
                f"{start} do not pin down {' or '.join(bounded)}, which a few bad stretches can "
                "decide. Quote the interval, not the value."
            )
        if unbounded := [name for name in names if name not in bounded]:
            yield f"{start} give no interval for {' or '.join(unbounded)}. Turn fast_forward off."


def _symptom(stream: str, figures: dict[str, Any]) -> str:
    telemetry = figures["telemetry"]
    if figures["limited_by"][stream] == "pilots":
        return f"Pilots took {figures['pilot_share']:.0%} of the air time"
    if stream == "user" and figures["limited_by"][stream] == "overload":
        return f"{figures['user']['backlog']:,} of the user's frames were still waiting at the end"
    if stream == "user":
        return f"{figures['user']['frame_error_rate']:.0%} of the user's frames were lost"
    if not figures["ris"]["packets"]:
        return "No data packet of the RIS was decoded"
    if figures["limited_by"][stream] in ("overload", "control line") and telemetry["generated"]:
        return f"Only {telemetry['delivered']:,} of {telemetry['generated']:,} readings arrived"
    return "Many of the RIS's packets were lost"


def _remedy(cause: str, stream: str, plan: RunPlan, figures: dict[str, Any]) -> str:
    scenario, control = plan.scenario, figures["control"]
    match cause:
        case "noise":
            return f"The cause is noise. {remedies.more_power(scenario, stream)}"
        case "stale CSI":
            fix = remedies.better_csi(plan, stream, figures["snr_db"])
            return f"The cause is stale or wrong CSI. {fix}"
        case "pilots":
            return remedies.fewer_pilots(plan)
        case "blocks look alike":
            return f"The cause is blocks that look alike. {remedies.fewer_blocks(scenario)}"
        case "overload" if stream == "user":
            return f"The cause is overload. {remedies.fewer_frames(plan)}"
        case "overload":
            fix = remedies.fewer_readings(plan)
            return f"The cause is overload: the packets arrive, but too few. {fix}"
        case "control line":
            fix = remedies.better_control(plan, loses=control["lost"] > control["sent"] / 4)
            return f"The cause is the control line, as commands or feedback do not arrive. {fix}"
        case "booting":
            return f"The RIS was booting most of the time. {remedies.less_booting(scenario)}"
        case "no path" | "no direct path" | "no surface path":
            return _missing_path(cause, stream, scenario)
    fix = offer(scenario, setting("user.code", "convolutional") if stream == "user" else None)
    return f"Neither noise nor the CSI explains that, so the detector's own limits do. {fix}"


def _missing_path(cause: str, stream: str, scenario: Scenario) -> str:
    if cause == "no direct path":
        what, fixes = "the direct link is zero", [remedies.direct_path(scenario)]
    elif cause == "no surface path":
        what, fixes = "no path leads by the surface", [remedies.surface_path(scenario)]
    else:
        what, fixes = "no path reaches the base station", [remedies.direct_path(scenario)]
        fixes += [remedies.surface_path(scenario)] * (scenario.scheme != "none")
    if stream == "ris" or cause == "no path":
        fix = " ".join(dict.fromkeys(filter(None, fixes)))
        return f"The cause is that {what}, so no power helps. {fix}"
    # A file's channel is a given, and the user still has the other path.
    fix = "" if scenario.channel.model == "file" else fixes[0]
    fix = fix or remedies.more_power(scenario, stream)
    return f"The cause is that {what}, and the other path is too weak. {fix}"
