"""Packs a user's parts for the workers, whether they come from a script, a notebook or a module.

The user's own code goes by value, as it is in memory. What is installed goes by name.
"""

import functools
import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from types import ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle

from emulator.sweep.fingerprint import Fingerprinter, is_own, reduce_cached
from scenarios.errors import InputError

if TYPE_CHECKING:
    from emulator.assembly.parts import Parts


@dataclass(frozen=True)
class PackedParts:
    """A user's parts as they were when a sweep began.

    Args:
        content: their pickle.
        digests: for each part's name, a digest of its code and of all that it uses.
        python: the version whose bytecode the pickle holds.
    """

    content: bytes
    digests: dict[str, str]
    python: str = "{}.{}".format(*sys.version_info)

    @contextmanager
    def unpacked(self) -> Iterator["Parts"]:
        """Yield a new copy of the parts, so that no run sees what another left in them."""
        if self.python != PackedParts.python:
            raise InputError(
                f"parts: a worker has Python {PackedParts.python}, which cannot run code from "
                f"{self.python}. Use the same Python on every machine"
            )
        try:
            parts, modules = pickle.loads(self.content)
        except ImportError as error:
            raise InputError(
                f"parts: a worker cannot load them: {error}. Install that package on every worker"
            ) from None
        hidden = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield parts
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)


def pack(parts: "Parts") -> PackedParts | None:
    """Return the parts for the workers, or None if none is given.

    Args:
        parts: functions, classes or objects, with anything that they use.

    Raises:
        InputError: if one of them holds what cannot leave this process, such as an open file.
    """
    given = {f.name: getattr(parts, f.name) for f in fields(parts) if f.name != "sensors"}
    given |= {f"sensors[{name!r}]": factory for name, factory in parts.sensors.items()}
    given = {name: part for name, part in given.items() if part is not None}
    digests: dict[str, str] = {}
    imported: dict[str, ModuleType] = {}
    for name, part in given.items():
        if not callable(part):
            raise InputError(f"parts.{name}: it cannot be called. Give a function or a class")
        fingerprinter = Fingerprinter()
        try:
            digests[name] = fingerprinter.digest(part)
            _dumps((part, fingerprinter.imported))
        except Exception as error:  # Pickling runs the objects' own code, which may raise anything.
            trail = " → ".join(fingerprinter.trail)
            raise InputError(
                f"parts.{name}: it cannot be sent to the workers: {error}"
                f"{f' (in {trail})' if trail else ''}. Create that object inside the part, and not "
                "in the script or module around it"
            ) from None
        imported |= fingerprinter.imported
    # One pickle keeps an object that two parts share as one object.
    return PackedParts(_dumps((parts, imported)), digests) if given else None


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, functools.cached_property):  # Python 3.11's holds a lock.
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        return reduce_cached(thing) or super().reducer_override(thing)


def _dumps(thing: object) -> bytes:
    registered, file = cloudpickle.list_registry_pickle_by_value(), io.BytesIO()
    with ExitStack() as undo:
        for name, module in list(sys.modules.items()):
            if is_own(module) and module.__name__ == name and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(file).dump(thing)
    return file.getvalue()
