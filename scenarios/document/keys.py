"""Paths to the keys of nested data, and copies of the data with keys changed."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from scenarios.errors import InputError

KeyPath = tuple[str | int, ...]

_PART = re.compile(r"\[([^\[\]]+)\]|([^.\[\]]+)")
_KEY = re.compile(r"[^.\[\]]+(\.[^.\[\]]+|\.?\[[^\[\]]+\])*")


@dataclass(frozen=True)
class Problem:
    """One fault in a document.

    Attributes:
        path: The keys and list positions that lead to it, such as ``("ris", "sensors", 0)``.
        message: The cause and the fix.
    """

    path: KeyPath
    message: str


def dotted(path: KeyPath) -> str:
    """``path`` as users write it."""
    return ".".join(str(part) for part in path)


def is_within(path: KeyPath, outer: KeyPath) -> bool:
    """Whether ``path`` is ``outer`` or leads through it."""
    return path[: len(outer)] == outer


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that ``word`` most likely misspells, if any is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    word = word.lower()
    near = get_close_matches(word, by_lower_case, n=1, cutoff=0.7)
    near = near or [
        name for name in by_lower_case if word in name.split("_") or sorted(word) == sorted(name)
    ]
    return by_lower_case[near[0]] if near else None


def resolve(data: Any, key: str) -> KeyPath:
    """The path that a dotted key means in ``data``. Its mappings need not exist yet.

    >>> resolve({"sensors": [{"name": "a"}, {"name": "b"}]}, "sensors.b.speedup")
    ('sensors', 1, 'speedup')
    """
    if not _KEY.fullmatch(key):
        raise InputError("not a key. Write it like user.power or ris.sensors.0.speedup")
    parts = [bracketed or bare for bracketed, bare in _PART.findall(key)]
    path: KeyPath = ()
    while parts:
        step, used = _next_step(data, parts, path)
        path, parts, data = (*path, step), parts[used:], child(data, step)
    return path


def _next_step(data: Any, parts: list[str], path: KeyPath) -> tuple[str | int, int]:
    """The key or position that ``parts`` start with, and how many parts spell it."""
    is_position = re.fullmatch("[0-9]{1,9}", parts[0])
    if data is None and is_position:
        data = []
    if not isinstance(data, dict | list | None):
        raise InputError(f"{dotted(path)} is a single value, with no keys. Set it as a whole")
    steps: dict[str, str | int] = {}
    if isinstance(data, list):
        # One past the end adds an item, but only a whole one.
        if is_position and int(parts[0]) < len(data) + (len(parts) == 1):
            return int(parts[0]), 1
        names = [child(item, "name") for item in data]
        steps = {str(name): index for index, name in enumerate(names) if name is not None}
    elif data:
        steps = {name: name for name in data}
    for used in range(len(parts), 0, -1):  # A key or a name may itself hold dots.
        if (name := ".".join(parts[:used])) in steps:
            return steps[name], used
    if isinstance(data, list):
        choices = ", ".join([*map(str, range(len(data))), *steps])
        fix = f"Use one of {choices}" if data else f"It is empty: set {dotted(path)}.0 as a whole"
        raise InputError(f"{dotted(path)} has no item {parts[0]!r}. {fix}")
    return parts[0], 1


def child(data: Any, step: str | int) -> Any:
    """What ``data`` holds under one key or position, or None."""
    if isinstance(data, list):
        return data[step] if isinstance(step, int) and step < len(data) else None
    return data.get(step) if isinstance(data, dict) else None


def replaced(data: Any, path: KeyPath, value: Any) -> Any:
    """A copy of ``data`` with ``value`` at ``path``."""
    if not path:
        return value
    step = path[0]
    inner = replaced(child(data, step), path[1:], value)
    if isinstance(step, int):
        items = data or []
        return [*items[:step], inner, *items[step + 1 :]]
    return {**(data or {}), step: inner}


def pruned(data: Any, removed: Collection[KeyPath]) -> tuple[Any, dict[KeyPath, KeyPath]]:
    """A copy of ``data`` without the ``removed`` paths, and the former path of all that is left.

    The two paths differ for list items that moved up.
    """
    former: dict[KeyPath, KeyPath] = {}

    def copy(value: Any, old: KeyPath, new: KeyPath) -> Any:
        former[new] = old
        if isinstance(value, dict):
            keys = [key for key in value if (*old, key) not in removed]
            return {key: copy(value[key], (*old, key), (*new, key)) for key in keys}
        if isinstance(value, list):
            kept = [index for index in range(len(value)) if (*old, index) not in removed]
            return [copy(value[i], (*old, i), (*new, j)) for j, i in enumerate(kept)]
        return value

    return copy(data, (), ()), former


def known_part(path: KeyPath, known: Collection[KeyPath]) -> KeyPath:
    """The longest start of ``path`` that is in ``known``."""
    return next((path[:end] for end in range(len(path), 0, -1) if path[:end] in known), ())
