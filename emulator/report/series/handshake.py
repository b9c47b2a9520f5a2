"""The messages that first bring the RIS under the base station's control."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any, Literal

from emulator.report.series.saved import SavedRun

_MOST_EVENTS = 100_000
_NOTES = {
    "booting": "boots",
    "optimization_finished": "θ is optimised",
    "admitted": "is admitted",
    "theta_applied": "applies θ {sequence}",
    "command_ignored": "ignores θ {sequence}: {reason}",
    "belief_changed": "detects θ {sequence}",
}


@dataclass
class Step:
    """A note at one ``node``, or a message from it that met its ``fate`` at the time ``ended``."""

    time: float
    node: str
    text: str
    fate: Literal["note", "unheard", "arrives", "lost"] = "note"
    ended: float | None = None


def handshake(run: SavedRun) -> list[Step]:
    """Return the steps up to the first acknowledged θ, or with no uplink the first detected."""
    last = "belief_changed" if run.scenario.scheme == "ris" else "theta_acknowledged"
    steps: list[Step] = []
    hellos: dict[int, Step] = {}
    commands: dict[int, Step] = {}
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
            steps.append(Step(time, node, f"Hello, session {event['session']}", "unheard"))
            hellos[event["session"]] = steps[-1]
        elif name == "hello_received" and event["session"] in hellos:
            step = hellos.pop(event["session"])
            step.fate, step.ended = "arrives", time
        elif name == "control_sent" and "sequence" in event:
            steps.append(Step(time, "bs", f"{event['message']}, θ {event['sequence']}", "unheard"))
            commands[event["id"]] = steps[-1]
        elif name == "theta_acknowledged":
            steps.append(Step(time, "ris", f"Packet acknowledges θ {event['sequence']}", "arrives"))
        elif name in _NOTES:
            steps.append(Step(time, node, _NOTES[name].format_map(event)))
        done |= name == last
    return steps


def _events(run: SavedRun) -> Iterator[dict[str, Any]]:
    if run.scenario.scheme != "none" and (run.result.folder / "events.jsonl").exists():
        events = islice(run.result.events(), _MOST_EVENTS)
        yield from takewhile(lambda event: event["time_s"] <= run.duration, events)
