"""``frm-emu paper``."""

from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.console import note
from emulator.cli.sweep import FAILED, AfreshOption, SchedulerOption, WorkersOption, resumable
from scenarios.errors import InputError

_FULL_DRAWS = 1000


def paper(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where results go, or are resumed.")
    ] = Path("results", "paper"),
    full: Annotated[bool, typer.Option("--full", help="Use the paper's 1,000 draws.")] = False,
    draws: Annotated[
        int | None,
        typer.Option(metavar="N", min=2, max=100_000, help="Use this many draws in each figure."),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    force: AfreshOption = False,
) -> None:
    """Redraw the paper's seven result figures. Repeat the command to resume."""
    if full and draws is not None:
        raise InputError(f"--draws: --full already asks for {_FULL_DRAWS:,}. Give only one of them")

    from emulator.paper.figures import redraw

    with resumable("paper", out) as advance:
        failures = redraw(
            out,
            draws=_FULL_DRAWS if full else draws,
            workers=workers,
            scheduler=scheduler,
            force=force,
            progress=advance,
        )
    print(f"The figures are in {out}. comparison.csv sets the paper's numbers beside them.")
    for name, failure in failures.items():
        note(f"{name} failed: {failure.error}")
    if failures:
        raise typer.Exit(FAILED)
