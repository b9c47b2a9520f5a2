"""A run's results, read back from its folder."""

import json
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.results.folder import read_json
from emulator.results.tables import FrameRow, PhaseRow, TelemetryRow, TruthRow, read_table
from scenarios.errors import InputError
from scenarios.loading import open_document
from scenarios.schema.scenario import Scenario


class Result:
    """The files of one run, finished or not. Each table is read when it is first asked for.

    Tables are NumPy structured arrays, which ``pandas.DataFrame`` takes as they are.

    Args:
        folder: one that ``run`` or ``frm-emu run`` wrote.

    Attributes:
        folder: where the files are.
        summary: the content of ``summary.json``. That of an earlier format gains the keys whose
            values follow from it, and keeps its ``format``.

    >>> from emulator import run
    >>> saved = run({"frames": 3})
    >>> Result(saved.folder).frames["user_crc_ok"].tolist()
    [1, 1, 1]
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self.summary = _migrated(read_json(Path(folder, "summary.json")))

    def __repr__(self) -> str:
        return f"Result({str(self.folder)!r})"

    @cached_property
    def scenario(self) -> Scenario:
        """The resolved scenario. Its input files need not exist any more."""
        return open_document(self.folder / "scenario.yaml").validate(Scenario)

    @cached_property
    def frames(self) -> NDArray[np.void]:
        """One row per frame."""
        return read_table(self.folder, FrameRow)

    @cached_property
    def telemetry(self) -> NDArray[np.void]:
        """One row per reading that the base station decoded."""
        return read_table(self.folder, TelemetryRow)

    @cached_property
    def sensor_truth(self) -> NDArray[np.void]:
        """One row per reading that was taken, before quantisation."""
        return read_table(self.folder, TruthRow)

    @cached_property
    def phases(self) -> NDArray[np.void]:
        """One row per θ that came into force. Each cell of ``degrees`` is an array, (N,)."""
        table = read_table(self.folder, PhaseRow)
        for index, text in enumerate(table["degrees"]):
            table["degrees"][index] = np.array(text.split(), dtype=float)
        return table

    def events(self) -> Iterator[dict[str, Any]]:
        """Yield the events in order, each with ``time_s``, ``node`` and ``event``."""
        path = self.folder / "events.jsonl"
        try:
            with path.open("rb") as file:
                yield from (json.loads(line) for line in file if line.endswith(b"\n"))
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read: {error}. Run the scenario again") from None


def _migrated(summary: dict[str, Any]) -> dict[str, Any]:
    """Before format 3 a run was measured from its start. No figure is made up for it."""
    if summary["format"] >= 3:
        return summary
    sensors = summary.get("telemetry", {}).get("sensors", ())
    return summary | {
        "measured_s": summary.get("duration_s"),
        "left_out": {"frames": 0, "readings": dict.fromkeys(sensors, 0)},
    }
