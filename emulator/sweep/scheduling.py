"""Runs jobs into a folder, from wherever an earlier attempt got to."""

import json
import logging
import os
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from emulator.results.folder import FORMAT, OWN_FILES, clear, read_json
from emulator.sweep.jobs import DETAILS, Failure, Job, Tally, Values, WorkerLost, installed_version
from emulator.sweep.pools import Pool
from scenarios.errors import InputError
from scenarios.files import FileInUseError

_JOURNAL = "tasks.jsonl"
_TICK_SECONDS = 0.25
_SAVE_SECONDS = 2.0
_SAVING_SHARE = 0.02


class Journal:
    """The tasks that a folder has finished, in the order in which they came."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _JOURNAL
        self._file = self._path.open("ab", buffering=0)

    def replay(self) -> Iterator[tuple[str, int, Values]]:
        """Yield each task's job, replication and values, and cut off a last line that is torn.

        A damaged line is passed over, so its task is done again.
        """
        size = 0
        with self._path.open("rb") as file:
            for line in file:
                if line.endswith(b"\n"):
                    size += len(line)
                    with suppress(ValueError, KeyError, TypeError, AttributeError):
                        task = json.loads(line)
                        values = {
                            name: value if name == DETAILS else float(value)
                            for name, value in task["values"].items()
                        }
                        yield str(task["job"]), int(task["replication"]), values
        self._file.truncate(size)

    def add(self, job: str, replication: int, values: Values) -> None:
        """Write the task at once, so that a kill does not lose it."""
        line = json.dumps({"job": job, "replication": replication, "values": values}) + "\n"
        pending = line.encode()
        try:
            while pending:
                pending = pending[self._file.write(pending) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def sync(self) -> None:
        """Put what is written on the disk, so that a power cut does not lose it either."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def claim_folder(folder: Path, kind: str, jobs: Collection[Job], *, force: bool) -> None:
    """Clear ``folder``, unless all its work is among ``jobs`` and can be resumed."""
    mark = folder / OWN_FILES[kind][0]
    if force or not mark.exists():
        inputs = {file.path for job in jobs for file in job.files.values()}
        clear(folder, kind, force=force, inputs=inputs)
        return
    before, now = read_json(mark), job_manifest(jobs)
    is_older = before["format"] < FORMAT  # Its runs lack values, or define them otherwise.
    if not is_older and "jobs" in before and set(before["jobs"]) <= set(now["jobs"]):
        return
    was, used = before.get("parts", {}), now["parts"]
    edited = [name for name in used if was.get(name, used[name]) != used[name]]
    journal = folder / _JOURNAL
    if was != used and not is_older and not (journal.exists() and journal.stat().st_size):
        return  # A part with a mistake in it finished no run, so there is nothing to mix or lose.
    fix = "Choose another --out, or add --force to start afresh"
    if was or used:
        fix = "Choose another folder, or start afresh with force=True or --force"
    old, new = before.get("inputs", {}), now["inputs"]
    if is_older:
        cause = "its results are from an earlier frm-emulator, whose runs cannot be added to"
    elif before.get("version") != now["version"]:
        cause = f"its results are from frm-emulator {before.get('version')}"
    elif was.keys() != used.keys():
        cause = (
            f"its results were made with {_listed(was)} from Python, and this sweep has "
            f"{_listed(used)}"
        )
    elif edited:
        cause = (
            f"the code of {_listed(edited)}, or a value that it uses, has changed since its "
            "results were made"
        )
    elif changed := [old[gone] for gone in old if gone not in new and old[gone] in new.values()]:
        cause = f"the input file {changed[0]} has changed since its results were made"
    else:
        cause = "its results are of a scenario that differs from this one"
    raise InputError(f"{folder}: {cause}. {fix}")


def _listed(parts: Collection[str]) -> str:
    return " and ".join(f"parts.{name}" for name in parts) or "no parts"


