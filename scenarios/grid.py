"""From a scenario with a ``sweep`` to its points, each a checked scenario."""

import json
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import Any

from scenarios.document import Document, Problem
from scenarios.document.document import MAX_PROBLEMS_SHOWN
from scenarios.document.keys import KeyPath, child, dotted, is_within, replaced, resolve
from scenarios.errors import InputError
from scenarios.loading import Source, open_named, validate, with_overrides, with_own_channel
from scenarios.schema.channel import ChannelSettings, Position
from scenarios.schema.scenario import Scenario
from scenarios.summary_paths import metric_problems

MAX_POINTS = 10_000

_USER_KEYS = ("channel", "positions", "user"), ("channel", "waypoints")
_NO_OUTPUT = "a sweep keeps only each run's figures. Remove it, and repeat one run for its files"
_FIXED = dict.fromkeys(
    ("sweep", "replications", "metrics", "stop_when", "format", "name"),
    "it holds for the whole sweep. Set it once, outside sweep",
) | {"output": _NO_OUTPUT}


@dataclass(frozen=True)
class GridPoint:
    """One combination of the swept values.

    Attributes:
        choices: for each swept key, the position of its value in the key's list.
        paths: where each swept key lies in ``data``.
        data: the scenario's keys as they were given, with the swept ones set and no ``sweep``.
    """

    choices: dict[str, int]
    paths: dict[str, KeyPath]
    data: dict[str, Any]
    scenario: Scenario

    def checked(self, key: str) -> Any:
        """Return the value of a swept key as the scenario holds it, in SI units."""
        plain = json.loads(json.dumps(self.scenario.model_dump(), default=str))
        return reduce(child, self.paths[key], plain)


@dataclass(frozen=True)
class Grid:
    """The swept keys' values as they were given, and the points. The last key changes fastest."""

    values: dict[str, list[Any]]
    points: list[GridPoint]

    def along(self, key: str) -> list[GridPoint]:
        """Return, for each value of ``key``, the first point that has it."""
        firsts = {point.choices[key]: point for point in reversed(self.points)}
        return [firsts[choice] for choice in sorted(firsts)]


def load_grid(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    metrics: Collection[str] = (),
    *,
    own_channel: bool = False,
) -> Grid:
    """Return the points of a scenario. With no ``sweep`` there is one.

    Only the points have to be valid, so a key that the scenario needs may be given in ``sweep``
    alone.

    Args:
        source: anything that ``load_scenario`` takes.
        overrides: dotted keys and their values, as with ``--set``.
        metrics: the names of those that are given from Python, which ``stop_when`` may watch.
        own_channel: whether the channel is given from Python.

    Raises:
        InputError: with every bad key and value, and its line.

    >>> grid = load_grid({"sweep": {"bs.antennas": [2, 4], "scheme": ["frm", "orm"]}})
    >>> [(point.scenario.bs.antennas, point.scenario.scheme) for point in grid.points]
    [(2, 'frm'), (2, 'orm'), (4, 'frm'), (4, 'orm')]
    """
    document = with_overrides(open_named(source), overrides or {})
    document = with_own_channel(document) if own_channel else document
    values, problems = _swept_values(document)
    if math.prod(map(len, values.values())) > MAX_POINTS:
        message = f"its values make more than {MAX_POINTS:,} points. Sweep fewer at a time"
        raise document.error([*problems, Problem(("sweep",), message)])
    # Trying each value once finds most faults, however large the grid is.
    longest = max(map(len, values.values()), default=1)
    diagonal = ([step % len(row) for row in values.values()] for step in range(longest))
    _points(document, values, diagonal, problems)
    every = product(*(range(len(row)) for row in values.values()))
    grid = Grid(values, _points(document, values, every, []))
    problems = [*_clashes(document, grid.points[0])] or [*_repeats(grid)]
    if problems := [*problems, *metric_problems([p.scenario for p in grid.points], metrics)]:
        raise document.error(problems)
    return replace(grid, points=_mounted(document, grid.points))


def _mounted(document: Document, points: list[GridPoint]) -> list[GridPoint]:
    """Give the points a ``ris.aim``, so that the surface does not turn to follow a swept user."""
    if not any(
        p.scenario.channel.model == "physical" and not p.scenario.ris.facing for p in points
    ):
        return points
    if any(is_within(path, key) for path in points[0].paths.values() for key in _USER_KEYS):
        home = _given_start(document) or _start(points[0].scenario.channel)
        # A saved sweep holds the first point's keys, and so would lose this place.
        return [
            point
            if point.scenario.ris.aim
            else replace(_aimed(point, home), data=replaced(point.data, ("ris", "aim"), list(home)))
            for point in points
        ]
    # Whole sections may each be another site. A site's first point then has the place.
    homes: dict[object, Position] = {}
    mounted = []
    for point in points:
        channel = point.scenario.channel
        home = homes.setdefault((channel.positions.bs, channel.positions.ris), _start(channel))
        stays = point.scenario.ris.aim or home == _start(channel)
        mounted.append(point if stays else _aimed(point, home))
    return mounted


def _aimed(point: GridPoint, place: Position) -> GridPoint:
    ris = point.scenario.ris.model_copy(update={"aim": place})
    return replace(point, scenario=point.scenario.model_copy(update={"ris": ris}))


