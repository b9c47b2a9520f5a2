"""Arguments that several commands take."""

from typing import Annotated, Any

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A YAML file, or the name of a bundled scenario.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in user.power=0dBW."),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace earlier results.")]


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    """Return the keys and values of ``--set``."""
    from scenarios.document import parse_assignment

    return dict(map(parse_assignment, assignments or ()))
