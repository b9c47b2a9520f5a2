"""Turns pydantic's errors into one plainly worded problem for each fault."""

import re
import reprlib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from scenarios.document.annotations import Location, all_keys, choices_of, keys_of, locate
from scenarios.document.keys import KeyPath, Problem, closest, dotted

_SECTION, _LIST = "a section of keys", "a list"
_MISSING = "is missing and has no default. Add it"
_EXPECTED = {
    "model": _SECTION,
    "dict": _SECTION,
    "list": _LIST,
    "tuple": _LIST,
    "set": _LIST,
    "frozen": _LIST,
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "string": "text",
    "path": "a file name",
}
_FIXES = {
    _SECTION: "Write its keys indented below it, as key: value",
    _LIST: "Put the items in [ ], or start each with a dash",
    "text": "Put it in quotes",
    "a file name": "Put it in quotes",
}
_BOUNDS = {
    "greater_than": "{value} is too small. Write more than {gt}",
    "greater_than_equal": "{value} is too small. Write at least {ge}",
    "less_than": "{value} is too large. Write less than {lt}",
    "less_than_equal": "{value} is too large. Write at most {le}",
    "too_short": "has too few items. Give at least {min_length}",
    "too_long": "has too many items. Give at most {max_length}",
    "string_too_short": "is too short. Write {min_length} or more characters",
    "string_too_long": "is too long. Write at most {max_length} characters",
    "finite_number": "{value} is not a finite number. Write an ordinary one",
}


@dataclass(frozen=True)
class FieldError:
    """A problem that pydantic found.

    Attributes:
        problem: The place and the message.
        meant: The key that an unknown key probably stands for.
        is_empty_section: Whether a section or a list was left with nothing in it.
    """

    problem: Problem
    meant: KeyPath | None = None
    is_empty_section: bool = False


_Located = tuple[Location, ErrorDetails]


def explain(model: type[BaseModel], errors: list[ErrorDetails]) -> list[FieldError]:
    """One fault for each thing that the user has to mend."""
    located = [(locate(model, error["loc"]), error) for error in errors if not _is_echo(error)]
    faults = _reduce(model, located, 0)
    meant = {fault.meant for fault in faults}
    return [
        fault
        for fault in faults
        if not (fault.problem.path in meant and fault.problem.message == _MISSING)
    ]


def _is_echo(error: ErrorDetails) -> bool:
    """Whether a list is too short only because some of its items were refused."""
    return error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]


def _reduce(model: type[BaseModel], errors: list[_Located], level: int) -> list[FieldError]:
    """Keep, of each union at this level of nesting, the member that the user most likely meant."""
    faults = []
    unions: dict[KeyPath, dict[str, list[_Located]]] = defaultdict(lambda: defaultdict(list))
    for location, error in errors:
        if len(location.branches) > level:
            path, member = location.branches[level]
            unions[path][member].append((location, error))
        else:
            faults.append(_fault(model, location, error))
    for path, members in unions.items():
        tried = list(members.values())
        entered = [found for found in tried if any(place.path != path for place, _ in found)]
        flat = [located for found in tried for located in found]
        refused = [(place, error) for place, error in flat if _expected(error) is None]
        if entered:
            readings = [_reduce(model, found, level + 1) for found in entered]
            faults.extend(min(readings, key=lambda reading: len(reading)))
        elif refused and (flat[0][1]["input"] is not None or refused == flat):
            choices = [choice for place, _ in flat for choice in choices_of(place.annotation)]
            message = _fault(model, *refused[0]).problem.message
            also = f", or write {' or '.join(choices)}" if choices else ""
            faults.append(FieldError(Problem(path, message + also)))
        else:
            faults.append(_mismatch(flat))
    return faults


