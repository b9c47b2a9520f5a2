"""Runs a scenario into a folder of results, at once or step by step."""

import json
import os
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from types import TracebackType
from typing import Any, NoReturn, Self

from simpy.core import EmptySchedule

from emulator.advice.foresight import warnings
from emulator.advice.outcome import outcome_warnings
from emulator.assembly.network import Network
from emulator.assembly.parts import ChosenParts, Parts, scenario_for
from emulator.assembly.plan import resolve
from emulator.report import write_report
from emulator.results.folder import FORMAT, clear
from emulator.results.locking import locked
from emulator.results.recorder import FolderRecorder
from emulator.results.result import Result
from emulator.results.saved_scenario import save_scenario
from emulator.results.tables import FrameRow
from emulator.results.trace import write_trace
from nodes.timing import SECOND
from scenarios.errors import InputError
from scenarios.files import write_whole
from scenarios.inputs import input_files
from scenarios.loading import Source, load_scenario, with_event
from scenarios.schema.scenario import Scenario
from scenarios.units import format_quantity, nanoseconds, to_nanoseconds

__all__ = ["Emulation", "InputError", "Scenario", "load_scenario", "run"]

_SAVE_SECONDS = 1.0
_STEERED = (
    "The base station was steered from Python. scenario.yaml does not hold that, so running it "
    "will not repeat these results."
)
_STEERED_WHILE_SKIPPING = (
    "fast_forward takes the base station to follow bs.reoptimize, so its estimates may miss what "
    "the steering did. Turn it off."
)
_ADDED_WHILE_SKIPPING = (
    "An event was added after the start. With fast_forward that changes which frames are "
    "emulated, so running scenario.yaml will give other estimates."
)


