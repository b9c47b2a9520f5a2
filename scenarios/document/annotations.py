"""Finds its way through the annotations of a pydantic model."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from scenarios.document.keys import KeyPath


@dataclass(frozen=True)
class Location:
    """Where a pydantic error lies.

    Attributes:
        path: The path in the data, without the names of union members.
        branches: For each union on the way, its path and the member that was tried.
        owner: The annotation of the section or list that holds the last step.
        annotation: The annotation of the value itself.
    """

    path: KeyPath
    branches: tuple[tuple[KeyPath, str], ...]
    owner: Any
    annotation: Any


def locate(model: type[BaseModel], steps: KeyPath) -> Location:
    """Follow the ``loc`` of a pydantic error through ``model``."""
    path: KeyPath = ()
    branches = []
    owner: Any = None
    annotation: Any = model
    for step in steps:
        members = _members(annotation)
        if len(members) > 1:
            branches.append((path, str(step)))
            annotation = next((member for member in members if _is_named(member, str(step))), Any)
        elif step != "[key]":
            owner = members[0]
            path, annotation = (*path, step), _inner(owner, step)
    return Location(path, tuple(branches), owner, annotation)


def keys_of(annotation: Any) -> dict[str, Any]:
    """The keys of a model, as documents spell them, with their annotations."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return {}
    return {info.alias or name: info.annotation for name, info in annotation.model_fields.items()}


def all_keys(annotation: Any, inside: tuple[Any, ...] = ()) -> Iterator[KeyPath]:
    """The path of every key at or below a model. A list's item shows as position 0."""
    for member in _members(annotation):
        if member in inside:
            continue
        for key, inner in keys_of(member).items():
            yield (key,)
            yield from ((key, *path) for path in all_keys(inner, (*inside, member)))
        if get_origin(member) in (list, tuple):
            yield from ((0, *path) for path in all_keys(_inner(member, 0), inside))
        elif get_origin(member) in (Union, UnionType):
            yield from all_keys(member, inside)


def choices_of(annotation: Any) -> list[str]:
    """The values that a ``Literal`` allows."""
    literals = [member for member in _members(annotation) if get_origin(member) is Literal]
    return [str(value) for literal in literals for value in get_args(literal)]


def _members(annotation: Any) -> list[Any]:
    """The alternatives of a union other than None, or the one bare type."""
    if get_origin(annotation) is Annotated:
        return _members(get_args(annotation)[0])
    if get_origin(annotation) not in (Union, UnionType):
        return [annotation]
    members = [member for member in get_args(annotation) if member is not NoneType]
    if len(members) == 1:
        return _members(members[0])
    return [get_args(m)[0] if get_origin(m) is Annotated else m for m in members]


def _is_named(member: Any, label: str) -> bool:
    """Whether pydantic's ``label`` for a union member, a type's name or a tag, means this one."""
    if keys := keys_of(member):
        named = label.rstrip("]").endswith(member.__name__) and not label.startswith(
            ("list[", "tuple[", "dict[")
        )
        return named or any(label in choices_of(inner) for inner in keys.values())
    origin = get_origin(member)
    name = "union" if origin in (Union, UnionType) else getattr(origin, "__name__", None)
    return name is not None and f"{name.lower()}[" in label


def _inner(annotation: Any, step: str | int) -> Any:
    """The annotation of what a model, mapping or list holds under ``step``."""
    arguments = [argument for argument in get_args(annotation) if argument is not Ellipsis]
    if not arguments:
        return keys_of(annotation).get(str(step), Any)
    return arguments[step if isinstance(step, int) and step < len(arguments) else -1]
