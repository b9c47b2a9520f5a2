"""Builds plain data from PyYAML's events, by the core schema of YAML 1.2.

No constructor or tag ever runs.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

from scenarios.document.keys import KeyPath, Problem
from scenarios.document.yaml_text import (
    MAX_DEPTH,
    TOO_DEEP,
    check_characters,
    check_size,
    explain_syntax_error,
    tidy,
)
from scenarios.errors import InputError

OPENING_QUOTES = tuple("“„‘‚«”’")
CLOSING_QUOTES = tuple("”“’‘»\"'")

_WORDS = {
    spelling: value
    for word, value in {"": None, "~": None, "null": None, "true": True, "false": False}.items()
    for spelling in (word, word.title(), word.upper())
}
_DECIMAL = re.compile(r"[-+]?[0-9]+")
_OTHER_BASE = re.compile(r"0x[0-9a-fA-F]+|0o[0-7]+")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_LONGEST_NUMBER = 400


class _Spelled:
    """Makes a number print as it was typed, for keys where it turns out to be a name."""

    spelling: str

    def __str__(self) -> str:
        return self.spelling


class _SpelledInt(_Spelled, int):
    pass


class _SpelledFloat(_Spelled, float):
    pass


def read_plain(text: str) -> str | int | float | bool | None:
    """The value of unquoted ``text``. A pair of typographic quotes counts as quotes.

    >>> [read_plain(text) for text in ("1e-3", "064", "1:30", "no", "true", "“12”")]
    [0.001, 64, '1:30', 'no', True, '12']
    >>> str(read_plain("007"))
    '007'
    """
    if text in _WORDS:
        return _WORDS[text]
    number = _read_number(text) if len(text) <= _LONGEST_NUMBER else None
    if number is None:
        return unquote(text)
    if str(number) == text:
        return number
    spelled = _SpelledInt(number) if isinstance(number, int) else _SpelledFloat(number)
    spelled.spelling = text
    return spelled


def unquote(text: str) -> str:
    """``text`` without the pair of typographic quotes around it, if it has one."""
    quoted = text.startswith(OPENING_QUOTES) and text[1:].endswith(CLOSING_QUOTES)
    return text[1:-1] if quoted else text


def _read_number(text: str) -> int | float | None:
    if _DECIMAL.fullmatch(text):
        return int(text)
    if _OTHER_BASE.fullmatch(text):
        return int(text, 0)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return None


MAX_VALUES = 100_000

# Long text counts as several values, or aliases could repeat a megabyte 100,000 times.
_CHARACTERS_PER_VALUE = 100
_TEXT_TAGS = {"!", "tag:yaml.org,2002:str"}
_CORE_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null", "map", "seq")
}


@dataclass
class Parsed:
    """Plain data, the line of each key, and the faults that did not stop the parser."""

    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    faults: list[tuple[int, Problem]] = field(default_factory=list)


@dataclass
class _ParsedValue:
    """A value, with the size and depth that it has once its aliases are expanded."""

    line: int
    event: Any
    children: list["_ParsedValue"] = field(default_factory=list)
    size: int = 1
    depth: int = 0


def parse(text: str, source: str) -> Parsed:
    """Parse one YAML document within the limits. Keys are always text."""
    check_size(len(text), source)
    text = tidy(text)
    check_characters(text, source)
    parser = _Parser(source)
    try:
        for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            parser.take(event)
    except yaml.MarkedYAMLError as error:
        line, message = explain_syntax_error(error, text)
        raise InputError(f"{source}:{line}: {message}") from None
    except UnicodeError:
        raise InputError(f"{source}: a tag or an escape is not valid text. Remove it") from None
    return parser.finish()


class _Parser:
    """Gathers events into nodes, which share aliased parts, and then expands them."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._open: list[_ParsedValue] = []
        self._anchors: dict[str, _ParsedValue] = {}
        self._root: _ParsedValue | None = None
        self._values = 0
        self._parsed = Parsed()

    def take(self, event: Any) -> None:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    line,
                    f"no anchor &{event.anchor} is complete before this alias. "
                    "Define it earlier, or put the text in quotes",
                )
            node = self._anchors[event.anchor]
            self._count(node, line)
            self._attach(node)
        elif isinstance(event, yaml.ScalarEvent):
            size = 1 + len(event.value) // _CHARACTERS_PER_VALUE
            self._close(self._start(_ParsedValue(line, event, size=size)))
        elif isinstance(event, yaml.CollectionStartEvent):
            self._open.append(self._start(_ParsedValue(line, event, depth=1)))
        elif isinstance(event, yaml.CollectionEndEvent):
            self._close(self._open.pop())

    def finish(self) -> Parsed:
        if self._root is not None:
            self._parsed.data = self._expand(self._root, ())
        return self._parsed

    def _start(self, node: _ParsedValue) -> _ParsedValue:
        tag = node.event.tag
        if tag is not None and tag not in _TEXT_TAGS | _CORE_TAGS:
            message = f"the tag {tag} is not supported. Remove it, or put the text in quotes"
            raise self._error(node.line, message)
        self._count(node, node.line)
        return node

    def _count(self, node: _ParsedValue, line: int) -> None:
        self._values += node.size
        if self._values > MAX_VALUES:
            message = f"more than {MAX_VALUES:,} values, with aliases expanded. Use fewer"
            raise self._error(line, message)
        if len(self._open) + node.depth > MAX_DEPTH:
            raise self._error(line, TOO_DEEP)

    def _close(self, node: _ParsedValue) -> None:
        if node.event.anchor is not None:
            self._anchors[node.event.anchor] = node
        self._attach(node)

    def _attach(self, node: _ParsedValue) -> None:
        if self._open:
            parent = self._open[-1]
            parent.children.append(node)
            parent.size += node.size
            parent.depth = max(parent.depth, node.depth + 1)
        elif _plain_text(node) != "":  # A stray --- makes an empty document.
            if self._root is not None:
                message = "a second YAML document starts here. Remove the --- or split the file"
                raise self._error(node.line, message)
            self._root = node

    def _expand(self, node: _ParsedValue, path: KeyPath) -> Any:
        if isinstance(node.event, yaml.MappingStartEvent):
            entries = self._entries(node, path).items()
            self._parsed.lines.update({(*path, key): line for key, (line, _) in entries})
            return {key: self._expand(value, (*path, key)) for key, (_, value) in entries}
        if isinstance(node.event, yaml.SequenceStartEvent):
            self._check_commas(node, path)
            items = list(enumerate(node.children))
            self._parsed.lines.update({(*path, index): item.line for index, item in items})
            return [self._expand(item, (*path, index)) for index, item in items]
        text = _plain_text(node)
        if text is None:
            return node.event.value
        if text.startswith(OPENING_QUOTES) and unquote(text) == text:
            self._note(node.line, path, 'a typographic quote is not closed. Use straight ones: "')
        return read_plain(text)

    def _entries(self, node: _ParsedValue, path: KeyPath) -> dict[str, tuple[int, _ParsedValue]]:
        """The line and the value of each key. Own keys override merged ones."""
        own: dict[str, tuple[int, _ParsedValue]] = {}
        merged: dict[str, tuple[int, _ParsedValue]] = {}
        for key, value in zip(node.children[::2], node.children[1::2], strict=True):
            if not isinstance(key.event, yaml.ScalarEvent):
                raise self._error(key.line, "a key must be a name. Check the brackets and colons")
            text = _plain_text(key)
            name = key.event.value if text is None else unquote(text)
            if text == "<<":
                merged = self._merged(value, path, key.line) | merged
            elif name in own:
                message = f"repeated key, first given on line {own[name][0]}. Keep one of the two"
                self._note(key.line, (*path, name), message)
            else:
                own[name] = key.line, value
        return merged | own

    def _merged(
        self, node: _ParsedValue, path: KeyPath, line: int
    ) -> dict[str, tuple[int, _ParsedValue]]:
        is_list = isinstance(node.event, yaml.SequenceStartEvent)
        entries: dict[str, tuple[int, _ParsedValue]] = {}
        for mapping in reversed(node.children) if is_list else [node]:
            if not isinstance(mapping.event, yaml.MappingStartEvent):
                raise self._error(line, "<< merges only sections. Write it like <<: *anchor")
            entries |= self._entries(mapping, path)
        return entries

    def _check_commas(self, node: _ParsedValue, path: KeyPath) -> None:
        """Catch `[0,5 ms]` and `[0,1, 0,2]`, which YAML splits at the decimal commas."""
        pairs = list(pairwise(node.children))
        gaps = [b.event.start_mark.index - a.event.end_mark.index for a, b in pairs]
        spaced = 2 in gaps
        for (first, second), gap in zip(pairs, gaps, strict=True):
            joined = f"{_plain_text(first)},{_plain_text(second)}"
            found = gap == 1 and re.fullmatch(r"[-+]?[0-9]+,[0-9]+( ?[^0-9.eE].*)?", joined)
            if found and (found[1] or spaced):
                message = (
                    f"{joined} may be one number or two. "
                    "Use a decimal point, or put a space after each comma"
                )
                self._note(first.line, path, message)
                return

    def _note(self, line: int, path: KeyPath, message: str) -> None:
        self._parsed.faults.append((line, Problem(path, message)))

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._source}:{line}: {message}")


def _plain_text(node: _ParsedValue) -> str | None:
    """The text of a scalar that neither quotes nor a tag mark as text."""
    event = node.event
    if not isinstance(event, yaml.ScalarEvent) or event.style or event.tag in _TEXT_TAGS:
        return None
    return event.value
