"""One record of all that happened on a bench, and assertions on its order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import simpy
from structlog.typing import FilteringBoundLogger

from nodes.node import event_log
from nodes.protocol.clock import SECOND

T = TypeVar("T")
_WIDEST = 160


@dataclass(frozen=True)
class Entry:
    """A message that reached a port, or an event that a node logged.

    Attributes:
        time: in nanoseconds.
        place: the port's name, or the node's.
        name: the message's class, or the event.
        message: None for an event.
        fields: an event's keys and values.
    """

    time: int
    place: str
    name: str
    message: Any = None
    fields: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        fields = " ".join(f"{key}={value}" for key, value in self.fields.items())
        what = f"{self.name} {fields}" if self.message is None else repr(self.message)
        return f"{1000 * self.time / SECOND:12.6f} ms  {self.place:12} {what}"[:_WIDEST].rstrip()


Pattern = str | type | Callable[[Entry], bool] | object


class Transcript:
    """Messages and events in the order in which they happened.

    A pattern is an event's name, a message class, a function of an Entry, or a message to equal.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self.entries: list[Entry] = []
        self._env = env

    def __str__(self) -> str:
        return "\n".join(map(str, self.entries)) or "(nothing happened)"

    def add(self, place: str, message: object) -> None:
        """Note that ``message`` has reached ``place`` now."""
        self.entries.append(Entry(int(self._env.now), place, type(message).__name__, message))

    def log(self, node: str) -> FilteringBoundLogger:
        """Return an event log for ``node`` that writes here."""
        return event_log(
            lambda name, fields: self.entries.append(
                Entry(int(self._env.now), node, name, fields=fields)
            )
        )

    def find(self, pattern: Pattern) -> list[Entry]:
        """Return the entries that match."""
        return [entry for entry in self.entries if _matches(pattern, entry)]

    def messages(self, kind: type[T]) -> list[T]:
        """Return the messages of a class."""
        return [entry.message for entry in self.find(kind)]

    def assert_order(self, *patterns: Pattern) -> None:
        """Fail unless each pattern matches after the one before it. Others may come between."""
        __tracebackhide__ = True
        rest = iter(self.entries)
        for index, pattern in enumerate(patterns):
            if not any(_matches(pattern, entry) for entry in rest):
                where = f" after {_label(patterns[index - 1])}" if index else ""
                wanted = " → ".join(map(_label, patterns))
                raise AssertionError(f"Expected {wanted}, but no {_label(pattern)}{where}:\n{self}")

    def assert_count(self, pattern: Pattern, count: int) -> None:
        """Fail unless exactly ``count`` entries match."""
        __tracebackhide__ = True
        if (found := len(self.find(pattern))) != count:
            raise AssertionError(f"Expected {count} × {_label(pattern)}, but got {found}:\n{self}")

    def assert_never(self, pattern: Pattern) -> None:
        """Fail if any entry matches."""
        __tracebackhide__ = True
        self.assert_count(pattern, 0)


def _matches(pattern: Pattern, entry: Entry) -> bool:
    if isinstance(pattern, str):
        return entry.name == pattern
    if isinstance(pattern, type):
        return isinstance(entry.message, pattern)
    return bool(pattern(entry) if callable(pattern) else entry.message == pattern)


def _label(pattern: Pattern) -> str:
    return str(getattr(pattern, "__name__", pattern))
