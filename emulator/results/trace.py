"""A run as a timeline in Chrome's trace-event format, which Perfetto opens."""

import json
import math
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path
from typing import Any

from emulator.results.result import Result
from emulator.results.tables import FrameRow, TelemetryRow, read_chunks
from nodes.timing import MICROSECOND, SECOND
from scenarios.files import write_whole
from scenarios.schema.timeline import EVENT_KEYS

_NODES = {
    "user": "User",
    "ris": "RIS controller",
    "bs": "Base station",
    "control": "Control channel",
    "timeline": "Scenario",
}
_PIDS = {node: pid for pid, node in enumerate(_NODES, start=1)}
_COUNTERS = {
    "user": ("user_throughput_bps", "user_ber"),
    "ris": ("ris_throughput_bps", "ris_ber", "queue_depth", "theta_active"),
    "bs": ("snr_db", "theta_believed"),
}
_Entry = dict[str, Any]


def write_trace(result: Result) -> Path:
    """Write ``trace.json`` from the run's saved files, a line at a time, and return its path."""
    path = result.folder / "trace.json"
    write_whole(path, _lines(result))
    return path


def _lines(result: Result) -> Iterator[str]:
    trace = _Trace()
    yield '{"displayTimeUnit": "ms", "traceEvents": [\n' + ",\n".join(map(json.dumps, _processes()))
    for entry in chain(trace.frames(result), trace.readings(result), trace.events(result)):
        yield f",\n{json.dumps(entry)}"
    yield from (f",\n{json.dumps(entry)}" for entry in trace.track_names())
    yield "\n]}\n"


class _Trace:
    """Makes the entries. Times are whole microseconds, so that sums of them are exact."""

    def __init__(self) -> None:
        self._tracks: dict[tuple[str, str], int] = {}
        self._busy_until: dict[tuple[str, str], int] = {}
        self._levels: dict[str, float] = {}
        self._in_flight: dict[int, _Entry] = {}
        self._open: dict[int | None, tuple[str, str, str, int]] = {}

    def frames(self, result: Result) -> Iterator[_Entry]:
        """Yield a slice for each frame, and the counters. Throughput is 0 between frames."""
        end = None
        for row in chain.from_iterable(read_chunks(result.folder, FrameRow)):
            start = _microseconds(float(row["time_s"]))
            if end is not None and start > end + 1:
                yield from self._silence(end)
            end = _microseconds(float(row["time_s"]), float(row["air_time_s"]))
            name = "frame" if int(row["user_crc_ok"]) else "frame, CRC failed"
            yield self._slice("user", "frames", name, start, end, {"frame": int(row["frame"])})
            for node, columns in _COUNTERS.items():
                for column in columns:
                    yield from self._counter(node, column, start, float(row[column]))
        if end is not None:
            yield from self._silence(end)

    def readings(self, result: Result) -> Iterator[_Entry]:
        """Yield a counter per sensor: the newest reading that the base station has."""
        newest: dict[str, int] = {}
        for row in chain.from_iterable(read_chunks(result.folder, TelemetryRow)):
            name = "sensor " + row["sensor"]
            if int(row["sequence"]) > newest.get(name, -1):
                newest[name] = int(row["sequence"])
                time = _microseconds(float(row["delivered_s"]))
                yield from self._counter("bs", name, time, float(row["value"]))

    def events(self, result: Result) -> Iterator[_Entry]:
        """Yield the event log. What is still under way at the end is cut off there."""
        now, bit_rate = 0, result.scenario.control.bit_rate
        for event in result.events():
            now, node, name = _microseconds(event["time_s"]), event["node"], event["event"]
            details = {key: event[key] for key in event if key not in ("time_s", "node", "event")}
            match node, name:
                case "control", _:
                    yield from self._message(now, name, details, bit_rate)
                case "bs", "optimization_started":
                    self._open[None] = (node, "optimiser", "optimisation", now)
                case "timeline", "event_started" if "duration" in EVENT_KEYS[event["kind"]]:
                    taken = {track for _, track, _, _ in self._open.values()}
                    lane = next(lane for n in count(1) if (lane := f"faults {n}") not in taken)
                    self._open[event["index"]] = (node, lane, event["kind"], now)
                case ("bs", "optimization_finished") | ("timeline", "event_ended"):
                    if begun := self._open.pop(event.get("index"), None):
                        yield self._slice(*begun, now, {})
                case _ if node in _NODES:
                    label = event["kind"] if node == "timeline" else name
                    instant = self._entry("i", node, "events", label, now)
                    yield instant | {"s": "t", "args": details}
        end = max(now, _microseconds(result.summary["duration_s"]))
        yield from (self._slice(*begun, end, {}) for begun in self._open.values())

    def track_names(self) -> Iterator[_Entry]:
        """Yield the names of the tracks that were used."""
        for node, track in self._tracks:
            yield self._entry("M", node, track, "thread_name", 0) | {"args": {"name": track}}

    def _message(self, now: int, fate: str, details: _Entry, bit_rate: float) -> Iterator[_Entry]:
        """An arrow is written whole when its message arrives or is lost, so none has one end."""
        name, number = details["message"], details["id"]
        if fate == "control_sent":
            duration = max(_microseconds(details["bits"] / bit_rate) - 1, 1)
            sent = self._slice("bs", "control sent", name, now, now, details, duration)
            self._in_flight[number] = sent
            yield sent
        elif sent := self._in_flight.pop(number, {}):
            place = ("control", "lost") if fate == "control_lost" else ("ris", "control received")
            now = max(now, sent["ts"])
            yield (ended := self._slice(*place, name, now, now, details, 1))
            for phase, at in (({"ph": "s"}, sent), ({"ph": "f", "bp": "e"}, ended)):
                where = {key: at[key] for key in ("pid", "tid", "ts")}
                yield {**phase, "name": name, "cat": "control", "id": number + 1, **where}

    def _slice(
        self, node: str, track: str, name: str, start: int, end: int, args: _Entry, least: int = 0
    ) -> _Entry:
        """A slice waits for the one before it on its track, and lasts at least ``least``."""
        start = max(start, self._busy_until.get((node, track), 0))
        self._busy_until[node, track] = end = max(end, start + least)
        return self._entry("X", node, track, name, start) | {"dur": end - start, "args": args}

    def _entry(self, phase: str, node: str, track: str, name: str, time: int) -> _Entry:
        tid = self._tracks.setdefault((node, track), len(_NODES) + len(self._tracks) + 1)
        return {"ph": phase, "name": name, "cat": node, "pid": _PIDS[node], "tid": tid, "ts": time}

    def _counter(self, node: str, name: str, time: int, value: float) -> Iterator[_Entry]:
        if math.isfinite(value) and value != self._levels.get(name):
            self._levels[name] = value
            where = {"pid": _PIDS[node], "tid": _PIDS[node], "ts": time}
            yield {"ph": "C", "name": name, **where, "args": {"value": value}}

    def _silence(self, time: int) -> Iterator[_Entry]:
        for node in ("user", "ris"):
            yield from self._counter(node, f"{node}_throughput_bps", time, 0.0)


def _processes() -> Iterator[_Entry]:
    for node, pid in _PIDS.items():
        where = {"pid": pid, "tid": pid, "ts": 0}
        yield {"ph": "M", "name": "process_name", **where, "args": {"name": _NODES[node]}}


def _microseconds(seconds: float, later: float = 0.0) -> int:
    """``later`` is cut to whole nanoseconds, so that a frame never ends after the next begins."""
    return (round(seconds * SECOND) + int(later * SECOND) + MICROSECOND // 2) // MICROSECOND
