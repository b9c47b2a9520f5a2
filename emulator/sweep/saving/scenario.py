"""``scenario.yaml`` and ``inputs/``, from which a sweep can be repeated anywhere."""

from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from emulator.results.files import write_whole
from emulator.results.folder import SCENARIO_MARK
from scenarios.document import dump_yaml
from scenarios.document.keys import child, replaced
from scenarios.grid import Grid, Point
from scenarios.inputs import input_files


def save_grid(folder: Path, grid: Grid, copies: Mapping[Path, str]) -> None:
    """Write the first point's keys and the swept values, naming the ``copies`` of their files.

    Defaults are left out, since some depend on keys that may be swept.
    """
    swept = {
        key: [
            reduce(child, point.paths[key], _portable(point, copies)) for point in grid.along(key)
        ]
        for key in grid.values
    }
    data = _portable(grid.points[0], copies) | {"sweep": swept}
    write_whole(folder / "scenario.yaml", SCENARIO_MARK + dump_yaml(data))


def _portable(point: Point, copies: Mapping[Path, str]) -> Any:
    data = _plain(point.data, point.scenario.model_dump(mode="json"))
    for key, path in input_files(point.scenario):
        data = replaced(data, key, copies[path])
    return data


def _plain(given: Any, checked: Any) -> Any:
    """Return ``given`` in types that YAML has. A number that was taken as text becomes text."""
    if isinstance(given, dict):
        return {key: _plain(item, child(checked, key)) for key, item in given.items()}
    if isinstance(given, list):
        return [_plain(item, child(checked, index)) for index, item in enumerate(given)]
    is_plain = isinstance(given, str | int | float | None) and checked != str(given)
    return given if is_plain else checked
