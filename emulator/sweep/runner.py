"""Runs a sweep: the job of each point, and one replication as a worker does it."""

import json
import logging
import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulator.results.folder import protect_scenario
from emulator.results.locking import locked
from emulator.results.metrics import measurements
from emulator.results.saved_scenario import keep_input
from emulator.results.sweep import SweepResult
from emulator.results.tables import Row, TelemetryRow
from emulator.sweep.estimates import NOTHING_READ, has_enough
from emulator.sweep.jobs import DETAILS, InputFile, Job, Tally, Values, run_seed
from emulator.sweep.pickling import PackedParts, pack
from emulator.sweep.pools import open_pool
from emulator.sweep.saving import SweepWriter, save_grid
from emulator.sweep.scheduling import claim_folder, run_jobs, writing_results
from emulator.sweep.user_metrics import GivenMetrics, UserMetrics, named_metrics
from scenarios.document.keys import dotted
from scenarios.errors import InputError
from scenarios.files import file_digest
from scenarios.grid import load_grid
from scenarios.inputs import input_files
from scenarios.loading import Source, load_scenario
from scenarios.schema.scenario import Scenario

if TYPE_CHECKING:
    from emulator.assembly.parts import Parts

__all__ = ["SweepResult", "sweep"]

LOG = logging.getLogger(__name__)

_REPLACED_BY = {
    "user.node": "user",
    "ris.node": "ris",
    "bs.node": "base_station",
    "bs.optimizer": "optimizer",
    "bs.telemetry_weight": "optimizer",
    "bs.detector": "detector",
    "bs.reoptimize": "policy",
    "channel.model": "channel",
    "channel.file": "channel",
}


def sweep(
    scenario: Source,
    out: str | os.PathLike[str],
    *,
    parts: "Parts | None" = None,
    metrics: GivenMetrics | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Callable[[float], None] | None = None,
) -> SweepResult:
    """Emulate every point of the scenario's ``sweep``, resuming what ``out`` holds of it.

    A point that fails does not stop the others: see the result's ``complete`` and ``failures``.

    Args:
        scenario: anything that ``load_scenario`` takes.
        out: the folder.
        parts: your own nodes, algorithms, channel or sensors, from a script, a notebook or a
            module. Resuming is refused once their code has changed.
        metrics: further ones, as a list or as a mapping from names. Each is a dotted path into a
            run's summary, or a function of the summary that returns a number or None.
        overrides: dotted keys and their values, as with ``--set``.
        workers: how many local processes to use. By default one for each core.
        scheduler: the address of a Dask scheduler, whose workers are used instead.
        force: start afresh, replacing the results in ``out``.
        progress: called now and then with the share that is done.

    Returns:
        The saved sweep.

    >>> import tempfile
    >>> study = {"frames": 2, "replications": 2, "sweep": {"bs.antennas": [2, 4]}}
    >>> with tempfile.TemporaryDirectory() as out:
    ...     sweep(study, out, metrics=["user.bits"], workers=1).points["user.bits"].tolist()
    [1736.0, 1736.0]
    """
    given = named_metrics(metrics)
    own_channel = getattr(parts, "channel", None) is not None
    grid, folder = load_grid(scenario, overrides, given, own_channel=own_channel), Path(out)
    scenarios = [point.scenario for point in grid.points]
    study, own = scenarios[0], UserMetrics(scenarios, given)
    packed = None if parts is None else _checked_and_packed(parts, scenarios)
    enough = partial(has_enough, study.stop_when, metrics=own.all)
    tallies = [
        Tally(job_of(each, packed), study.replications, enough, own.measure) for each in scenarios
    ]
    writer = SweepWriter(folder, grid, tallies, own.all)
    with open_pool(workers, scheduler) as pool, locked(folder):
        protect_scenario(folder)
        claim_folder(folder, "sweep", [tally.job for tally in tallies], force=force)
        writer.begin()
        save_grid(folder, grid, _use_copies(folder, tallies), own.all)
        run_jobs(folder, tallies, pool, writer.save, progress)
        with writing_results():
            result = writer.finish()
    # A script that never looks at the warnings must still hear of these two kinds.
    for warning in result.warnings:
        if "Failed: " in warning or NOTHING_READ in warning:
            LOG.warning("%s", warning)
    return result


