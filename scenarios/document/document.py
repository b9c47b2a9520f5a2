"""A YAML document that knows where each of its keys came from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from scenarios.document.keys import (
    KeyPath,
    Problem,
    dotted,
    is_within,
    known_part,
    pruned,
    replaced,
    resolve,
)
from scenarios.document.validation import Check, Model, find_problems
from scenarios.document.yaml_parser import parse, read_plain
from scenarios.document.yaml_text import MAX_DEPTH, check_characters, read_text
from scenarios.errors import InputError

MAX_PROBLEMS_SHOWN = 50


class Place(NamedTuple):
    """A file and a line in it, or, with line 0, a source that has no lines."""

    source: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


@dataclass(frozen=True)
class Document:
    """Plain data, and where each key came from. Changes return a new document.

    Attributes:
        data: Mappings with text keys, lists, text, numbers, booleans and None.
        source: The name of the file, for messages.
        places: Where keys were given. Any other key takes the place of its section.
        faults: What the parser noted, such as repeated keys. ``validate`` reports them.
    """

    data: dict[str, Any]
    source: str = "scenario"
    places: Mapping[KeyPath, Place] = field(default_factory=dict, repr=False)
    faults: tuple[tuple[Place, Problem], ...] = field(default=(), repr=False)

    def place(self, path: KeyPath) -> Place:
        """Where the key at ``path`` was given or, if it was not, the nearest section around it."""
        return self.places.get(known_part(path, self.places), Place(self.source))

    def with_value(self, key: str, value: Any, source: str = "--set") -> Self:
        """A copy in which ``key`` holds ``value``, and its problems are blamed on ``source``.

        The key is dotted. A list item is picked by its position from 0 or by its ``name``, and
        the position after the last adds an item. Brackets keep the dots of a new key, as in
        ``sweep[user.power]``. A mapping replaces the whole section.

        >>> parse_document("user: {power: 1 W}", "a.yaml").with_value("bs.antennas", 4).data
        {'user': {'power': '1 W'}, 'bs': {'antennas': 4}}
        """
        path = self._resolve(key, source)
        places = {old: place for old, place in self.places.items() if not is_within(old, path)}
        added = {path[:end]: Place(source) for end in range(1, len(path) + 1)}
        return replace(self, data=replaced(self.data, path, value), places=added | places)

    def without(self, key: str) -> Self:
        """A copy without ``key``, which need not be there."""
        try:
            path = resolve(self.data, key)
        except InputError:
            return self
        data, former = pruned(self.data, {path})
        places = {new: self.places[old] for new, old in former.items() if old in self.places}
        return replace(self, data=data, places=places)

    def validate(self, model_class: type[Model], check: Check[Model] | None = None) -> Model:
        """The data as a model, or one ``InputError`` that lists every problem.

        A section or list with no value takes its default.

        ``check`` finds problems across keys. If some keys are faulty, it is given the model of
        the other keys, with defaults in the gaps; a section or list item that is then incomplete
        is left out too. A problem that may stem from a gap is not reported: one whose path is at,
        inside or around a gap, or whose message names the gap's key. So a message should name
        the other keys that it depends on.
        """
        model, problems = find_problems(self.data, model_class, check)
        if model is None or problems or self.faults:
            raise self.error(problems)
        return model

    def error(self, problems: Iterable[Problem]) -> InputError:
        """The error that lists ``problems`` and the parser's own, one a line, in file order."""
        found = [*self.faults, *((self.place(problem.path), problem) for problem in problems)]
        found.sort(key=lambda entry: (entry[0].source != self.source, entry[0].line))
        lines = [
            ": ".join(filter(None, (str(place), dotted(problem.path), problem.message)))
            for place, problem in dict.fromkeys(found)
        ]
        if len(lines) > MAX_PROBLEMS_SHOWN:
            lines[MAX_PROBLEMS_SHOWN:] = [f"and {len(lines) - MAX_PROBLEMS_SHOWN} more problems"]
        return InputError("\n".join(lines))

    def _resolve(self, key: str, source: str) -> KeyPath:
        if key.count(".") + key.count("[") >= MAX_DEPTH:
            raise InputError(f"{source}: a key has more than {MAX_DEPTH} parts. Check the key")
        try:
            return resolve(self.data, key)
        except InputError as error:
            raise InputError(f"{source}: {key}: {error}") from None


def read_document(path: str | Path) -> Document:
    """Read a YAML file."""
    return parse_document(read_text(Path(path)), str(path))


def parse_document(text: str, source: str) -> Document:
    """Read YAML text, which messages will call ``source``. No text at all is an empty mapping."""
    parsed = parse(text, source)
    if not isinstance(parsed.data, dict | None):
        found = "a list" if isinstance(parsed.data, list) else "only text"
        raise InputError(
            f"{source}:1: expected keys, but found {found}. "
            "Write each as key: value, with a space after the colon"
        )
    return Document(
        parsed.data or {},
        source,
        {path: Place(source, line) for path, line in parsed.lines.items()},
        tuple((Place(source, line), problem) for line, problem in parsed.faults),
    )


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Split ``KEY=VALUE``. A value that starts with a bracket or a quote is parsed as YAML.

    Any other is one number, boolean or text, whatever signs it holds.

    >>> parse_assignment("control.loss=1e-3"), parse_assignment("name==1+1 # x")
    (('control.loss', 0.001), ('name', '=1+1 # x'))
    """
    check_characters(assignment, "--set")
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not key or not equals:
        raise InputError(f"--set {assignment}: expected KEY=VALUE, like --set user.power=5dBW")
    if not text.startswith(("[", "{", '"', "'")):
        return key, read_plain(text)
    parsed = parse(text, f"--set {key}")
    if parsed.faults:
        faults = [Problem((key, *fault.path), fault.message) for _, fault in parsed.faults]
        raise Document({}, "--set").error(faults)
    return key, parsed.data
