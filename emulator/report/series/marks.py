"""The scenario's scripted events, as they are listed and marked on the time axis."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from emulator.report.drawing.chart import HEIGHT, WIDTH
from emulator.report.drawing.curves import COLUMNS
from emulator.report.series.saved import SavedRun
from emulator.report.wording import UNDEFINED, decibels, quantity
from scenarios.schema.timeline import EVENT_KEYS, Event

_NAMES = {
    "block_direct": "Blockage",
    "control_outage": "Control outage",
    "reboot": "RIS reboot",
    "fail_elements": "Elements fail",
    "power": "Power change",
    "alarm": "Alarm",
}
_LABEL_WIDTH = 0.14
_LABEL_ROWS = 3
_MOST_LABELS = 40


class Mark(NamedTuple):
    """An event that lasts from ``start`` to ``end``, as far as the run went."""

    start: float
    end: float
    name: str
    detail: str
    outcome: str


class Label(NamedTuple):
    """A mark's flag, at ``place`` from 0 to 1. Near 1 it is ``flipped`` to point left."""

    number: int
    name: str
    place: float
    row: int
    flipped: bool


class Overlay(NamedTuple):
    """SVG paths for all marks, whose size does not grow with their number, and the flags."""

    spans: str
    starts: str
    labels: list[Label]


def marks(run: SavedRun) -> Iterator[Mark]:
    """Yield the events that the run reached."""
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
        yield Mark(event.at, end, _NAMES[event.event], _detail(event, length), outcome)


def overlay(found: Sequence[Mark], end: float) -> Overlay:
    """Lay out marks that are in order of time. Unless they are many, those that fit get flags."""
    covered = np.zeros(COLUMNS + 1, dtype=int)
    free, labels = [0.0] * _LABEL_ROWS, []
    for number, mark in enumerate(found, start=1):
        place = mark.start / end
        covered[round(place * COLUMNS) : round(mark.end / end * COLUMNS)] = 1
        flipped = place > 1 - _LABEL_WIDTH
        left = place - _LABEL_WIDTH * flipped
        if rows := [row for row, edge in enumerate(free) if edge <= left]:
            free[rows[0]] = left + _LABEL_WIDTH
            labels.append(Label(number, mark.name, place, rows[0], flipped))
    edges = np.flatnonzero(np.diff(covered, prepend=0)).reshape(-1, 2) * (WIDTH // COLUMNS)
    starts = sorted({round(mark.start / end * WIDTH) for mark in found})
    return Overlay(
        "".join(f"M{left} 0V{HEIGHT}H{right}V0z" for left, right in edges),
        "".join(f"M{x} 0V{HEIGHT}" for x in starts),
        labels if len(found) <= _MOST_LABELS else [],
    )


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
