"""What all nodes share: one way in, a clock and an event log."""

import logging
from collections import deque
from collections.abc import Callable, Collection
from typing import Any, ClassVar, Protocol

import simpy
import structlog
from structlog.typing import EventDict, FilteringBoundLogger

from nodes.protocol.link import Link
from nodes.timing import Memory, Process


class Port(Protocol):
    """Anything that takes messages: a node, a channel, an observer, a fake."""

    def put(self, message: object) -> None:
        """Take a message.

        Args:
            message: any object. A port may refuse a kind that it has no use for.
        """


def event_log(take: Callable[[str, dict[str, Any]], None]) -> FilteringBoundLogger:
    """Return an event log that passes its events on.

    Args:
        take: is called with each event's name and its fields.
    """

    def pass_on(_logger: object, _level: str, event: EventDict) -> str:
        fields = dict(event)
        take(fields.pop("event"), fields)
        return ""

    every = structlog.make_filtering_bound_logger(logging.NOTSET)
    log: FilteringBoundLogger = structlog.wrap_logger(structlog.ReturnLogger(), [pass_on], every)
    return log.bind()


def silent_log() -> FilteringBoundLogger:
    """Return an event log that keeps nothing."""
    return event_log(lambda _name, _fields: None)


class Node:
    """A SimPy process that handles each message put into it, at the instant it arrives.

    Nothing runs until :meth:`start`. A subclass overrides :meth:`receive` to react to messages,
    or :meth:`run` to act by itself.

    Args:
        env: the SimPy environment, whose clock counts nanoseconds.
        link: what the nodes have agreed on.
        log: takes the node's events. By default they are not kept.

    Attributes:
        EVENTS: the names of the events that a subclass logs beyond those of its base classes. A
            test bench takes any other name that has not been logged for a misspelling.

    >>> class Echo(Node):
    ...     def receive(self, message):
    ...         print(message, "at", self.now)
    >>> env = simpy.Environment(initial_time=5)
    >>> node = Echo(env, Link())
    >>> node.start()
    >>> node.put("ping")
    >>> env.run()
    ping at 5
    """

    EVENTS: ClassVar[Collection[str]] = ()

    def __init__(
        self, env: simpy.Environment, link: Link, log: FilteringBoundLogger | None = None
    ) -> None:
        self.env = env
        self.link = link
        self.log = log or silent_log()
        self._inbox: deque[object] = deque()
        self._mail = env.event()

    @property
    def now(self) -> int:
        """The emulated time in nanoseconds."""
        return int(self.env.now)

    def put(self, message: object) -> None:
        """Hand the node a message.

        Args:
            message: what :meth:`receive` will be given at this same instant.
        """
        self._inbox.append(message)
        if not self._mail.triggered:
            self._mail.succeed()

    def is_idle(self) -> bool:
        """Tell whether the node has finished all that takes frames. Asking changes nothing."""
        return True

    def look_back(self, losses: int) -> Memory:
        """Return the past on which the node's state depends. Asking changes nothing.

        Fast-forwarding emulates that past before each instant that counts.

        Args:
            losses: how many control messages may be lost in a row.
        """
        return Memory()

    def start(self) -> None:
        """Start the node's processes."""
        self.env.process(self.run())

    def run(self) -> Process:
        """The node's main process."""
        while True:
            yield self._mail
            while self._inbox:
                self.receive(self._inbox.popleft())
            self._mail = self.env.event()

    def receive(self, message: object) -> None:
        """Handle one message.

        Args:
            message: one that was put into the node. This base class refuses them all.
        """
        raise TypeError(f"{type(self).__name__} cannot take a {type(message).__name__}")
