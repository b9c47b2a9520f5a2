"""Every public name documents each of its arguments, with the shape of each array."""

import dataclasses
import doctest
import inspect
import pkgutil
import re
from pathlib import Path

import pytest
from pydantic import BaseModel

NAMES = (Path(__file__).parent / "public_names.txt").read_text().split()
ENTRY = re.compile(r"^    \*{0,2}(\w+): (.*(?:\n        .*)*)", re.M)
SHAPE = re.compile(r"\([^,()]*,|shape")
OURS = ("algorithms", "nodes", "scenarios", "emulator")


def entries(things, section="Args|Attributes"):
    """Return the descriptions, by name, in the docstrings of ``things``."""
    text = "\n\n".join(inspect.getdoc(thing) or "" for thing in things) + "\n"
    sections = re.findall(rf"^(?:{section}):\n((?:(?:    .*)?\n)*)", text, re.M)
    return dict(ENTRY.findall("".join(sections)))


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [one for one in found if one.name not in ("self", "cls") and one.name[0] != "_"]


def callables(name):
    """Yield each thing to call under a public name, with the methods that it overrides."""
    thing = pkgutil.resolve_name(name)
    if not inspect.isclass(thing):
        yield name, [thing], parameters(thing)
        return
    is_plain = (
        not issubclass(thing, BaseModel | Exception) and thing.__init__ is not object.__init__
    )
    is_protocol = thing.__dict__.get("_is_protocol")
    takes = (is_plain and not is_protocol) or hasattr(thing, "_fields")
    yield name, [thing], parameters(thing) if takes else []
    for attribute in dir(thing):
        method = getattr(thing, attribute, None)
        is_ours = str(getattr(method, "__module__", "")).startswith(OURS)
        if attribute[0] != "_" and is_ours and inspect.isroutine(method) and callable(method):
            bases = [getattr(base, attribute) for base in thing.__mro__ if hasattr(base, attribute)]
            yield f"{name}.{attribute}", bases, parameters(method)


def faults(name):
    for label, things, taken in callables(name):
        described, text = entries(things), inspect.getdoc(things[0])
        if not text or text.startswith(things[0].__name__ + "("):  # What a dataclass makes up.
            yield f"{label} has no docstring"
        for one in taken:
            kind = str(one.annotation)
            is_array = re.search("ndarray|Array", kind) and "Callable" not in kind
            if one.name not in described:
                yield f"{label} does not describe {one.name}"
            elif is_array and not SHAPE.search(described[one.name]):
                yield f"{label} gives no shape for {one.name}"
        for stale in entries(things[:1], "Args").keys() - {one.name for one in taken}:
            yield f"{label} describes {stale}, which it does not take"


@pytest.mark.parametrize("name", NAMES)
def test_each_argument_is_documented(name):
    assert list(faults(name)) == []


@pytest.mark.parametrize("name", NAMES)
def test_what_a_user_calls_has_an_example(name):
    """Messages, results and interfaces are handed to a user, and need none. pytest runs them."""
    thing = pkgutil.resolve_name(name)
    is_handed = dataclasses.is_dataclass(thing) or hasattr(thing, "_fields")
    is_interface = inspect.isabstract(thing) or getattr(thing, "_is_protocol", False)
    examples = doctest.DocTestParser().get_examples(thing.__doc__)
    assert examples or is_handed or is_interface
