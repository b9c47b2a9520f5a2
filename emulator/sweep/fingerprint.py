"""A digest of a user's code that changes when its behaviour may have, and not otherwise.

A pickle will not do, since it holds file names, line numbers, random identifiers and sets in the
order of one process's hashes. This follows a function to the helpers, constants, closures and
defaults that it uses, as far as they are the user's own. What is installed counts by its name.
"""

import dis
import functools
import importlib
import importlib.util
import random
import re
import sys
import sysconfig
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum
from itertools import accumulate, takewhile
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from scenarios.files import digest

_PACKAGES = [
    Path(__file__).resolve().parents[2] / name
    for name in ("algorithms", "nodes", "scenarios", "emulator")
]
_PLAIN = (type(None), bool, int, float, complex, str, type(...), type(NotImplemented))
_SHARED_GENERATORS = {
    module.__name__: module.random.__self__ for module in list[Any]([random, np.random])
}
_IMMUTABLE = 1 << 8
_CACHED = type(functools.cache(len))
# These depend on how the lines are broken, or on whether an import is in the same cell.
_LAYOUT = ("NOP", "EXTENDED_ARG", "PUSH_NULL", "NOT_TAKEN")
_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
# From 3.13 on, Python fuses two such steps if they are on one line.
_FAST = re.compile("(?:LOAD|STORE)_FAST")
_CONSTANT = ("LOAD_CONST", "LOAD_SMALL_INT")
_NOTES = ("__doc__", "__firstlineno__", "__static_attributes__")
# What Python and libraries note in a class or module: its place, its prose, and caches.
_BOOKKEEPING = (
    *("__module__", "__doc__", "__firstlineno__", "__dict__", "__weakref__", "__slotnames__"),
    *("__annotations__", "__annotate", "__signature__", "__pydantic_", "_abc_", "_value2member_"),
    *("__builtins__", "__file__", "__cached__", "__loader__", "__spec__", "__path__"),
    *("__warningregistry__", "__static_attributes__", "__classdictcell__"),
)


def is_own(module: object) -> bool:
    """Tell whether a module is the user's: not Python's, not installed and not this project's.

    Args:
        module: an entry of ``sys.modules``.
    """
    if not issubclass(type(module), ModuleType):
        return False
    keys = object.__getattribute__(module, "__dict__")  # This wakes no lazy module.
    name, file = keys.get("__name__", ""), keys.get("__file__")
    if name == "__main__":
        return True
    if isinstance(file, str):
        return _is_own_file(file, name)
    folders = getattr(keys.get("__spec__"), "submodule_search_locations", None)
    return bool(folders) and all(_is_own_file(f"{f}/__init__.py", name) for f in folders or ())


@functools.cache
def _is_own_file(file: str, module: str) -> bool:
    path, top = Path(file).resolve(), module.partition(".")[0]
    if path.suffix != ".py" or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    if any(map(path.is_relative_to, [*_PACKAGES, Path(sysconfig.get_path("stdlib")).resolve()])):
        return False
    # `pip install --target` and the software trees of clusters put packages in other folders.
    root = next((folder.parent for folder in path.parents if folder.name == top), path.parent)
    return not any(
        line.startswith((f"{top}/", f"{top}.py,"))
        for record in root.glob("*.dist-info/RECORD")
        for line in record.read_text(encoding="utf-8", errors="replace").splitlines()
    )


def reduce_specially(thing: Any) -> tuple[Any, ...] | None:
    """Return how to rebuild an object that pickle would get wrong, or None for any other.

    Args:
        thing: any object.
    """
    if type(thing) is _CACHED and not _is_installed(thing):  # It would go by name.
        return _cached, (thing.__wrapped__, thing.cache_parameters())
    if isinstance(thing, functools.cached_property):  # Python 3.11's holds a lock.
        return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
    for name, shared in _SHARED_GENERATORS.items():  # Each of SciPy's distributions holds one.
        if thing is shared:
            return _shared_generator, (name,)
    return None


def _shared_generator(name: str) -> object:
    return _SHARED_GENERATORS[name]


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _is_installed(thing: Any) -> bool:
    """Tell whether a function or class can be imported by its name from what is installed."""
    module = sys.modules.get(getattr(thing, "__module__", None) or "")
    if module is None or is_own(module):
        return False
    if isinstance(thing, type) and thing.__flags__ & _IMMUTABLE:
        return True  # Some of Python's own types have no name in their module.
    with suppress(AttributeError):
        return functools.reduce(getattr, thing.__qualname__.split("."), module) is thing
    return False