def _fault(model: type[BaseModel], location: Location, error: ErrorDetails) -> FieldError:
    path, kind, value = location.path, error["type"], error["input"]
    context = error.get("ctx", {})
    if kind == "extra_forbidden":
        return _unknown_key(model, location, value)
    if _expected(error):
        return _mismatch([(location, error)])
    if kind == "missing" and isinstance(path[-1], int):
        path, message = path[:-1], f"has too few items. Give {len(location.owner.__args__)}"
    elif kind == "missing":
        message = _MISSING
    elif kind in ("union_tag_invalid", "union_tag_not_found"):
        path = (*path, context["discriminator"].strip("'"))
        tags = re.findall("'(.*?)'", context.get("expected_tags", ""))
        message = _wrong_choice(context["tag"], tags) if tags else _MISSING
    elif value is None:
        message = "has no value. Give one, or remove the key"
    elif kind in _BOUNDS:
        message = _BOUNDS[kind].format(value=_show(value), **context)
    else:
        message = str(context.get("error", error["msg"]))
    return FieldError(Problem(path, message))


def _expected(error: ErrorDetails) -> str | None:
    """What should have stood there, if the value is of another kind altogether."""
    kind = error["type"]
    if kind in ("literal_error", "enum"):
        return str(error["ctx"]["expected"]).replace("'", "")
    if kind.endswith(("_type", "_parsing", "_from_float")):
        return _EXPECTED.get(kind.partition("_")[0])
    return None


def _mismatch(errors: list[_Located]) -> FieldError:
    """The fault of a value that is none of the kinds or choices allowed."""
    path, value = errors[0][0].path, errors[0][1]["input"]
    kinds = list(dict.fromkeys(filter(None, (_expected(error) for _, error in errors))))
    expected = " or ".join(kinds)
    if value is None:
        problem = Problem(path, f"has no value. Give {expected}, or remove the key")
        is_section = isinstance(path[-1], str) and bool({_SECTION, _LIST} & set(kinds))
        return FieldError(problem, is_empty_section=is_section)
    choices = [choice for location, _ in errors for choice in choices_of(location.annotation)]
    if choices and all(error["type"] == "literal_error" for _, error in errors):
        return FieldError(Problem(path, _wrong_choice(value, choices)))
    near = closest(str(value), choices)
    fix = f"Did you mean {near}?" if near else _FIXES.get(expected, "Write one of those")
    if len(kinds) == 1 and expected not in _FIXES:
        return FieldError(Problem(path, f"{_show(value)} does not fit here. Write {expected}"))
    return FieldError(Problem(path, f"expected {expected}, not {_show(value)}. {fix}"))


def _wrong_choice(value: Any, choices: list[str]) -> str:
    near = closest(str(value), choices)
    guess = f"Did you mean {near}? " if near else ""
    return f"{_show(value)} is not a choice. {guess}Choose from {', '.join(choices)}"


def _unknown_key(model: type[BaseModel], location: Location, value: Any) -> FieldError:
    path, key = location.path, str(location.path[-1])
    siblings = list(keys_of(location.owner))
    elsewhere = _keys_by_name(model).get(key)
    meant: KeyPath | None = None
    if value is None and re.match("[0-9]", key):
        fix = "A comma ends a value inside { }: use a decimal point and no thousands separator"
    elif value is None and re.search("[:=]", key):
        fix = "Write key: value, with a space after the colon"
    elif "." in key and key.partition(".")[0] in siblings:
        meant = (*path[:-1], *key.split("."))
        fix = f"Nest it, as {key.replace('.', ': {')}: ...{'}' * key.count('.')}"
    elif elsewhere:
        meant = elsewhere[0]
        fix = f"Did you mean {' or '.join(map(dotted, elsewhere[:3]))}? Check the indentation"
    elif near := closest(key, siblings):
        meant, fix = (*path[:-1], near), f"Did you mean {near}?"
    else:
        fix = f"The keys here are {', '.join(siblings)}"
    return FieldError(Problem(path, f"unknown key. {fix}"), meant)


@cache
def _keys_by_name(model: type[BaseModel]) -> dict[str | int, list[KeyPath]]:
    paths = defaultdict(list)
    for path in sorted(dict.fromkeys(all_keys(model)), key=len):
        paths[path[-1]].append(path)
    return paths


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return _SECTION if isinstance(value, dict) else _LIST
    return reprlib.repr(value) if isinstance(value, str) else str(value).lower()
