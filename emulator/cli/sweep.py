"""``frm-emu sweep``."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.console import (
    INTERRUPTED,
    ScenarioArgument,
    SetOption,
    note,
    overrides,
    progress_bar,
)

FAILED = 1

WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. By default one for each core.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
]
AfreshOption = Annotated[
    bool, typer.Option("--force", help="Start afresh, replacing earlier results.")
]


def sweep(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where results go, or are resumed.")],
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    assignments: SetOption = None,
    force: AfreshOption = False,
) -> None:
    """Run every point of a scenario's sweep, with replications. Repeat the command to resume."""
    from emulator.sweep import runner

    with resumable(Path(scenario).stem, out) as advance, _muted(runner.LOG):
        result = runner.sweep(
            scenario,
            out,
            overrides=overrides(assignments),
            workers=workers,
            scheduler=scheduler,
            force=force,
            progress=advance,
        )
    for warning in result.warnings:
        note(f"Warning: {warning}")
    points, runs = len(result.points), result.points["replications"].sum()
    print(f"Points: {points:,}. Runs: {runs:,}.", f"Results are in {out}", sep="\n")
    if result.failures:
        note(f"{len(result.failures):,} of the points failed. sweep.json has the details.")
        raise typer.Exit(FAILED)


@contextmanager
def _muted(log: logging.Logger) -> Iterator[None]:
    """The command prints every warning itself."""
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before


@contextmanager
def resumable(label: str, folder: Path) -> Iterator[Callable[[float], None]]:
    """Show a progress bar from the first progress on, and after Ctrl-C say how to go on."""
    bars: list[Callable[[float], None]] = []
    try:
        with ExitStack() as stack:

            def advance(share: float) -> None:
                if not bars:
                    bars.append(stack.enter_context(progress_bar(label)))
                bars[0](share)

            yield advance
    except KeyboardInterrupt:
        note(f"Stopped. What was finished is in {folder}. To resume, run again without --force.")
        raise typer.Exit(INTERRUPTED) from None
