"""The SimPy environment of a run."""

import math
import time
from collections.abc import Callable, Generator
from typing import Any, cast

import simpy
from threadpoolctl import ThreadpoolController

from scenarios.errors import InputError
from scenarios.units import to_nanoseconds

_TICK_SECONDS = 0.1
_SHORTEST_WAIT = 1000


class Environment(simpy.Environment):
    """An environment whose clock counts nanoseconds, and whose timeouts may have a unit.

    Args:
        warn: is told of a wait that was probably meant in seconds.
    """

    def __init__(self, warn: Callable[[str], None]) -> None:
        super().__init__()
        self._warn = warn
        self._libraries: ThreadpoolController | None = None
        self._next_tick = 0.0

    def timeout(self, delay: float | str = 0, value: Any = None) -> simpy.Timeout:
        """Return an event that happens after ``delay``: nanoseconds, or text such as "5 ms"."""
        if isinstance(delay, str):
            delay = to_nanoseconds(delay, "env.timeout")
        elif 0 < delay < 1:  # A loop of these would never reach the next frame.
            raise InputError(
                f"env.timeout: {delay:g} is less than the clock's step, as it counts nanoseconds. "
                f'Give the time with its unit, as in env.timeout("{delay:g} s")'
            )
        elif 0 < delay < _SHORTEST_WAIT:
            self._warn(
                "A process waited less than 1 µs, as env.timeout counts nanoseconds. "
                'Give the time with its unit, as in env.timeout("5 ms").'
            )
        return simpy.Timeout(self, round(delay) if delay < math.inf else delay, value)

    def process(self, generator: Generator[simpy.Event, Any, Any]) -> simpy.Process:
        """Start a process. If it fails, the run ends with that very exception.

        SimPy would build another from its ``args``, which not every class of exception takes.
        """
        process = simpy.Process(self, generator)
        waiting = process.callbacks

        def on_end(_: simpy.Event) -> None:
            if process.ok or process.defused:
                return
            error = cast(BaseException, process.value)
            if len(waiting) == 1 or not _can_be_rebuilt(error):  # No process could catch it.
                raise error

        waiting.append(on_end)
        return process

    def run_while(self, going: Callable[[], bool], tick: Callable[[], None] | None) -> None:
        """Process events on one thread, which keeps the results the same on any machine size.

        ``tick`` is called ten times a second, between events.
        """
        self._libraries = self._libraries or ThreadpoolController()
        with self._libraries.limit(limits=1):
            while going():
                self.step()
                if tick is not None and time.monotonic() >= self._next_tick:
                    tick()
                    self._next_tick = time.monotonic() + _TICK_SECONDS


def _can_be_rebuilt(error: BaseException) -> bool:
    try:
        type(error)(*error.args)
    except Exception:
        return False
    return True