def _given_start(document: Document) -> Position | None:
    """Return where the user starts outside ``sweep``, if the scenario says so."""
    with suppress(InputError, KeyError, TypeError, AttributeError):  # Only the points are checked.
        channel = document.data["channel"]
        way = channel.get("waypoints")
        user = way[0]["position"] if way else channel["positions"]["user"]
        return _start(Document({"positions": {"user": user}}).validate(ChannelSettings))
    return None


def _start(channel: ChannelSettings) -> Position:
    return channel.waypoints[0].position if channel.waypoints else channel.positions.user


def _swept_values(document: Document) -> tuple[dict[str, list[Any]], list[Problem]]:
    """Return the lists that can be swept, and what is wrong with the rest."""
    given = document.data.get("sweep") or {}
    example = "as in sweep: {user.power: [0 dBW, 5 dBW]}"
    if not isinstance(given, dict):
        return {}, [Problem(("sweep",), f"expected keys, each with a list, {example}")]
    values, problems = {}, []
    for key, row in given.items():
        row = row.tolist() if hasattr(row, "tolist") else row
        if fixed := _FIXED.get(str(key).replace("[", ".").partition(".")[0]):
            problems.append(Problem(("sweep", key), f"cannot be swept: {fixed}"))
        elif not (isinstance(key, str) and isinstance(row, list | range) and row):
            message = f"expected a dotted key with a list of one or more values, {example}"
            problems.append(Problem(("sweep", key), message))
        else:
            row = row[: MAX_POINTS + 1]
            values[key] = [value.item() if hasattr(value, "item") else value for value in row]
    return values, problems


def _points(
    document: Document,
    values: dict[str, list[Any]],
    combinations: Iterable[Iterable[int]],
    problems: list[Problem],
) -> list[GridPoint]:
    """Return the checked points, or raise each distinct fault once, after ``problems``."""
    data = {key: value for key, value in document.data.items() if key != "sweep"}
    base = replace(document, data=data, faults=())
    points, tried = [], 0
    faults: dict[str, list[dict[str, int]]] = defaultdict(list)
    for combination in combinations:
        choices, found = dict(zip(values, combination, strict=True)), list[str]()
        tried += 1
        changed, paths = _apply(base, values, choices, found)
        try:
            points.append(GridPoint(choices, paths, changed.data, validate(changed)))
        except InputError as error:
            found += str(error).splitlines()
        for line in found:
            faults[line].append(choices)
        if len(faults) >= MAX_PROBLEMS_SHOWN:
            break
    lines = {line: line for line in str(document.error(problems)).splitlines()}
    for line, where in faults.items():
        fault = line.partition(": ")[2]  # An unknown key is at fault on each of its values' lines.
        blames_value = fault.startswith(tuple(map(dotted, paths.values())))
        at = ", ".join(f"{key} = {values[key][choice]}" for key, choice in where[0].items())
        lines.setdefault(
            fault, line if blames_value or len(where) == tried else f"{line} (at {at})"
        )
    if lines:
        raise InputError("\n".join(sorted(lines.values(), key=_line_number)))
    return points


def _line_number(message: str) -> float:
    number = message.partition(": ")[0].rpartition(":")[2]
    return int(number) if number.isdecimal() else math.inf


def _apply(
    document: Document, values: dict[str, list[Any]], choices: dict[str, int], faults: list[str]
) -> tuple[Document, dict[str, KeyPath]]:
    """Set the chosen values, sections before the keys in them, each blamed on its own line."""
    changed, paths = document, {}
    for key in sorted(values, key=lambda key: key.count(".") + key.count("[")):
        place = str(document.place(("sweep", key, choices[key])))
        try:
            before, value = changed.data, values[key][choices[key]]
            changed = with_overrides(changed, {key: value}, place)
            paths[key] = resolve(before, key)
        except InputError as error:
            faults.append(str(error))
    return changed, paths


def _repeats(grid: Grid) -> Iterator[Problem]:
    """Yield the values that repeat another."""
    for key, row in grid.values.items():
        seen: dict[str, int] = {}
        for choice, point in enumerate(grid.along(key)):
            if (first := seen.setdefault(repr(point.checked(key)), choice)) != choice:
                message = f"{row[choice]} gives the same points as {row[first]}. Remove one"
                yield Problem(("sweep", key, choice), message)


def _clashes(document: Document, point: GridPoint) -> Iterator[Problem]:
    """Yield the settings that the sweep would silently undo."""
    overridden = [path for path, place in document.places.items() if place.source == "--set"]
    owners: dict[KeyPath, str] = {}
    for key, path in point.paths.items():
        end = ("frames",) if path == ("duration",) else path
        if (first := owners.setdefault(end, key)) != key:
            yield Problem(("sweep", key), f"it and {first} set the same thing. Keep one")
        for other in overridden:
            if is_within(("frames",) if other == ("duration",) else other, end):
                yield Problem(other, f'{key} is swept. Write --set "sweep[{key}]=[...]" instead')
    yield from (Problem(("output", key), _NO_OUTPUT) for key, on in point.scenario.output if on)
