"""Where rows and events go while a scenario runs."""

import json
import weakref
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import simpy
from structlog.typing import FilteringBoundLogger

from algorithms.channels import Links
from emulator.medium.radio import Transmission
from emulator.results.log_clock import LogClock
from emulator.results.record_file import RecordFile
from emulator.results.sigmf import SigmfWriter
from emulator.results.tables import (
    TABLES,
    FrameRow,
    PhaseRow,
    Row,
    TelemetryRow,
    TruthRow,
    csv_line,
)
from nodes.node import event_log, silent_log
from nodes.protocol.control import Configuration
from nodes.protocol.link import Link
from nodes.timing import SECOND
from scenarios.channel_files import ChannelWriter
from scenarios.schema.scenario import Scenario

_to_json = json.JSONEncoder(default=str, check_circular=False).encode


class Recorder:
    """Keeps nothing."""

    def log(self, env: simpy.Environment, node: str) -> FilteringBoundLogger:
        """Return the event log of ``node``."""
        return silent_log()

    def row(self, row: Row) -> None:
        """Take a row of one of the tables."""

    def frame_event(self, time_s: float, row: FrameRow) -> None:
        """Take a frame that has ended, for the event log."""

    def phases(self, time_s: float, configuration: Configuration) -> None:
        """Take a configuration that comes into force."""

    def transmission(self, time_s: float, sent: Transmission) -> None:
        """Take a frame's samples and channel."""


class FolderRecorder(Recorder):
    """Streams everything into new files in ``folder``. ``files`` closes them.

    Attributes:
        clocks: the calendar of each sensor that replays a log with dates, by its name.
    """

    def __init__(self, folder: Path, scenario: Scenario, link: Link, files: ExitStack) -> None:
        self.clocks = {s.name: clock for s in scenario.ris.sensors if (clock := LogClock.of(s))}
        self._events = RecordFile(folder / "events.jsonl")
        self._tables = {kind: RecordFile(folder / name) for kind, name in TABLES.items()}
        self._streams = [self._events, *self._tables.values()]
        for stream in self._streams:
            files.callback(stream.close)
        for kind, table in self._tables.items():
            table.add(csv_line(kind._fields))
        self._sigmf: SigmfWriter | None = None
        self._channels: ChannelWriter | None = None
        self._exported: weakref.ref[Links] | None = None
        if scenario.output.sigmf:
            channel = scenario.channel
            self._sigmf = SigmfWriter(
                folder,
                spacing=link.spacing,
                prefix=link.prefix,
                carrier=None if channel.model == "file" else channel.carrier,
            )
            files.callback(self._sigmf.close)
        if scenario.output.channels:
            self._channels = files.enter_context(ChannelWriter(folder / "channels.npz"))

    def log(self, env: simpy.Environment, node: str) -> FilteringBoundLogger:
        def write(name: str, fields: dict[str, Any]) -> None:
            head = {"time_s": env.now / SECOND, "node": node, "event": name}
            self._events.add(_to_json(head | fields) + "\n")

        return event_log(write)

    def row(self, row: Row) -> None:
        if isinstance(row, TelemetryRow | TruthRow) and row.sensor in self.clocks:
            row = row._replace(log_time=self.clocks[row.sensor].text(row.sampled_s))
        self._tables[type(row)].add(csv_line(row))

    def frame_event(self, time_s: float, row: FrameRow) -> None:
        """The line is formatted directly, as the general way takes 4% of a run's time."""
        self._events.add(
            f'{{"time_s": {time_s}, "node": "observer", "event": "frame", "frame": {row.frame}, '
            f'"user_ber": {row.user_ber}, "user_throughput_bps": {row.user_throughput_bps}, '
            f'"ris_ber": {"null" if row.ris_ber is None else row.ris_ber}, '
            f'"ris_throughput_bps": {row.ris_throughput_bps}}}\n'
        )

    def phases(self, time_s: float, configuration: Configuration) -> None:
        degrees = np.round(np.angle(configuration.theta, deg=True), 3) % 360
        self.row(PhaseRow(time_s, configuration.sequence, " ".join(f"{d:g}" for d in degrees)))

    def transmission(self, time_s: float, sent: Transmission) -> None:
        if self._sigmf:
            self._sigmf.append(sent.reception)
        if self._channels is None:
            return
        links, last = sent.links(), self._exported
        if last is None or last() is not links:
            # The first holds from time 0, so that a replay meets the later ones on time.
            since = 0.0 if last is None else time_s
            self._exported = weakref.ref(links)
            self._channels.append(since, links.direct, links.user_ris, links.ris_bs)

    def flush(self) -> None:
        """Write out what is buffered."""
        for stream in self._streams:
            stream.flush()