class Fingerprinter:
    """Walks everything that an object uses.

    Attributes:
        trail: the names that led to where the walk is, or to where it failed.
        imported: the user's modules that the functions import only when they are called.
        members: for each of the user's modules, the names in it that are used.
        has_generator: whether the walk met a random generator that the user made.

    >>> def scaled(factor):
    ...     return lambda x: factor * x
    >>> first, same, other = (Fingerprinter().digest(scaled(n)) for n in (2, 2, 3))
    >>> first == same, first == other
    (True, False)
    """

    def __init__(self) -> None:
        self.trail: list[str] = []
        self.imported: dict[str, ModuleType] = {}
        self.members: dict[ModuleType, set[str]] = defaultdict(set)
        self.has_generator = False
        # Each object is kept, so that no other gets its id.
        self._seen: dict[int, tuple[int, object]] = {}

    def digest(self, thing: object) -> str:
        """Return the digest.

        Args:
            thing: a function, a class or anything else that can be pickled.
        """
        return digest(f"{word}\n".encode(errors="backslashreplace") for word in self._words(thing))

    def _words(self, thing: Any) -> Iterator[str]:
        kind = type(thing)
        if kind in _PLAIN:
            yield repr(thing)
        elif kind in (bytes, bytearray):
            yield f"bytes {digest(bytes(thing))}"
        elif kind is tuple:
            yield f"tuple {len(thing)}"
            for item in thing:
                yield from self._words(item)
        elif kind in (set, frozenset):
            yield f"set {sorted(map(self._apart, thing))}"
        elif kind is CodeType:
            yield from self._code(thing)
        elif isinstance(thing, ModuleType) and not is_own(thing):
            yield f"module {thing.__name__}"
        elif isinstance(thing, type | FunctionType | _CACHED) and _is_installed(thing):
            yield f"{thing.__module__} {thing.__qualname__}"
        elif id(thing) in self._seen:
            yield f"seen {self._seen[id(thing)][0]}"
        else:
            self._seen[id(thing)] = len(self._seen), thing
            yield from self._content(thing)

    def _apart(self, item: object) -> str:
        """Return the digest of a set's item, whichever items came before it."""
        before = self._seen
        self._seen = {} if type(item) in _PLAIN else dict(before)
        found, self._seen = self.digest(item), before
        return found

    def _content(self, thing: Any) -> Iterator[str]:
        yield type(thing).__name__
        if type(thing) is list:
            yield from self._words(tuple(thing))
        elif type(thing) is dict:
            yield from self._words(tuple(thing.items()))
        elif isinstance(thing, FunctionType):
            yield from self._function(thing)
        elif isinstance(thing, type):
            yield from self._words((thing.__name__, type(thing), thing.__bases__))
            yield from self._members(thing)
        elif isinstance(thing, ModuleType):
            self.members[thing] |= set(_own_names(thing))
            yield from self._members(thing)
        else:
            is_generator = isinstance(
                thing, random.Random | np.random.Generator | np.random.RandomState
            )
            self.has_generator |= is_generator and reduce_specially(thing) is None
            yield from self._words(_state(thing))

    def _members(self, owner: type | ModuleType) -> Iterator[str]:
        return self._named({name: vars(owner)[name] for name in _own_names(owner)})

    def _named(self, things: Mapping[str, object]) -> Iterator[str]:
        for name in sorted(things):
            yield name
            self.trail.append(name)
            yield from self._words(things[name])
            self.trail.pop()

    def _function(self, function: FunctionType) -> Iterator[str]:
        code, used = function.__code__, dict(vars(function))
        yield from self._words((code, function.__defaults__, function.__kwdefaults__))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The cell is empty.
                used[name] = cell.cell_contents
        yield from self._named(used)
        home = sys.modules.get(function.__globals__.get("__name__", ""))
        if home is None or is_own(home):
            yield from self._named(dict(self._globals(code, function.__globals__)))

    def _globals(self, code: CodeType, space: dict[str, Any]) -> Iterator[tuple[str, object]]:
        """Yield what the code takes from outside. Of a module, that is only what it names."""
        steps = _steps(code)
        for index, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in space:
                name, value = step.argval, space[step.argval]
                for then in takewhile(lambda s: s.opname in _ATTRIBUTE, steps[index + 1 :]):
                    if not (is_own(value) and then.argval in vars(value)):
                        break
                    self.members[value].add(then.argval)
                    name, value = f"{name}.{then.argval}", vars(value)[then.argval]
                yield name, value
            elif step.opname == "IMPORT_NAME":
                level, members = (earlier.argval for earlier in steps[index - 2 : index])
                modules = _own_imports("." * level + step.argval, members or (), space)
                self.imported |= modules
                yield from ((f"import {name}", module) for name, module in modules.items())
            elif isinstance(step.argval, CodeType):
                yield from self._globals(step.argval, space)

    def _code(self, code: CodeType) -> Iterator[str]:
        steps = _steps(code)
        place = functools.partial(bisect_left, [step.offset for step in steps])
        counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
        # The two flags are those of *arguments and **keywords.
        yield f"code {counts} {code.co_flags & 0b1100} {code.co_varnames}"
        for step in steps:
            yield "LOAD_ATTR" if step.opname in _ATTRIBUTE else step.opname
            if step.opcode in dis.hasjrel:
                yield f"to {place(step.argval)}"
            elif step.opcode in dis.hasconst:  # dis does not look up that of KW_NAMES.
                yield from self._words(code.co_consts[step.arg or 0])
            else:
                yield repr(step.argval)
        for entry in getattr(dis.Bytecode(code), "exception_entries", ()):
            if place(entry.start) < place(entry.end):
                yield f"try {place(entry.start)} {place(entry.end)} {place(entry.target)}"


