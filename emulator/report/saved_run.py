"""A run's files, cut to one consistent moment."""

import pickle
import sys
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.report.wording import quantity
from emulator.results.log_clock import LogClock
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

Records = NDArray[np.void]
"""Rows of a table, as a structured array, (rows,)."""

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


class FrameStore:
    """Frames in a temporary file that is quick to go through again, so that they take no memory.

    Args:
        chunks: the frames in order, a few thousand at a time. They need the columns ``time_s``
            and ``air_time_s``.

    Attributes:
        end: when the last frame ends, in seconds.
        longest: the longest air time in seconds, and ``shortest`` the shortest.
    """

    def __init__(self, chunks: Iterable[Records]) -> None:
        self.end = self.longest = 0.0
        self.shortest = np.inf
        self._count = 0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it is closed with this object)
        weakref.finalize(self, self._file.close)
        self._offsets = []
        for rows in filter(len, chunks):
            self._offsets.append(self._file.tell())
            pickle.dump(rows, self._file)
            self._count += len(rows)
            self.end = rows["time_s"][-1] + rows["air_time_s"][-1]
            self.longest = max(self.longest, rows["air_time_s"].max())
            self.shortest = min(self.shortest, rows["air_time_s"].min())

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Records]:
        for offset in self._offsets:
            self._file.seek(offset)
            yield pickle.load(self._file)

    def column(self, name: str) -> NDArray[Any]:
        """Return one column whole, (frames,).

        Args:
            name: the column's.
        """
        return np.concatenate([np.empty(0), *(rows[name].copy() for rows in self)])


class SavedRun:
    """What a folder holds up to the time of its summary.

    Every table is flushed before a summary is saved. After a kill each may reach further by a
    different amount, and readings would seem to go stale where only their file ends.

    Args:
        folder: the results of one run, finished or not.

    Attributes:
        end: the seconds that the time axis covers.
        events: those of the scenario's timeline that the run reached, in order.
        sampling: the summary's ``fast_forward`` if some totals are estimates, and else None.
        measured: the seconds that the summary's figures cover.
        frame_count: how many frames were emulated, which is how many rows there should be.
        clocks: the calendar of each replayed log that has dates, by its sensor's name.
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
        # Before format 3, the events of a run's last instant still happened.
        reached = nanoseconds(self.duration) + (summary["format"] < 3)
        self.events = [event for event in timeline if nanoseconds(event.at) < reached]
        sampling = summary.get("fast_forward") or {}
        self.sampling: dict[str, Any] | None = sampling if sampling.get("estimates") else None
        self.measured: float = summary["measured_s"]
        left_out = summary["left_out"]["frames"]
        self.frame_count: int = sampling.get("emulated_frames", summary["frames"] + left_out)
        clocks = summary.get("log_clocks", {})
        self.clocks = {name: LogClock.from_json(saved) for name, saved in clocks.items()}
        self.warnings: list[str] = []
        count = self.frame_count
        if not summary["complete"]:
            self.warnings.append(
                "This run is not complete: it was interrupted, or is still going. The page covers "
                f"its first {count:,} {'emulated ' if self.sampling else ''}frames "
                f"({quantity(self.duration, 's')}), up to the last saved summary."
            )
        self.frames = FrameStore(self._chunks(FrameRow, "time_s", count, count))
        counts = summary["telemetry"]
        self.truth = self._table(TruthRow, "sampled_s", counts["generated"])
        self.telemetry = self._table(TelemetryRow, "delivered_s", counts["delivered"])
        self.phases = self._table(PhaseRow, "time_s", min(count, 1))
        self.warnings += summary["warnings"]

    def _table(self, kind: type[Row], clock: str, expected: int) -> Records:
        return np.concatenate([empty_table(kind), *self._chunks(kind, clock, expected)])

    def _chunks(
        self, kind: type[Row], clock: str, expected: int, most: int = sys.maxsize
    ) -> Iterator[Records]:
        folder, count = self.result.folder, 0
        for rows in read_chunks(folder, kind) if (folder / TABLES[kind]).exists() else ():
            size = min(int(np.searchsorted(rows[clock], self.duration, side="right")), most - count)
            count += size
            yield rows[:size]
        if count < expected:
            state = f"has only {count:,} of {expected:,} rows" if count else "has no rows"
            self.warnings.append(f"{TABLES[kind]} {state}, so the plots drawn from it fall short.")