def job_manifest(jobs: Collection[Job]) -> dict[str, Any]:
    """Return what the folder's JSON file must hold for ``claim_folder`` to know the work again."""
    return {
        "format": FORMAT,
        "version": installed_version(),
        "inputs": {
            file.digest: file.path.name.removeprefix(f"{file.digest}-")
            for job in jobs
            for file in job.files.values()
        },
        "parts": next((job.parts.digests for job in jobs if job.parts), {}),
        "jobs": [job.key for job in jobs],
    }


def run_jobs(
    folder: Path,
    tallies: Sequence[Tally],
    pool: Pool,
    save: Callable[[], None],
    progress: Callable[[float], None] | None,
) -> None:
    """Fill ``tallies`` from the folder's journal and then from ``pool``.

    ``save`` is called before any task starts, now and then, and at the end, however that comes.
    A file that it may not replace, as while a spreadsheet has it open, does not stop the tasks.
    """
    with closing(Journal(folder)) as journal:
        by_key: dict[str, list[Tally]] = {}
        for tally in tallies:
            by_key.setdefault(tally.job.key, []).append(tally)
        for key, replication, values in journal.replay():
            for tally in by_key.get(key, ()):
                tally.add(replication, values)
        next_save, has_warned = 0.0, False
        try:
            for _ in _work(tallies, pool, journal):
                if (now := time.monotonic()) >= next_save:
                    journal.sync()
                    try:
                        save()
                    except FileInUseError as error:
                        if not has_warned:
                            logging.getLogger(__name__).warning(
                                "%s: %s. The work goes on meanwhile.",
                                error.filename,
                                error.strerror,
                            )
                        has_warned = True
                    next_save = now + max(_SAVE_SECONDS, (time.monotonic() - now) / _SAVING_SHARE)
                if progress is not None:
                    progress(_share_done(tallies))
        except BaseException:
            with suppress(OSError):  # After a failed write, the last saved tables stand.
                save()
            raise
        journal.sync()
        with writing_results():
            save()


@contextmanager
def writing_results() -> Iterator[None]:
    """Once all tasks are done, explain a file that may not be replaced."""
    try:
        yield
    except FileInUseError as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. All the work is saved. Close the file, and "
            "repeat the command without --force to write the results"
        ) from None


def _work(tallies: Sequence[Tally], pool: Pool, journal: Journal) -> Iterator[None]:
    """Keep the pool busy with each tally in turn, and pause a few times a second.

    A task that was lost with its workers is tried again while no other is out, and fails only then.
    """
    turns = deque(tallies)
    unfinished = {tally for tally in tallies if tally.status == "unfinished"}
    out: dict[Any, tuple[Tally, int]] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    suspects: list[tuple[Tally, int]] = []
    capacity, next_tick, alone = 0, 0.0, None

    def submit(tally: Tally, replication: int) -> Any:
        future = pool.submit(tally.job, replication)
        out[future] = tally, replication
        future.add_done_callback(finished.put)
        return future

    while unfinished:
        if time.monotonic() >= next_tick:
            yield
            capacity, next_tick = pool.capacity(), time.monotonic() + _TICK_SECONDS
        suspects = [(tally, replication) for tally, replication in suspects if tally in unfinished]
        if suspects and not out:
            suspects.sort(key=lambda task: -task[1])
            alone = submit(*suspects.pop())
        while turns and len(out) < capacity and not suspects and alone not in out:
            tally = turns.popleft()
            if (replication := tally.take()) is not None:
                turns.append(tally)
                submit(tally, replication)
        try:
            future = finished.get(timeout=_TICK_SECONDS)
        except Empty:
            continue
        (tally, replication), outcome = out.pop(future), pool.outcome(future)
        if isinstance(outcome, WorkerLost) and future is not alone:
            suspects.append((tally, replication))
            continue
        if not isinstance(outcome, Failure):
            journal.add(tally.job.key, replication, outcome)
        tally.add(replication, outcome)
        if tally.status != "unfinished":
            unfinished.discard(tally)


def _share_done(tallies: Sequence[Tally]) -> float:
    """Count every replication that may still be needed, so that time left errs on the long side."""
    done = sum(tally.count for tally in tallies)
    left = sum(tally.most - tally.count for tally in tallies if tally.status == "unfinished")
    return done / (done + left)
