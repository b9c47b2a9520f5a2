"""What the commands share: their common options, notes and progress bars."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A YAML file, or the name of a bundled scenario.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in user.power=0dBW."),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace earlier results.")]


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    """Return the keys and values of ``--set``."""
    from scenarios.document import parse_assignment

    return dict(map(parse_assignment, assignments or ()))


INTERRUPTED = 130


def note(text: str) -> None:
    """Print ``text`` as it is."""
    print(text, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar with the time left, and yield the function that takes the share done.

    Ctrl-C or SIGTERM makes that function raise KeyboardInterrupt, so that work stops where its
    results are consistent. A second one raises at once.
    """
    from rich import progress
    from rich.console import Console

    signals: list[int] = []

    def interrupt(number: int, _frame: object) -> None:
        signals.append(number)
        if len(signals) > 1:
            raise KeyboardInterrupt

    def advance(share: float) -> None:
        bar.update(task, completed=share)
        if signals:
            raise KeyboardInterrupt

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        refresh_per_second=4,
    )
    task = bar.add_task(label, total=1.0)
    before = {
        number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        with bar:
            yield advance
            bar.update(task, completed=1.0)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _event: object) -> None:
            if not self.said:
                self.said = True
                note("Compiling the kernels that this run needs. That takes some seconds, once.")

        def on_end(self, _event: object) -> None:
            """Nothing more to say."""

    with event.install_listener("numba:compile", Notice()):
        yield
