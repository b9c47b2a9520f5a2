"""``frm-emu run``."""

from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.console import INTERRUPTED, compile_notice, note, progress_bar
from emulator.cli.options import ForceOption, ScenarioArgument, SetOption, overrides


def run(
    scenario: ScenarioArgument = "baseline",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go. By default a new folder in results/."),
    ] = None,
    assignments: SetOption = None,
    force: ForceOption = False,
) -> None:
    """Run a scenario and write its results and report."""
    from scenarios.loading import load_scenario

    loaded = load_scenario(scenario, overrides(assignments))

    from emulator import running
    from emulator.cli.text import summary_lines
    from emulator.results.folder import unused_folder

    name = Path(scenario).stem
    folder = out or unused_folder(name)
    try:
        with compile_notice(), progress_bar(name) as advance:
            result = running.run(loaded, folder, force=force, progress=advance)
    except KeyboardInterrupt:
        note(f"Stopped. The results so far are in {folder}, not marked complete.")
        raise typer.Exit(INTERRUPTED) from None
    for warning in result.summary["warnings"]:
        note(f"Warning: {warning}")
    print(
        *summary_lines(result.summary),
        f"Results are in {folder}. Open {folder / 'report.html'}",
        sep="\n",
    )
