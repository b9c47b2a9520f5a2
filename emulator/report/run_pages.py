"""What goes on the page of one run, and on the page that compares runs."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emulator.report import frames
from emulator.report.charts import (
    DARK,
    GREY,
    PALETTE,
    RED,
    RIS,
    SENSOR,
    USER,
    Layer,
    TimeChart,
    clock_data,
    from_frames,
    from_means,
    from_points,
    from_readings,
    from_stretches,
    marks_data,
    run_data,
)
from emulator.report.frames import FrameSelection
from emulator.report.history import EventMark, event_marks, handshake, sensor_histories
from emulator.report.saved_run import SavedRun
from emulator.report.surface import PHASE_COLOURS, PhaseMap, phase_map, site_plan
from emulator.report.wording import UNDEFINED, coding, quantity
from scenarios.errors import InputError
from scenarios.loading import to_data

_FEATURED = 6
"""How many sensors share ``_FEATURED_POINTS``. The rest share ``_OTHER_POINTS``."""

_FEATURED_POINTS, _OTHER_POINTS, _MOST_TICKS = 96_000, 24_000, 20_000
_LOW, _STRIP = 60, 42
_DWARFED = 3
"""Single frames this many times above every mean get a chart of their own."""

_STREAMS = (("user", "User", USER), ("ris", "RIS", RIS))
_QUEUE_NOTE = "Readings that the RIS holds as each frame ends. Nothing is recorded in silence."
_RIS_NOTE = "A packet counts whole in the frame that ends it. Filler and repeats do not count."
_AGE_NOTE = "The time since the newest reading at the BS was sampled."
_CSI_NOTE = "The power of the received signal that the BS's CSI gets wrong, over the signal's."
_THINNED_NOTE = (
    "There is no room for every reading. Each of many equal spans of time keeps its first, lowest, "
    "highest and last, so close up the lines leave out steps."
)


def run_page(folder: Path) -> dict[str, Any]:
    """Return what ``run.html`` shows.

    Args:
        folder: the results of one run, finished or not.
    """
    run = SavedRun(folder)
    selection = FrameSelection(run, frames.MOST_FRAMES)
    marks, phases = list(event_marks(run)), phase_map(run)
    readings, ages = _sensor_charts(run)
    queue = Layer(from_frames("queue_depth"), "fine", RIS)
    freshness = [ages, TimeChart("Queue depth", "amount", "", [queue], _QUEUE_NOTE)]
    has_frames = len(run.frames) > 0
    groups = {
        "link": [*_link_charts(run, selection)] if has_frames else [],
        "receiver": [*_receiver_charts(run, selection)] if has_frames else [],
        "sensors": readings[:_FEATURED] + freshness if readings else [],
        "more_sensors": readings[_FEATURED:],
        "phases": [*_phase_charts(run, phases)] if phases else [],
    }
    site = site_plan(run)
    clocks = {name: clock_data(clock, run.end) for name, clock in run.clocks.items()}
    return {
        "run": run,
        "warnings": run.warnings,
        "selection": selection,
        "marks": marks,
        "charts": groups,
        "phases": phases,
        "phase_colours": PHASE_COLOURS,
        "site": site,
        "handshake": handshake(run),
        "scenario_text": (folder / "scenario.yaml").read_text("utf-8", "replace"),
        "data": _time_data(run.end, [run_data(run, selection)], marks, groups, clocks)
        | {"site": site},
    }


def comparison_page(folders: Sequence[Path]) -> dict[str, Any]:
    """Return what ``comparison.html`` shows. Only one run's tables are in memory at a time.

    Args:
        folders: the results of 2 to 10 runs.
    """
    if not 2 <= len(folders) <= len(PALETTE):
        raise InputError(
            f"a comparison takes 2 to {len(PALETTE)} runs, not {len(folders)}. "
            "For more, use a sweep"
        )
    runs: list[dict[str, Any]] = []
    warnings, settings, data = [], [], []
    outcomes: dict[EventMark, list[str]] = defaultdict(list)
    charts: dict[tuple[str, int, str], TimeChart] = {}
    sensors: dict[str, None] = {}
    for number, (folder, name) in enumerate(zip(folders, _names(folders), strict=True)):
        run, colour = SavedRun(folder), PALETTE[number]
        selection = FrameSelection(run, frames.MOST_FRAMES // len(folders))
        data.append(run_data(run, selection, name))
        runs.append(
            {
                "name": name,
                "colour": colour,
                "summary": run.summary,
                "sampling": run.sampling,
                "frame_count": run.frame_count,
                "selection": selection,
                "window": frames.windows(run)[1] if len(run.frames) else None,
                "clocks": [clock.to_json() for clock in run.clocks.values()],
            }
        )
        warnings += [f"{name}: {warning}" for warning in run.warnings]
        settings.append(dict(_flat(to_data(run.scenario))))
        for mark in event_marks(run):
            outcomes[mark._replace(outcome="")].append(f"{name}: {mark.outcome}")
        sensors |= dict.fromkeys(run.summary["telemetry"]["sensors"])
        points = _FEATURED_POINTS // len(folders)
        for group, rank, chart in _compared_charts(run, number, [*sensors][:_FEATURED], points):
            shared = charts.setdefault((group, rank, chart.title), replace(chart, layers=[]))
            for layer in chart.layers:
                label = "" if layer.style == "dots" else name + layer.label
                shared.layers.append(replace(layer, colour=colour, label=label))
        del run
    newest = max(each["summary"]["format"] for each in runs)
    warnings += [
        f"{each['name']}: an earlier frm-emulator made this run, so its figures can differ for "
        "that reason alone. Run its scenario.yaml again before you compare."
        for each in runs
        if each["summary"]["format"] < newest
    ]

    groups: dict[str, list[TimeChart]] = {"link": [], "sensors": []}
    for key in sorted(charts, key=lambda key: key[1]):
        charts[key].layers.sort(key=lambda layer: layer.style != "dots")
        groups[key[0]].append(_with_thinning_noted(charts[key]))
    marks = sorted(mark._replace(outcome="\n".join(each)) for mark, each in outcomes.items())
    end = max(entry["summary"]["duration_s"] for entry in runs) or 1e-3
    # One axis can carry dates only if they are those of every run.
    first = [entry["clocks"][:1] for entry in runs]
    longest = max(zip(runs, data, strict=True), key=lambda pair: pair[0]["summary"]["duration_s"])
    is_dated = first[0] and all(each == first[0] for each in first)
    clocks = {"": longest[1]["clock"]} if is_dated else {}
    return {
        "runs": runs,
        "warnings": warnings,
        "marks": marks,
        "charts": groups,
        "sensors": list(sensors)[:_FEATURED],
        "more_sensors": max(len(sensors) - _FEATURED, 0),
        "differences": _differences(settings),
        "data": _time_data(end, data, marks, groups, clocks),
    }


def _time_data(
    end: float,
    runs: list[dict[str, Any]],
    marks: Sequence[EventMark],
    groups: dict[str, list[TimeChart]],
    clocks: dict[str, dict[str, Any]],
) -> dict[str, Any]:
    return {
        "end": end,
        "runs": runs,
        "marks": marks_data(marks),
        "clocks": list(clocks.items()),
        "exact_db": frames.EXACT_DB,
        "charts": {name: [chart.to_json() for chart in each] for name, each in groups.items()},
    }


def _mean_label(run: SavedRun, is_exact: bool = False) -> str:
    kind = "estimated mean" if run.sampling and not is_exact else "mean"
    return f"{kind} over {quantity(frames.windows(run)[1], 's')}"


def _link_charts(run: SavedRun, selection: FrameSelection) -> Iterator[TimeChart]:
    single = "emulated frames" if run.sampling else "single frames"
    if selection.group > 1:
        single = "kept frames"
    if run.sampling:
        yield _emulated_chart(run)
    for stream, name, colour in _STREAMS[: 1 + bool(run.summary["ris"]["bits"])]:
        column = f"{stream}_throughput_bps"
        if run.sampling and stream == "user":
            means, label = frames.mean_rate_on_air(run), f"{_mean_label(run)}, while on the air"
        else:
            means = frames.mean_throughput(run, stream)
            label = f"{_mean_label(run, is_exact=True)}, silence included"
        dots = Layer(from_frames(column), "dots", colour, f"{single}, while on the air")
        line = Layer(from_means(means), "line", colour, label)
        note = _RIS_NOTE if stream == "ris" else ""
        highest = np.max(means.values, initial=0, where=~np.isnan(means.values))
        if selection.frames.column(column).max() > _DWARFED * highest:
            yield TimeChart(f"{name} throughput", "amount", "bit/s", [line])
            yield TimeChart(f"{name} peaks", "amount", "bit/s", [dots], note, _LOW)
        else:
            yield TimeChart(f"{name} throughput", "amount", "bit/s", [dots, line], note)

        layers = [
            Layer(from_frames(f"{stream}_ber"), "dots", colour, single),
            Layer(from_means(frames.mean_ber(run, stream)), "line", colour, _mean_label(run)),
        ]
        if stream == "user" and selection.lost:
            label = f"lost frames ({selection.lost:,}{' emulated' if run.sampling else ''})"
            layers.insert(1, Layer(from_frames("user_ber", user_crc_ok=0), "spots", RED, label))
        if run.summary[stream]["bit_errors"]:
            yield TimeChart(f"{name} BER", "rate", "", layers)
        else:
            note = f"No errors in {_counted_bits(run, stream)}."
            yield TimeChart(f"{name} BER", "rate", "", layers, note, _LOW)
    yield TimeChart("Received SNR", "level", "dB", [Layer(from_frames("snr_db"), "fine", DARK)])


def _counted_bits(run: SavedRun, stream: str) -> str:
    if not run.sampling:
        return f"{run.summary[stream]['bits']:,} bits"
    bits = frames.counted_total(run, lambda rows: rows[f"{stream}_bits"])
    return f"the {bits:,} bits that were emulated and count. The skipped stretches may hold some"


def _emulated_chart(run: SavedRun) -> TimeChart:
    full = frames.stretches(run, lambda rows: rows["weight"] == 1)
    sampled = frames.stretches(run, lambda rows: rows["weight"] > 1)
    warm_up = frames.stretches(run, lambda rows: rows["weight"] == 0)
    layers = [
        Layer(from_stretches(*full), "bars", DARK, "in full", (0.7, 1)),
        Layer(from_stretches(*sampled), "bars", PALETTE[3], "sampled window", (0.35, 0.65)),
        Layer(from_stretches(*warm_up), "bars", GREY, "warm-up, not counted", (0, 0.3)),
    ]
    note = (
        "The rest was skipped or silent. A bar is at least a pixel wide, so zoom in to see the "
        "gaps. The plots below leave out the frames of a warm-up."
    )
    return TimeChart("What was emulated", "rows", "", layers, note, _STRIP)


def _receiver_charts(run: SavedRun, selection: FrameSelection) -> Iterator[TimeChart]:
    if run.scenario.scheme in ("frm", "orm"):
        colours = (RIS, USER, *PALETTE[2:])
        layers = [
            Layer(from_frames("ris_blocks", coding=n), "broad", colours[n % 10], coding(*pair))
            for pair, n in selection.codings.items()
        ]
        yield TimeChart("Uplink format", "amount", "blocks", layers, height=_LOW)
    if run.summary["pilot_share"]:
        line = Layer(from_means(frames.pilot_share(run)), "line", PALETTE[3], _mean_label(run))
        yield TimeChart("Pilots' share of the air time", "amount", "%", [line])
    if _has_csi_error(run):
        title = "Tracker's error" if run.scenario.bs.csi == "tracked" else "CSI error"
        line = Layer(from_frames("csi_error_db"), "fine", PALETTE[6])
        yield TimeChart(title, "error", "dB", [line], _CSI_NOTE)


def _has_csi_error(run: SavedRun) -> bool:
    return frames.counted_total(run, lambda rows: rows["csi_error_db"] > frames.EXACT_DB) > 0


def _sensor_charts(run: SavedRun) -> tuple[list[TimeChart], TimeChart]:
    """Return each sensor's chart, and the one of all their ages."""
    count = len(run.scenario.ris.sensors)
    charts, ages, other_peaks = [], [], []
    for number, history in enumerate(sensor_histories(run)):
        is_featured = number < _FEATURED
        if is_featured:
            most = _FEATURED_POINTS // min(count, _FEATURED) // 4
        else:
            most = _OTHER_POINTS // (count - _FEATURED) // 2
        colour = (SENSOR, *PALETTE[3:])[number] if is_featured else SENSOR
        truth = from_readings(history.truth, "sampled_s", run, most)
        known = from_readings(history.news, "delivered_s", run, most)
        layers = [
            Layer(truth, "broad", GREY, "truth"),
            Layer(known, "fine", colour, "what the BS knew"),
        ]
        if len(history.alarms):
            alarms = from_readings(history.alarms, "delivered_s", run, most // 4)
            layers.append(Layer(alarms, "spots", RED, "alarm arrives"))
        chart = TimeChart(history.name, "level", "", layers, clock=history.name)
        if is_featured:
            charts.append(_with_thinning_noted(chart))
            age = from_points(history.age_times, history.ages, run.end, 2 * most + 2)
            ages.append(Layer(age, "fine", colour, history.name))
        else:
            charts.append(replace(chart, height=_LOW))
            other_peaks.append(np.array([history.age_times[1::2], history.ages[1::2]]))
    if other_peaks:
        times, peaks = np.hstack(other_peaks)
        order = np.argsort(times, kind="stable")
        source = from_points(times[order], peaks[order], run.end, _OTHER_POINTS // 4)
        ages.insert(0, Layer(source, "dots", GREY, f"peaks of {len(other_peaks):,} more"))
    age_chart = TimeChart("Age of information", "amount", "s", ages, _AGE_NOTE)
    return charts, _with_thinning_noted(age_chart)


def _with_thinning_noted(chart: TimeChart) -> TimeChart:
    if not any(layer.source.get("thinned") for layer in chart.layers):
        return chart
    return replace(chart, note=f"{chart.note} {_THINNED_NOTE}".lstrip())


def _phase_charts(run: SavedRun, phases: PhaseMap) -> Iterator[TimeChart]:
    changes = run.phases[1:]
    wrong = frames.counted_total(run, lambda rows: rows["theta_active"] != rows["theta_believed"])
    emulated = " emulated" if run.sampling else ""
    ticks = from_points(changes["time_s"], changes["sequence"], run.end, _MOST_TICKS)
    layers = [
        Layer(ticks, "ticks", DARK, f"θ changes ({len(changes):,}{emulated})", (0.55, 1)),
        Layer(
            from_frames("wrong_belief", wrong_belief=1),
            "ticks",
            RED,
            f"frames decoded with the wrong θ ({wrong:,}{emulated})",
            (0, 0.45),
        ),
    ]
    note = "There is no room for a tick at every change." * ticks["thinned"]
    yield TimeChart("Phase updates", "rows", "", layers, note, _LOW)

    source, notes = {"kind": "phases", **phases.history}, []
    if phases.stride > 1:
        notes.append(f"One element in {phases.stride} is shown.")
    if phases.instants:
        notes.append(f"The map keeps the θ in force at {phases.instants:,} evenly spaced instants.")
    if run.sampling:
        source["emulated"] = from_stretches(
            *frames.stretches(run, lambda rows: rows["weight"] >= 0)
        )
        notes.append("It is blank where no frame was emulated.")
    layers = [Layer(source, "map", DARK)]
    yield TimeChart("Phase map", "elements", "by element", layers, " ".join(notes), 200)


def _compared_charts(
    run: SavedRun, number: int, sensors: list[str], points: int
) -> Iterator[tuple[str, int, TimeChart]]:
    """Yield one run's part of each chart, after the chart's section and its rank in it."""

    def of_frames(column: str) -> list[Layer]:
        return [Layer(from_frames(column, number), "fine", "")]

    def of_means(means: frames.WindowMeans, is_exact: bool = False) -> Layer:
        label = " (estimated)" if run.sampling and not is_exact else ""
        return Layer(from_means(means, number), "line", "", label)

    if len(run.frames):
        for rank, (stream, name, _) in enumerate(_STREAMS):
            if not run.summary[stream]["bits"]:
                continue
            if run.sampling and stream == "user":
                line = of_means(frames.mean_rate_on_air(run))
                line = replace(line, label=" (estimated, while on the air)")
            else:
                line = of_means(frames.mean_throughput(run, stream), is_exact=True)
            note = "Means over windows, silence included unless the legend says otherwise."
            yield "link", rank, TimeChart(f"{name} throughput", "amount", "bit/s", [line], note)
            dots = Layer(from_frames(f"{stream}_ber", number), "dots", "")
            layers = [dots, of_means(frames.mean_ber(run, stream))]
            note = "Means over windows. Pale marks are single frames."
            yield "link", 2 + rank, TimeChart(f"{name} BER", "rate", "", layers, note)
        yield "link", 4, TimeChart("Received SNR", "level", "dB", of_frames("snr_db"))
        if run.summary["ris"]["bits"]:
            layers = of_frames("ris_blocks")
            yield "link", 5, TimeChart("Uplink format", "amount", "blocks", layers, height=_LOW)
        if run.summary["pilot_share"]:
            layers = [of_means(frames.pilot_share(run))]
            yield "link", 6, TimeChart("Pilots' share of the air time", "amount", "%", layers)
        if _has_csi_error(run):
            layers = of_frames("csi_error_db")
            yield "link", 7, TimeChart("CSI error", "error", "dB", layers, _CSI_NOTE)
    if run.scenario.ris.sensors:
        layers = of_frames("queue_depth")
        yield "sensors", 0, TimeChart("Queue depth", "amount", "", layers, _QUEUE_NOTE)
    most = points // max(len(sensors), 1) // 3
    for history in sensor_histories(run):
        if (name := history.name) in sensors:
            known = Layer(from_readings(history.news, "delivered_s", run, most), "fine", "")
            yield "sensors", 1, TimeChart(f"{name}: what the BS knew", "level", "", [known])
            age = Layer(from_points(history.age_times, history.ages, run.end, 2 * most), "fine", "")
            yield "sensors", 1, TimeChart(f"{name}: age of information", "amount", "s", [age])


def _names(folders: Sequence[Path]) -> list[str]:
    """Return the shortest ends of the paths that tell them apart."""
    paths = [Path(os.path.abspath(folder)).parts for folder in folders]  # noqa: PTH100 (no links)
    for length in range(1, max(map(len, paths)) + 1):
        names = [Path(*parts[-length:]).as_posix() for parts in paths]
        if len(set(names)) == len(set(paths)):
            break
    return names


def _flat(data: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each dotted key of a scenario with its value as text."""
    if isinstance(data, list) and data and isinstance(data[0], dict):
        data = dict(enumerate(data))
    if isinstance(data, dict) and key.startswith("timeline."):
        yield key, ", ".join(f"{name}: {value}" for name, value in data.items())
    elif isinstance(data, dict):
        for name, value in data.items():
            yield from _flat(value, f"{key}.{name}" if key else name)
    elif data != []:
        yield key, data if isinstance(data, str) else json.dumps(data, ensure_ascii=False)


def _differences(settings: list[dict[str, str]]) -> list[tuple[str, list[str]]]:
    keys = dict.fromkeys(key for each in settings for key in each)
    rows = ((key, [each.get(key, UNDEFINED) for each in settings]) for key in keys)
    return [(key, values) for key, values in rows if len(set(values)) > 1]
