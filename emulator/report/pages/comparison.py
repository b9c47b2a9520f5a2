"""The page that compares runs."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from algorithms.arrays import FloatArray
from emulator.report.drawing.axes import Axis, amount_axis, error_rate_axis, level_axis, time_axis
from emulator.report.drawing.chart import PALETTE, Chart, Line
from emulator.report.drawing.curves import COLUMNS, Curve, thinned
from emulator.report.pages.run import FEATURED, QUEUE_NOTE
from emulator.report.series import streams
from emulator.report.series.marks import Mark, marks, overlay
from emulator.report.series.saved import SavedRun
from emulator.report.series.sensors import histories
from emulator.report.wording import UNDEFINED
from scenarios.errors import InputError
from scenarios.loading import to_data

_Scale = Callable[[FloatArray], Axis]
_Kind = tuple[str, str, str]
"""A chart's scale, title and note."""

_SCALES: dict[str, _Scale] = {
    "throughput": partial(amount_axis, unit="bit/s"),
    "ber": error_rate_axis,
    "snr": partial(level_axis, unit="dB"),
    "value": level_axis,
    "age": partial(amount_axis, unit="s"),
    "queue": partial(amount_axis, unit=""),
}
_ALL_COLUMNS = 4 * COLUMNS


def comparison_page(folders: Sequence[Path]) -> dict[str, Any]:
    """Return what ``comparison.html`` shows. Only one run's tables are in memory at a time."""
    if not 2 <= len(folders) <= len(PALETTE):
        raise InputError(
            f"a comparison takes 2 to {len(PALETTE)} runs, not {len(folders)}. "
            "For more, use a sweep"
        )
    runs: list[dict[str, Any]] = []
    warnings, settings = [], []
    outcomes: dict[Mark, list[str]] = defaultdict(list)
    lines: dict[_Kind, list[Line]] = defaultdict(list)
    sensors: dict[str, None] = {}
    for folder, name, colour in zip(folders, _names(folders), PALETTE, strict=False):
        run = SavedRun(folder)
        window = streams.windows(run)[1] if len(run.frames) else None
        runs.append({"name": name, "colour": colour, "summary": run.summary, "window": window})
        warnings += [f"{name}: {warning}" for warning in run.warnings]
        settings.append(dict(_flat(to_data(run.scenario))))
        for mark in marks(run):
            outcomes[mark._replace(outcome="")].append(f"{name}: {mark.outcome}")
        sensors |= dict.fromkeys(run.summary["telemetry"]["sensors"])
        columns = min(COLUMNS, _ALL_COLUMNS // len(folders))
        for kind, curve, style in _curves(run, list(sensors)[:FEATURED], columns):
            lines[kind].append(Line(curve, colour, "" if style == "dots" else name, style))
        del run

    end = max(entry["summary"]["duration_s"] for entry in runs) or 1e-3
    charts = {
        kind: Chart(kind[1], sorted(each, key=_is_labelled), end, _SCALES[kind[0]], kind[2])
        for kind, each in lines.items()
    }
    found = sorted(mark._replace(outcome="\n".join(each)) for mark, each in outcomes.items())
    link = ("throughput", "ber", "snr")
    return {
        "runs": runs,
        "warnings": warnings,
        "time": time_axis(end),
        "marks": found,
        "overlay": overlay(found, end),
        "link": [chart for key in link for kind, chart in charts.items() if kind[0] == key],
        "telemetry": [chart for kind, chart in charts.items() if kind[0] not in link],
        "sensors": list(sensors)[:FEATURED],
        "more_sensors": max(len(sensors) - FEATURED, 0),
        "differences": _differences(settings),
    }


def _curves(run: SavedRun, sensors: list[str], columns: int) -> Iterator[tuple[_Kind, Curve, str]]:
    for stream, name in (("user", "User"), ("ris", "RIS")):
        if run.summary[stream]["bits"]:
            kind = ("throughput", f"{name} throughput", "Means over windows, silence included.")
            yield kind, streams.mean_throughput(run, stream), "line"
            kind = ("ber", f"{name} BER", "Means over windows. Pale marks are single frames.")
            yield kind, streams.frame_ber(run, stream), "dots"
            yield kind, streams.mean_ber(run, stream), "line"
    yield ("snr", "Received SNR", ""), streams.at_frame_ends(run, "snr_db"), "fine"
    if run.scenario.ris.sensors:
        queue = streams.at_frame_ends(run, "queue_depth")
        yield ("queue", "Queue depth", QUEUE_NOTE), queue, "fine"
    for name, _, picture, age, _ in histories(run):
        if name in sensors:
            known = ("value", f"{name}: what the BS knew", "")
            yield known, thinned(picture, run.end, columns), "fine"
            yield ("age", f"{name}: age of information", ""), thinned(age, run.end, columns), "fine"


def _is_labelled(line: Line) -> bool:
    return bool(line.label)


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
