"""Runs a sweep into a folder of results."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from emulator.results.folder import protect_scenario
from emulator.results.locking import locked
from emulator.results.saved_scenario import keep_input
from emulator.results.sweep import SweepResult
from emulator.sweep.engine.pool import open_pool
from emulator.sweep.engine.study import claim, run_study, writing_results
from emulator.sweep.engine.tally import Tally
from emulator.sweep.estimates import has_enough
from emulator.sweep.replication import job_of
from emulator.sweep.saving.scenario import save_grid
from emulator.sweep.saving.writer import SweepWriter
from scenarios.grid import load_grid
from scenarios.loading import Source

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
        claim(folder, "sweep", [tally.job for tally in tallies], force=force)
        writer.begin()
        save_grid(folder, grid, _use_copies(folder, tallies))
        run_study(folder, tallies, pool, writer.save, progress)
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
