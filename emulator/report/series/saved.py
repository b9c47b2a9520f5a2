"""A run's files, cut to one consistent moment."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emulator.report.series.frames import Frames, Rows
from emulator.report.wording import quantity
from emulator.results.result import Result
from emulator.results.tables import (
    TABLES,
    FrameRow,
    PhaseRow,
    Row,
    TelemetryRow,
    TruthRow,
    empty_table,
    read_chunks,
)
from scenarios.errors import InputError
from scenarios.units import nanoseconds

_SUMMARY_KEYS = (
    "complete",
    "warnings",
    "duration_s",
    "frames",
    "user",
    "ris",
    "telemetry",
    "recovery",
    "snr_db",
    "pilot_share",
    "version",
)


class SavedRun:
    """What a folder holds up to the time of its summary.

    Every table is flushed before a summary is saved. After a kill each may reach further by a
    different amount, and readings would seem to go stale where only their file ends.

    Attributes:
        end: the seconds that the time axis covers.
        events: those of the scenario's timeline that the run reached, in order.
        warnings: the run's own, after any about the state of its files.
    """

    def __init__(self, folder: Path) -> None:
        self.result = result = Result(folder)
        self.summary = summary = result.summary
        if missing := [key for key in _SUMMARY_KEYS if key not in summary]:
            raise InputError(
                f"{folder / 'summary.json'}: it has no {missing[0]}. Run the scenario again"
            )
        if not (folder / "scenario.yaml").is_file():
            raise InputError(
                f"{folder}: there is no scenario.yaml here. Put it back, or run the scenario again"
            )
        self.scenario = result.scenario
        self.duration: float = summary["duration_s"]
        self.end = self.duration or 1e-3
        timeline = sorted(self.scenario.timeline, key=lambda event: event.at)
        self.events = [e for e in timeline if nanoseconds(e.at) <= nanoseconds(self.duration)]
        self.warnings: list[str] = []
        if not summary["complete"]:
            self.warnings.append(
                "This run is not complete: it was interrupted, or is still going. The page covers "
                f"its first {summary['frames']:,} frames ({quantity(self.duration, 's')}), up to "
                "the last saved summary."
            )
        self.frames = Frames(self._chunks(FrameRow, "time_s", summary["frames"], summary["frames"]))
        counts = summary["telemetry"]
        self.truth = self._table(TruthRow, "sampled_s", counts["generated"])
        self.telemetry = self._table(TelemetryRow, "delivered_s", counts["delivered"])
        self.phases = self._table(PhaseRow, "time_s", min(summary["frames"], 1))
        self.warnings += summary["warnings"]

    def _table(self, kind: type[Row], clock: str, expected: int) -> Rows:
        return np.concatenate([empty_table(kind), *self._chunks(kind, clock, expected)])

    def _chunks(
        self, kind: type[Row], clock: str, expected: int, most: int = sys.maxsize
    ) -> Iterator[Rows]:
        folder, count = self.result.folder, 0
        for rows in read_chunks(folder, kind) if (folder / TABLES[kind]).exists() else ():
            size = min(int(np.searchsorted(rows[clock], self.duration, side="right")), most - count)
            count += size
            yield rows[:size]
        if count < expected:
            state = f"has only {count:,} of {expected:,} rows" if count else "has no rows"
            self.warnings.append(f"{TABLES[kind]} {state}, so the plots drawn from it fall short.")
