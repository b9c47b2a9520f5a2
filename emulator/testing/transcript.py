"""One record of all that happened on a bench, and assertions on its order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import simpy
from structlog.typing import FilteringBoundLogger

from nodes.node import event_log
from nodes.timing import SECOND
from scenarios.document.keys import closest
from scenarios.errors import InputError

T = TypeVar("T")
_WIDEST = 160

BUILT_IN_EVENTS = frozenset(
    {
        "admitted",
        "belief_changed",
        "booting",
        "clock_corrected",
        "clock_correction_sent",
        "command_ignored",
        "command_retried",
        "fault_reported",
        "hello_received",
        "hello_sent",
        "link_failed",
        "lock_lost",
        "lock_regained",
        "optimization_finished",
        "optimization_started",
        "packet_received",
        "packet_sent",
        "phases_set",
        "reoptimization_requested",
        "theta_acknowledged",
        "theta_applied",
    }
)
"""Every event that the three nodes log. A test compares this with their source."""

_MESSAGE_CLASSES = frozenset(
    {
        "Admit",
        "ClockCorrection",
        "Command",
        "CsiReport",
        "DataPacket",
        "Decoded",
        "Feedback",
        "Frame",
        "Hello",
        "Illumination",
        "Reception",
        "Reflection",
        "Released",
        "Sampled",
    }
)


@dataclass(frozen=True)
class Entry:
    """A message that reached a port, or an event that a node logged.

    Args:
        time: in nanoseconds.
        place: the port's name, or the node's.
        name: the message's class, or the event.
        message: the message itself, or None for an event.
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
    A name must be one that the built-in nodes use, one that has been declared, or one that is in
    the transcript. Any other raises InputError, since a misspelt name would match nothing.

    Args:
        env: the SimPy environment, whose clock dates the entries.

    Attributes:
        entries: all so far.

    >>> transcript = Transcript(simpy.Environment())
    >>> _ = transcript.log("ris").info("booting")
    >>> transcript.assert_count("booting", 1)
    >>> transcript.assert_never("link_failure")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    scenarios.errors.InputError: no event is called 'link_failure'. Did you mean link_failed? ...
    """

    def __init__(self, env: simpy.Environment) -> None:
        self.entries: list[Entry] = []
        self._env = env
        self._declared = set(BUILT_IN_EVENTS | _MESSAGE_CLASSES)

    def __str__(self) -> str:
        return "\n".join(map(str, self.entries)) or "(nothing happened)"

    def declare(self, *events: str) -> None:
        """Allow patterns to name events that may never be logged.

        Args:
            events: their names. A bench declares the ``EVENTS`` of each node that it makes.
        """
        self._declared.update(events)

    def add(self, place: str, message: object) -> None:
        """Note that a message has reached a port now.

        Args:
            place: the port's name.
            message: any object.
        """
        self.entries.append(Entry(int(self._env.now), place, type(message).__name__, message))

    def log(self, node: str) -> FilteringBoundLogger:
        """Return an event log that writes here.

        Args:
            node: the place under which its events stand.
        """
        return event_log(
            lambda name, fields: self.entries.append(
                Entry(int(self._env.now), node, name, fields=fields)
            )
        )

    def find(self, pattern: Pattern) -> list[Entry]:
        """Return the entries that match.

        Args:
            pattern: what to look for.
        """
        __tracebackhide__ = True
        self._check(pattern)
        return [entry for entry in self.entries if _matches(pattern, entry)]

    def messages(self, kind: type[T]) -> list[T]:
        """Return the messages of a class.

        Args:
            kind: the class. Its subclasses count too.
        """
        return [entry.message for entry in self.find(kind)]

    def assert_order(self, *patterns: Pattern) -> None:
        """Fail unless each pattern matches after the one before it. Others may come between.

        Args:
            patterns: what must have happened, in order.
        """
        __tracebackhide__ = True
        for pattern in patterns:
            self._check(pattern)
        rest = iter(self.entries)
        for index, pattern in enumerate(patterns):
            if not any(_matches(pattern, entry) for entry in rest):
                where = f" after {_label(patterns[index - 1])}" if index else ""
                wanted = " → ".join(map(_label, patterns))
                raise AssertionError(f"Expected {wanted}, but no {_label(pattern)}{where}:\n{self}")

    def assert_count(self, pattern: Pattern, count: int) -> None:
        """Fail unless just so many entries match.

        Args:
            pattern: what to count.
            count: how many there must be.
        """
        __tracebackhide__ = True
        if (found := len(self.find(pattern))) != count:
            raise AssertionError(f"Expected {count} × {_label(pattern)}, but got {found}:\n{self}")

    def assert_never(self, pattern: Pattern) -> None:
        """Fail if any entry matches.

        Args:
            pattern: what must not have happened.
        """
        __tracebackhide__ = True
        self.assert_count(pattern, 0)

    def _check(self, pattern: Pattern) -> None:
        """Refuse a pattern that could never match."""
        __tracebackhide__ = True
        if isinstance(pattern, list | tuple | set | frozenset) and all(
            isinstance(item, str | type) for item in pattern
        ):
            raise InputError(f"{pattern!r} is several patterns. Give one at a time")
        if not isinstance(pattern, str) or pattern in self._declared:
            return
        known = sorted(self._declared.union(entry.name for entry in self.entries))
        if pattern not in known:
            guess = closest(pattern, known)
            hint = f"Did you mean {guess}?" if guess else f"The names are {', '.join(known)}."
            raise InputError(
                f"no event is called {pattern!r}. {hint} If a node of yours logs it, list it in "
                f"that class, as in EVENTS = [{pattern!r}]"
            )


def _matches(pattern: Pattern, entry: Entry) -> bool:
    if isinstance(pattern, str):
        return entry.name == pattern
    if isinstance(pattern, type):
        return isinstance(entry.message, pattern)
    return bool(pattern(entry) if callable(pattern) else entry.message == pattern)


def _label(pattern: Pattern) -> str:
    return str(getattr(pattern, "__name__", pattern))