def run(
    scenario: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    force: bool = False,
    parts: Parts | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Emulate ``scenario``, streaming the results to disk.

    If the run is stopped, the folder holds the results so far, not marked ``complete``.

    Args:
        scenario: from ``load_scenario``, or anything that it takes.
        out: the folder. By default a temporary one, with no report, that goes with the Result.
        force: replace results that are already in ``out``.
        parts: your own nodes, algorithms, channel or sensors.
        progress: called now and then with the share that is done.

    >>> run({"frames": 20}).summary["user"]["bit_errors"]
    0
    """
    with Emulation(scenario, out, parts, force=force) as emulation:
        emulation.run(progress=progress)
    return emulation.result


class Emulation:
    """A run that goes on when it is told to, and can be looked at and changed in between.

    However it is stepped, it writes the same files as `run`. They are finished when the run
    reaches its end or is closed, which a ``with`` block does.

    Args:
        scenario: from ``load_scenario``, or anything that it takes.
        out: the folder of the results. By default a temporary one, with no report.
        parts: your own nodes, algorithms, channel or sensors.
        force: replace results that are already in ``out``.

    Attributes:
        scenario: what is being run, with the events that were added.
        env: the SimPy environment, for processes of your own. Its clock counts nanoseconds, and
            its ``timeout`` also takes a time with a unit. Only `step` and `run` advance it.
        user: the `nodes.User`.
        ris: the `nodes.RisController`.
        base_station: the `nodes.BaseStation`.

    >>> with Emulation("baseline") as emulation:
    ...     emulation.step().frame, emulation.ris.state
    ...     emulation.run(until="10 ms")
    ...     emulation.ris.state
    (0, 'attaching')
    'attached'
    """

    def __init__(
        self,
        scenario: Source,
        out: str | os.PathLike[str] | None = None,
        parts: Parts | None = None,
        *,
        force: bool = False,
    ) -> None:
        self.scenario = scenario = scenario_for(parts, scenario)
        chosen = ChosenParts(scenario, parts)  # If a part is unfit, earlier results stay.
        self._plan = plan = resolve(scenario, chosen.delays)
        self._folder = _Folder(out)
        folder, given = self._folder.path, self._folder.as_given
        with ExitStack() as claim, ExitStack() as files:
            claim.enter_context(locked(given))
            clear(given, "run", force=force, inputs=[path for _, path in input_files(scenario)])
            self._recorder = FolderRecorder(folder, scenario, plan.link, files)
            self._network = network = Network(plan, chosen, self._recorder)
            save_scenario(folder, scenario)
            self._foreseen = warnings(plan)
            self._files, self._claim = files.pop_all(), claim.pop_all()
        self.env, self.user, self.ris = network.env, network.user, network.ris
        self.base_station = network.base_station
        self._version = metadata.version("frm-emulator")
        self.env.run = _refuse_env_run  # type: ignore[method-assign]
        self._saved_scenario = scenario
        self._next_save = 0.0
        self._closed = self._started = self._is_running = False
        # A notebook may drop an emulation that is still open, and then use its folder again.
        weakref.finalize(self, self._claim.close)
        weakref.finalize(self, self._files.close)

    def __repr__(self) -> str:
        state = "finished" if self.finished else "closed" if self._closed else "open"
        return f"<Emulation at {format_quantity(self.now, 's')}, {state}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "an Emulation cannot be copied or pickled, as it holds open files and running "
            "processes. Start another and take the same steps, or pass on its result's folder"
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close() if error is None else self._abandon()

    @property
    def now(self) -> float:
        """The emulated time in seconds."""
        return self.env.now / SECOND

    @property
    def finished(self) -> bool:
        """Whether the run has reached the scenario's ``frames`` or ``duration``."""
        return self._network.finished

    @property
    def result(self) -> Result:
        """The files, brought up to date. Each table is read when it is first asked for."""
        if not self._closed:
            self._save()
        result = Result(self._folder.path)
        weakref.finalize(result, lambda _folder: None, self._folder)  # It keeps the folder.
        return result

    def step(self) -> FrameRow | None:
        """Run to the end of the next frame.

        Returns:
            Its row of ``frames.csv`` as a named tuple, or None if the run ends first.

        >>> with Emulation({"frames": 3}) as emulation:
        ...     [frame.user_crc_ok for frame in iter(emulation.step, None)]
        [1, 1, 1]
        """
        if self.finished:
            return None
        with self._running():
            return self._network.step(self._save_now_and_then)

    def run(
        self, until: str | float | None = None, *, progress: Callable[[float], None] | None = None
    ) -> None:
        """Run to a time, or to the end if that comes first.

        Args:
            until: seconds from the start, or text with a unit, such as "50 ms". A frame that ends
                just then is finished, and nothing else at that instant has happened yet.
            progress: called now and then with the share of the whole run that is done.
        """
        end = None if until is None else to_nanoseconds(until, "until")
        if self.finished:
            return
        self._refuse_past("until", end)

        def tick() -> None:
            self._save_now_and_then()
            if progress is not None:
                progress(self._network.progress)

        with self._running():
            self._network.run(tick, end)

    def add_event(self, event: str, at: str | float | None = None, **keys: Any) -> None:
        """Add an event to the timeline, and so to the saved ``scenario.yaml``.

        Args:
            event: its name in a scenario's ``timeline``, such as ``reboot``.
            at: seconds from the start, or text with a unit. By default now.
            keys: the event's other keys, such as ``duration="20 ms"``.

        >>> with Emulation("baseline") as emulation:
        ...     emulation.add_event("reboot", at="2 ms", duration="5 ms")
        ...     emulation.run(until="3 ms")
        ...     emulation.ris.state
        'booting'
        """
        self._refuse_closed()
        given = {"at": f"{int(self.env.now)} ns" if at is None else at, "event": event, **keys}
        scenario = with_event(self.scenario, given, "add_event")
        seconds = scenario.timeline[-1].at
        self._refuse_past("add_event: at", nanoseconds(seconds))
        if scenario.duration is not None and seconds > scenario.duration:
            raise InputError(
                f"add_event: at: {format_quantity(seconds, 's')} is after the run's end at "
                f"{format_quantity(scenario.duration, 's')}. Give an earlier time, with its unit"
            )
        if scenario.fast_forward and self._started:
            self._network.parts.warn(_ADDED_WHILE_SKIPPING)
        self.scenario = scenario
        self._network.add_event(scenario.timeline[-1])

    def summary(self) -> dict[str, Any]:
        """Return the figures so far, as in ``summary.json``."""
        network, figures = self._network, self._network.summary()
        if self.scenario is not self._plan.scenario:  # Events were added, and nothing else changed.
            self._plan = replace(self._plan, scenario=self.scenario)
            self._foreseen = warnings(self._plan)
        own = network.parts.has_own_detector
        found = outcome_warnings(self._plan, figures, own_detector=own) if self.finished else ()
        if self.base_station.overridden:
            network.parts.warn(_STEERED)
            if self.scenario.fast_forward:
                network.parts.warn(_STEERED_WHILE_SKIPPING)
        clocks = {name: clock.to_json() for name, clock in self._recorder.clocks.items()}
        return {
            "format": FORMAT,
            "version": self._version,
            "complete": self.finished,
            "warnings": [*self._foreseen, *network.parts.warnings, *found],
            **figures,
            "log_clocks": clocks,
        }

    def close(self) -> None:
        """Finish the files, with the report. Before the end they are not marked ``complete``."""
        if self._closed:
            return
        self._refuse_nested()
        self._closed = True
        with self._claim:
            self._files.close()
            self._save()
            if self.scenario.output.trace:
                write_trace(Result(self._folder.path))
            if not self._folder.is_temporary:
                write_report(self._folder.path)

    @contextmanager
    def _running(self) -> Iterator[None]:
        """An error may strike in the middle of an event, so the run cannot go on after one."""
        self._refuse_closed()
        self._refuse_nested()
        self._started = self._is_running = True
        try:
            yield
        except EmptySchedule:
            self._abandon()
            raise InputError(
                f"{self!r} cannot reach its frames, as the user has stopped sending. "
                "Give the scenario a duration instead"
            ) from None
        except BaseException:
            self._abandon()
            raise
        finally:
            self._is_running = False
        if self.finished:
            self.close()

    def _abandon(self) -> None:
        if self._closed:
            return
        self._closed = True
        with self._claim, suppress(OSError):  # After a failed write, the last summary stands.
            self._files.close()
            self._save()

    def _save_now_and_then(self) -> None:
        if time.monotonic() >= self._next_save and not self.finished:
            self._save()
            self._next_save = time.monotonic() + _SAVE_SECONDS

    def _save(self) -> None:
        if not self._closed:
            self._recorder.flush()
        if self.scenario is not self._saved_scenario:
            save_scenario(self._folder.path, self.scenario)
            self._saved_scenario = self.scenario
        write_whole(self._folder.path / "summary.json", json.dumps(self.summary(), indent=2) + "\n")

    def _refuse_closed(self) -> None:
        if self._closed:
            raise InputError(f"{self!r} cannot go on. Start a new Emulation")

    def _refuse_nested(self) -> None:
        if self._is_running:
            raise InputError(
                "step, run and close cannot be called while the emulation runs. In a process of "
                "your own, wait with yield emulation.env.timeout(...)"
            )

    def _refuse_past(self, name: str, time_ns: int | None) -> None:
        if time_ns is not None and time_ns < self.env.now:
            raise InputError(
                f"{name}: {format_quantity(time_ns / SECOND, 's')} is past, as the run is at "
                f"{format_quantity(self.now, 's')}. Count from the start of the run"
            )


def _refuse_env_run(until: object = None) -> NoReturn:
    raise InputError(
        'env.run would go past the end of the scenario. Call emulation.run(until="50 ms") instead'
    )


class _Folder:
    """Where the results go. A temporary folder is removed when this object is."""

    def __init__(self, out: str | os.PathLike[str] | None) -> None:
        self.is_temporary = out is None
        self.as_given = Path(tempfile.mkdtemp(prefix="frm-emu-") if out is None else out)
        self.path = self.as_given.absolute()  # The working folder may change between two steps.
        if out is None:
            weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