def _checked_and_packed(parts: "Parts", scenarios: Sequence[Scenario]) -> PackedParts | None:
    """Refuse parts that would make a swept key do nothing, or that a point has no place for."""
    from emulator.assembly.parts import check_parts

    for scenario in scenarios:
        check_parts(parts, scenario)
    replaced = [
        (name, key, set(map(attrgetter(key), scenarios)))
        for key, name in _REPLACED_BY.items()
        if getattr(parts, name) is not None
    ]
    for name in parts.sensors:
        sources = {
            (s.model, s.file) for each in scenarios for s in each.ris.sensors if s.name == name
        }
        replaced.append((f"sensors[{name!r}]", "the sensor's model or file", sources))
    for name, key, values in replaced:
        if len(values) > 1:
            raise InputError(
                f"parts.{name}: it takes the place of {key}, so sweeping that would change "
                "nothing. Sweep a key under parameters, and let the part choose by it"
            )
    return pack(parts)


def _use_copies(folder: Path, tallies: list[Tally]) -> dict[Path, str]:
    """Make the jobs read copies in the folder, so that a live log may grow meanwhile."""
    paths = {file.path for tally in tallies for file in tally.job.files.values()}
    copies = {path: keep_input(folder, path) for path in paths}
    for tally in tallies:
        files = {
            name: file._replace(path=folder.absolute() / copies[file.path])
            for name, file in tally.job.files.items()
        }
        tally.job = replace(tally.job, files=files)
    return copies


def job_of(scenario: Scenario, parts: PackedParts | None = None) -> Job:
    """Return the job that replicates one point.

    Args:
        scenario: the point's. Its files count by content, not by name.
        parts: the user's own.
    """
    files = {dotted(key): InputFile(path, file_digest(path)) for key, path in input_files(scenario)}
    left_out: Any = {
        **dict.fromkeys(("name", "sweep", "replications", "metrics", "stop_when"), True),
        "channel": {"file": True, **{link: {"file"} for link in scenario.channel.stored_links()}},
        "ris": {"sensors": {"__all__": {"file"}}},
    }
    settings = scenario.model_dump(mode="json", exclude_unset=True, exclude=left_out)
    return Job(run_replication, settings | {"seed": scenario.seed}, files, parts=parts)


def run_replication(
    settings: dict[str, Any],
    replication: int,
    paths: Mapping[str, Path],
    parts: "Parts | None" = None,
) -> Values:
    """Emulate one replication, with no files written, and return its measurements and summary.

    Args:
        settings: the scenario's keys, without its files.
        replication: its number, from 0.
        paths: for each key that names a file, where that is on this machine.
        parts: the user's own.
    """
    # Only workers pay for loading the kernels.
    from emulator.assembly.network import Network
    from emulator.assembly.parts import ChosenParts
    from emulator.assembly.plan import resolve
    from emulator.results.recorder import Recorder

    latencies: dict[str, list[float]] = defaultdict(list)

    class LatencyRecorder(Recorder):
        def row(self, row: Row) -> None:
            if isinstance(row, TelemetryRow) and row.sampled_s >= start:
                latencies[row.sensor].append(round(row.delivered_s - row.sampled_s, 9))

    seed = run_seed(settings["seed"], replication)
    scenario = load_scenario(settings, {**paths, "seed": seed})
    start = round(scenario.measure_after, 9)
    chosen = ChosenParts(scenario, parts)
    network = Network(resolve(scenario, chosen.delays), chosen, LatencyRecorder())
    network.run()
    summary = network.summary()
    unread = [dotted(("parameters", *path)) for path in chosen.parameters.unread()]
    details = {"summary": summary, "warnings": chosen.warnings, "unread": unread}
    # A metric must see the same types now as when the details are read back from the journal.
    return measurements(summary, latencies) | {DETAILS: json.loads(json.dumps(details))}
