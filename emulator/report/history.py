"""What happened in a run besides its frames: readings, scripted events and the handshake."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any, Literal, NamedTuple

import numpy as np

from algorithms.arrays import FloatArray
from emulator.report.saved_run import Records, SavedRun
from emulator.report.wording import UNDEFINED, decibels, quantity
from scenarios.schema.timeline import EVENT_KEYS, Event

_EVENT_NAMES = {
    "block_direct": "Blockage",
    "control_outage": "Control outage",
    "reboot": "RIS reboot",
    "fail_elements": "Elements fail",
    "power": "Power change",
    "alarm": "Alarm",
}
_MOST_EVENTS = 100_000
_NOTES = {
    "booting": "boots",
    "optimization_finished": "θ is optimised",
    "admitted": "is admitted",
    "theta_applied": "applies θ {sequence}",
    "clock_corrected": "corrects its clock",
    "command_ignored": "ignores θ {sequence}: {reason}",
    "belief_changed": "detects θ {sequence}",
}


class SensorHistory(NamedTuple):
    """One sensor over time, by the definitions of ``emulator.scoring.sensors``.

    Attributes:
        truth: its rows of ``sensor_truth.csv``.
        news: its rows of ``telemetry.csv`` that became the newest reading at the base station.
        alarms: its rows of ``telemetry.csv`` that are alarms.
        age_times: the corners of the age of information, in seconds, (2 × steps,).
        ages: the age at each corner, in seconds. It is the time since the newest reading was
            sampled or, until one arrives, since the first sample.
    """

    name: str
    truth: Records
    news: Records
    alarms: Records
    age_times: FloatArray
    ages: FloatArray


class EventMark(NamedTuple):
    """A scripted event that lasts from ``start`` to ``end`` seconds, as far as the run went."""

    start: float
    end: float
    name: str
    detail: str
    outcome: str


@dataclass
class HandshakeStep:
    """A note at one ``node``, or a message from it that met its ``fate`` at ``ended`` seconds."""

    time: float
    node: str
    text: str
    fate: Literal["note", "unheard", "arrives", "lost"] = "note"
    ended: float | None = None


def sensor_histories(run: SavedRun) -> Iterator[SensorHistory]:
    """Yield the sensors in the scenario's order.

    Args:
        run: the saved run.
    """
    names = [sensor.name for sensor in run.scenario.ris.sensors]
    tables = _by_sensor(run.truth, names), _by_sensor(run.telemetry, names)
    for name, taken, arrived in zip(names, *tables, strict=True):
        news = arrived[arrived["sequence"] == np.maximum.accumulate(arrived["sequence"])]
        news = news[np.diff(news["delivered_s"], append=np.inf) > 0]
        # Folders of format 1 counted the age only from the first delivery.
        first = taken["sampled_s"][: int(run.summary["format"] > 1)]
        times = np.repeat(np.concatenate([first, news["delivered_s"], [run.duration]]), 2)[1:-1]
        ages = times - np.repeat(np.append(first, news["sampled_s"]), 2)
        yield SensorHistory(name, taken, news, arrived[arrived["alarm"] == 1], times, ages)


def event_marks(run: SavedRun) -> Iterator[EventMark]:
    """Yield the scripted events that the run reached, in order of time.

    Args:
        run: the saved run.
    """
    recoveries = (fault["recovery_s"] for fault in run.summary["recovery"])
    for event in run.events:
        length = event.length
        if length is None and "duration" in EVENT_KEYS[event.event]:
            length = np.inf
        outcome = UNDEFINED
        if event.event != "alarm":
            seconds = next(recoveries, None)
            outcome = "not recovered" if seconds is None else quantity(seconds, "s")
        end = min(event.at + (length or 0), run.duration)
        yield EventMark(event.at, end, _EVENT_NAMES[event.event], _detail(event, length), outcome)


def handshake(run: SavedRun) -> list[HandshakeStep]:
    """Return the steps up to the first acknowledged θ, or with no uplink the first detected.

    Args:
        run: the saved run.
    """
    last = "belief_changed" if run.scenario.scheme == "ris" else "theta_acknowledged"
    steps: list[HandshakeStep] = []
    hellos: dict[int, HandshakeStep] = {}
    commands: dict[int, HandshakeStep] = {}
    done = False
    for event in _events(run):
        time, node, name = event["time_s"], event["node"], event["event"]
        if name in ("control_delivered", "control_lost") and event["id"] in commands:
            step = commands.pop(event["id"])
            step.fate, step.ended = "lost" if name == "control_lost" else "arrives", time
        elif done:
            if not commands:
                break
        elif name == "hello_sent":
            steps.append(HandshakeStep(time, node, f"Hello, session {event['session']}", "unheard"))
            hellos[event["session"]] = steps[-1]
        elif name == "hello_received" and event["session"] in hellos:
            step = hellos.pop(event["session"])
            step.fate, step.ended = "arrives", time
        elif name == "control_sent" and "sequence" in event:
            text = f"{event['message']}, θ {event['sequence']}"
            steps.append(HandshakeStep(time, "bs", text, "unheard"))
            commands[event["id"]] = steps[-1]
        elif name == "theta_acknowledged":
            text = f"Packet acknowledges θ {event['sequence']}"
            steps.append(HandshakeStep(time, "ris", text, "arrives"))
        elif name in _NOTES:
            steps.append(HandshakeStep(time, node, _NOTES[name].format_map(event)))
        done |= name == last
    return steps


def _events(run: SavedRun) -> Iterator[dict[str, Any]]:
    if run.scenario.scheme != "none" and (run.result.folder / "events.jsonl").exists():
        events = islice(run.result.events(), _MOST_EVENTS)
        yield from takewhile(lambda event: event["time_s"] <= run.duration, events)


def _detail(event: Event, length: float | None) -> str:
    lasting = "for good" if length == np.inf else f"for {quantity(length, 's')}"
    match event:
        case Event(event="block_direct"):
            effect = "gone" if event.loss is None else f"{decibels(event.loss)} weaker"
            return f"direct link {effect} {lasting}"
        case Event(elements=tuple(elements)):
            return f"{len(set(elements)):,} of them, for good"
        case Event(power=float(power)):
            return f"to {decibels(10 * np.log10(power))}W"
        case Event(sensor=str(sensor), value=float(value)):
            return f"{sensor} reads {value:.12g}"
    return lasting


def _by_sensor(table: Records, names: list[str]) -> Iterator[Records]:
    numbers = {name: number for number, name in enumerate(names)}
    owners = np.array([numbers.get(name, -1) for name in table["sensor"]], dtype=np.int16)
    return (table[owners == number] for number in range(len(names)))
