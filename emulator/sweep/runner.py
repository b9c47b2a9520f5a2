"""Runs a sweep: the job of each point, and one replication as a worker does it."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from emulator.results.folder import protect_scenario
from emulator.results.locking import locked
from emulator.results.metrics import measurements
from emulator.results.saved_scenario import keep_input
from emulator.results.sweep import SweepResult
from emulator.results.tables import Row, TelemetryRow
from emulator.sweep.estimates import has_enough
from emulator.sweep.jobs import InputFile, Job, Tally, Values, run_seed
from emulator.sweep.saving import SweepWriter, save_grid
from emulator.sweep.scheduling import claim_folder, run_jobs, writing_results
from emulator.sweep.workers import open_pool
from scenarios.document.keys import dotted
from scenarios.files import file_digest
from scenarios.grid import load_grid
from scenarios.inputs import input_files
from scenarios.loading import Source, load_scenario
from scenarios.schema.scenario import Scenario

__all__ = ["SweepResult", "sweep"]


def sweep(
    scenario: Source,
    out: str | os.PathLike[str],
    *,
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
        overrides: dotted keys and their values, as with ``--set``.
        workers: how many local processes to use. By default one for each core.
        scheduler: the address of a Dask scheduler, whose workers are used instead.
        force: start afresh, replacing the results in ``out``.
        progress: called now and then with the share that is done.
    """
    grid, folder = load_grid(scenario, overrides), Path(out)
    study = grid.points[0].scenario
    enough = partial(has_enough, study.stop_when)
    tallies = [Tally(job_of(point.scenario), study.replications, enough) for point in grid.points]
    writer = SweepWriter(folder, grid, tallies)
    with open_pool(workers, scheduler) as pool, locked(folder):
        protect_scenario(folder)
        claim_folder(folder, "sweep", [tally.job for tally in tallies], force=force)
        writer.begin()
        save_grid(folder, grid, _use_copies(folder, tallies))
        run_jobs(folder, tallies, pool, writer.save, progress)
        with writing_results():
            return writer.finish()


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


def job_of(scenario: Scenario) -> Job:
    """Return the job that replicates ``scenario``. Its files count by content, not by name."""
    files = {dotted(key): InputFile(path, file_digest(path)) for key, path in input_files(scenario)}
    left_out: Any = {
        **dict.fromkeys(("name", "sweep", "replications", "stop_when"), True),
        "channel": {"file": True, **{link: {"file"} for link in scenario.channel.stored_links()}},
        "ris": {"sensors": {"__all__": {"file"}}},
    }
    settings = scenario.model_dump(mode="json", exclude_unset=True, exclude=left_out)
    return Job(replicate, settings | {"seed": scenario.seed}, files)


def replicate(settings: dict[str, Any], replication: int, paths: Mapping[str, Path]) -> Values:
    """Emulate one replication, with no files written, and return its measurements."""
    # Only workers pay for loading the kernels.
    from emulator.assembly.network import Network
    from emulator.results.recorder import Recorder

    latencies: dict[str, list[float]] = defaultdict(list)

    class LatencyRecorder(Recorder):
        def row(self, row: Row) -> None:
            if isinstance(row, TelemetryRow):
                latencies[row.sensor].append(round(row.delivered_s - row.sampled_s, 9))

    seed = run_seed(settings["seed"], replication)
    recorder = LatencyRecorder()
    network = Network(load_scenario(settings, {**paths, "seed": seed}), recorder=recorder)
    network.run()
    return measurements(network.summary(), latencies)
