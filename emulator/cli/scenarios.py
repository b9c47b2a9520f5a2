"""The commands that look at scenarios and run nothing."""

import json
from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.console import ScenarioArgument, SetOption, note, overrides
from scenarios.bundled import bundled, description
from scenarios.errors import InputError


def check(scenario: ScenarioArgument, assignments: SetOption = None) -> None:
    """Check a scenario, and show its link budget and how its files were understood."""
    from emulator.advice.forecast import describe, forecast, size_warning
    from emulator.advice.foresight import warnings
    from emulator.assembly.plan import resolve
    from emulator.cli.text import budget_lines, input_lines
    from scenarios.checks.telemetry import stand_in_warnings
    from scenarios.grid import load_grid
    from scenarios.loading import open_document, validate, with_overrides
    from scenarios.summary_paths import metric_problems

    document = with_overrides(open_document(scenario), changes := overrides(assignments))
    if document.data.get("sweep"):
        points = load_grid(scenario, changes).points
        loaded = points[0].scenario
        print(f"A sweep of {len(points):,} points, {loaded.replications:,} runs each. The first:")
    else:
        loaded = validate(document)
        if problems := list(metric_problems([loaded])):
            raise document.error(problems)
    plan = resolve(loaded)
    print(*budget_lines(plan), *input_lines(loaded), sep="\n")
    print(f"A run should take {describe(forecast(plan))}, or longer if it decodes poorly.")
    found = [*warnings(plan), *stand_in_warnings(loaded.ris.sensors), size_warning(plan)]
    for warning in filter(None, found):
        note(f"Warning: {warning}")
    print(f"{scenario} is valid.")


def list_scenarios() -> None:
    """List the bundled scenarios."""
    width = max(map(len, bundled()))
    for name, path in bundled().items():
        print(f"{name:{width}}  {description(path)}")


def init(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The scenario file to create, or its folder.")
    ] = Path("scenario.yaml"),
    template: Annotated[
        str, typer.Option("--from", metavar="NAME", help="The bundled scenario to start from.")
    ] = "baseline",
) -> None:
    """Write a scenario to edit, with the files that it needs. Nothing is overwritten."""
    from scenarios.inputs import input_files
    from scenarios.loading import load_scenario

    if (source := bundled().get(template)) is None:
        raise InputError(f"--from {template}: it is not bundled. Use one of {', '.join(bundled())}")
    if file.is_dir() or not file.suffix:
        file /= "scenario.yaml"
    inputs = {file.with_name(path.name): path for _, path in input_files(load_scenario(source))}
    copies = {file: source} | {
        copy: path
        for copy, path in inputs.items()
        if not (copy.is_file() and copy.read_bytes() == path.read_bytes())
    }
    for copy in copies:
        if copy.exists() or copy.is_symlink():
            raise InputError(f"{copy}: this file exists already. Give another name or folder")
    file.parent.mkdir(parents=True, exist_ok=True)
    for copy, path in copies.items():
        copy.write_bytes(path.read_bytes())
        print(f"Wrote {copy}")
    print(f"Edit it, then: frm-emu run {file}")


def schema() -> None:
    """Print the scenarios' JSON Schema, for editors."""
    from scenarios.schema.export import json_schema

    print(json.dumps(json_schema(), indent=2))
