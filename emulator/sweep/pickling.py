"""Packs a user's parts for the workers, whether they come from a script, a notebook or a module.

The user's own code goes by value, as it is in memory. What is installed goes by name.
"""

import io
import pickle
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from types import ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle

from emulator.sweep.fingerprint import Fingerprinter, is_own, reduce_specially
from scenarios.errors import InputError

if TYPE_CHECKING:
    from emulator.assembly.parts import Parts


@dataclass(frozen=True)
class PackedParts:
    """A user's parts as they were when a sweep began.

    Args:
        content: their pickle.
        digests: for each part's name, a digest of its code and of all that it uses.
        warnings: about the parts.
        python: the version whose bytecode the pickle holds.
    """

    content: bytes
    digests: dict[str, str]
    warnings: tuple[str, ...] = ()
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
    members: dict[ModuleType, set[str]] = {}
    warnings = []
    for name, part in given.items():
        if not callable(part):
            raise InputError(f"parts.{name}: it cannot be called. Give a function or a class")
        found = Fingerprinter()
        try:
            digests[name] = found.digest(part)
            _dumps((part, found.imported), found.members)
        except Exception as error:  # Pickling runs the objects' own code, which may raise anything.
            place = f" (in {' → '.join(found.trail)})" if found.trail else ""
            raise InputError(
                f"parts.{name}: it cannot be sent to the workers: {error}{place}. Create that "
                "object inside the part, and not in the script or module around it"
            ) from None
        imported |= found.imported
        members |= {key: names | members.get(key, set()) for key, names in found.members.items()}
        if found.has_generator:
            warnings.append(
                f"parts.{name} holds a random generator of its own. Every run gets a copy in the "
                "same state, so the intervals leave out its randomness. Draw from the rng or seed "
                "that the part is given."
            )
    if not given:
        return None
    # One pickle keeps an object that two parts share as one object.
    return PackedParts(_dumps((parts, imported), members), digests, tuple(warnings))


def _dumps(thing: object, members: Mapping[ModuleType, set[str]]) -> bytes:
    """Of a user's module only the ``members`` go, since the rest may be large or unpicklable."""

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if is_own(item):
                names = {"__file__", "__package__", "__path__", *members.get(item, ())}
                return (
                    ModuleType,
                    (item.__name__,),
                    {n: v for n, v in vars(item).items() if n in names},
                )
            return reduce_specially(item) or super().reducer_override(item)

    registered, file = cloudpickle.list_registry_pickle_by_value(), io.BytesIO()
    with ExitStack() as undo:
        for name, module in list(sys.modules.items()):
            if is_own(module) and module.__name__ == name and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(file).dump(thing)
    return file.getvalue()
