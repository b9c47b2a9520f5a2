"""Hands a scenario's free ``parameters`` to users' parts, and notes which of them were read."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from functools import partial
from typing import Any, TypeVar

from scenarios.document.keys import KeyPath

T = TypeVar("T")


class Parameters(dict[Any, Any]):
    """A copy of a scenario's ``parameters`` that notes each value that is taken from it.

    A mapping inside it does the same. Taking all the values, as ``**`` does, reads them all.

    Args:
        values: the scenario's ``parameters``.

    >>> parameters = Parameters({"damping": 0.5, "filter": {"taps": 3, "gain": 2}})
    >>> parameters["filter"].get("taps")
    3
    >>> list(parameters.unread())
    [('damping',), ('filter', 'gain')]
    """

    def __init__(self, values: Mapping[Any, Any]) -> None:
        copies = {
            key: Parameters(value) if isinstance(value, dict) and value else deepcopy(value)
            for key, value in values.items()
        }
        super().__init__(copies)
        self._given = copies
        self._read: set[Any] = set()

    def unread(self) -> Iterator[KeyPath]:
        """Yield the path of each value that nothing has taken."""
        for key, value in self._given.items():
            if isinstance(value, Parameters):
                yield from ((key, *path) for path in value.unread())
            elif key not in self._read:
                yield (key,)

    def __getitem__(self, key: Any) -> Any:
        self._read.add(key)
        return super().__getitem__(key)

    def __iter__(self) -> Iterator[Any]:
        # With this overridden, **, | and copy() go through __getitem__.
        return super().__iter__()

    def get(self, key: Any, default: Any = None, /) -> Any:
        self._read.add(key)
        return super().get(key, default)

    def setdefault(self, key: Any, default: Any = None, /) -> Any:
        self._read.add(key)
        return super().setdefault(key, default)

    def pop(self, key: Any, /, *default: Any) -> Any:
        self._read.add(key)
        return super().pop(key, *default)

    def items(self) -> Any:
        self._read.update(self)
        return super().items()

    def values(self) -> Any:
        self._read.update(self)
        return super().values()


def with_parameters(part: Callable[..., T], parameters: Mapping[str, Any]) -> Callable[..., T]:
    """Return ``part``, with ``parameters`` bound if its signature names that keyword.

    ``**keywords`` alone does not ask for them, since a part often passes those on.

    Args:
        part: a function or class. Its first argument is never taken for the keyword.
        parameters: the scenario's.

    >>> with_parameters(lambda csi, parameters: parameters["damping"], {"damping": 0.5})(None)
    0.5
    """
    if isinstance(part, partial) and "parameters" in part.keywords:
        return part
    try:
        arguments = list(inspect.signature(part).parameters.values())[1:]
    except (TypeError, ValueError):  # Compiled code may have no signature.
        return part
    by_name = [a.name for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
    return partial(part, parameters=parameters) if "parameters" in by_name else part
