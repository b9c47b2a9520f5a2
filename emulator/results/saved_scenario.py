"""Saves a scenario with its results, so that the folder can repeat them anywhere."""

from pathlib import Path

from emulator.results.folder import SCENARIO_MARK
from scenarios.document import dump_yaml
from scenarios.document.keys import replaced
from scenarios.files import digest, write_whole
from scenarios.inputs import input_files
from scenarios.loading import to_data
from scenarios.schema.scenario import Scenario

MAX_COPIED_BYTES = 64 << 20


def save_scenario(folder: Path, scenario: Scenario) -> None:
    """Write ``scenario.yaml`` with every key, and copy its input files beside it."""
    data = to_data(scenario)
    for key, path in input_files(scenario):
        data = replaced(data, key, keep_input(folder, path))
    write_whole(folder / "scenario.yaml", SCENARIO_MARK + dump_yaml(data))


def keep_input(folder: Path, path: Path) -> str:
    """Copy ``path`` into ``inputs/`` under its digest, unless it is large. Return its new name."""
    if path.stat().st_size > MAX_COPIED_BYTES:
        return str(path)
    content = path.read_bytes()
    prefix = f"{digest(content)}-"
    name = f"inputs/{prefix}{path.name.removeprefix(prefix)}"
    (folder / "inputs").mkdir(exist_ok=True)
    if not ((copy := folder / name).is_file() and copy.read_bytes() == content):
        write_whole(copy, content)
    return name
