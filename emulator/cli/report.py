"""``frm-emu report``."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="A run or a sweep, or several runs to compare."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The page to write. By default DIR/report.html, or comparison.html for several.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Rebuild a report from saved results, or compare runs."""
    from emulator.report import write_comparison, write_report

    if len(folders) == 1:
        path = write_report(folders[0], out, force=force)
    else:
        path = write_comparison(folders, out or "comparison.html", force=force)
    print(f"The report is {path}")