def _own_names(owner: type | ModuleType) -> list[str]:
    return [n for n in vars(owner) if not n.startswith(_BOOKKEEPING) or n.endswith("_fields__")]


def _steps(code: CodeType) -> list[dis.Instruction]:
    """Return the steps, without what a class's body notes of its place and its prose."""
    steps: list[dis.Instruction] = []
    for step in dis.get_instructions(code):
        if step.opname == "STORE_NAME" and step.argval in _NOTES and steps[-1].opname in _CONSTANT:
            steps.pop()
        elif len(names := _FAST.findall(step.opname)) == 2:
            pairs = zip(names, step.argval, strict=True)
            steps += [step._replace(opname=name, argval=variable) for name, variable in pairs]
        elif step.opname not in _LAYOUT:
            steps.append(step._replace(opname=step.opname.removesuffix("_BORROW")))
    return steps


def _own_imports(name: str, members: Sequence[str], space: dict[str, Any]) -> dict[str, ModuleType]:
    """Import the user's modules that an import statement would, and no others."""
    found: dict[str, ModuleType] = {}
    with suppress(ImportError, ValueError):  # The part meets the same error when it runs.
        name = importlib.util.resolve_name(name, space.get("__package__"))
        top = name.partition(".")[0]
        if top not in sys.modules:
            spec = importlib.util.find_spec(top)
            if spec is None or (spec.origin and not _is_own_file(spec.origin, top)):
                return found
        elif not is_own(sys.modules[top]):
            return found
        __import__(name, fromlist=members)
        for each in [
            *accumulate(name.split("."), "{}.{}".format),
            *(f"{name}.{m}" for m in members),
        ]:
            if each != "__main__" and is_own(sys.modules.get(each)):
                found[each] = sys.modules[each]
    return found


def _state(thing: Any) -> object:
    """Return what a copy of an object would be made from."""
    if isinstance(thing, Enum):
        return type(thing), thing.name, thing.value
    if isinstance(thing, TypeVar):
        return thing.__name__
    if isinstance(thing, property):
        return thing.fget, thing.fset, thing.fdel
    if type(thing).__module__.startswith("numba.") and hasattr(thing, "py_func"):
        return thing.py_func, thing.targetoptions
    reducer = cloudpickle.Pickler.dispatch_table.get(type(thing))
    state = reduce_specially(thing) or (reducer(thing) if reducer else thing.__reduce_ex__(4))
    if isinstance(state, str):
        return state
    return tuple(tuple(part) if isinstance(part, Iterator) else part for part in state)
