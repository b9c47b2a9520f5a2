"""Running jobs into a folder, from wherever an earlier attempt got to."""

import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from emulator.results.folder import FORMAT, OWN_FILES, clear, read_json
from emulator.sweep.engine.jobs import Failure, Job, installed_version
from emulator.sweep.engine.journal import Journal
from emulator.sweep.engine.pool import Pool
from emulator.sweep.engine.tally import Tally
from scenarios.errors import InputError

_TICK_SECONDS = 0.25
_SAVE_SECONDS = 2.0
_SAVING_SHARE = 0.02


def claim(folder: Path, kind: str, jobs: Collection[Job], *, force: bool) -> None:
    """Clear ``folder``, unless all its work is among ``jobs`` and can be resumed."""
    mark = folder / OWN_FILES[kind][0]
    if force or not mark.exists():
        inputs = {file.path for job in jobs for file in job.files.values()}
        clear(folder, kind, force=force, inputs=inputs)
        return
    before, now = read_json(mark), identity(jobs)
    if "jobs" in before and set(before["jobs"]) <= set(now["jobs"]):
        return
    old, new = before.get("inputs", {}), now["inputs"]
    if before.get("version") != now["version"]:
        cause = f"its results are from frm-emulator {before.get('version')}"
    elif changed := [old[gone] for gone in old if gone not in new and old[gone] in new.values()]:
        cause = f"the input file {changed[0]} has changed since its results were made"
    else:
        cause = "its results are of a scenario that differs from this one"
    raise InputError(f"{folder}: {cause}. Choose another --out, or add --force to start afresh")


def identity(jobs: Collection[Job]) -> dict[str, Any]:
    """Return what the folder's JSON file must hold for ``claim`` to know the work again."""
    return {
        "format": FORMAT,
        "version": installed_version(),
        "inputs": {
            file.digest: file.path.name.removeprefix(f"{file.digest}-")
            for job in jobs
            for file in job.files.values()
        },
        "jobs": [job.key for job in jobs],
    }


def run_study(
    folder: Path,
    tallies: Sequence[Tally],
    pool: Pool,
    save: Callable[[], None],
    progress: Callable[[float], None] | None,
) -> None:
    """Fill ``tallies`` from the folder's journal and then from ``pool``.

    ``save`` is called before any task starts, now and then, and at the end, however that comes.
    """
    with closing(Journal(folder)) as journal:
        by_key: dict[str, list[Tally]] = {}
        for tally in tallies:
            by_key.setdefault(tally.job.key, []).append(tally)
        for key, replication, values in journal.replay():
            for tally in by_key.get(key, ()):
                tally.add(replication, values)
        next_save = 0.0
        try:
            for _ in _work(tallies, pool, journal):
                if (now := time.monotonic()) >= next_save:
                    journal.sync()
                    save()
                    next_save = now + max(_SAVE_SECONDS, (time.monotonic() - now) / _SAVING_SHARE)
                if progress is not None:
                    progress(_share_done(tallies))
        except BaseException:
            with suppress(OSError):  # After a failed write, the last saved tables stand.
                save()
            raise
        journal.sync()
        save()


def _work(tallies: Sequence[Tally], pool: Pool, journal: Journal) -> Iterator[None]:
    """Keep the pool busy with each tally in turn, and pause a few times a second."""
    turns = deque(tallies)
    unfinished = {tally for tally in tallies if tally.status == "unfinished"}
    out: dict[Any, tuple[Tally, int]] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    capacity, next_tick = 0, 0.0
    while unfinished:
        if time.monotonic() >= next_tick:
            yield
            capacity, next_tick = pool.capacity(), time.monotonic() + _TICK_SECONDS
        while turns and len(out) < capacity:
            tally = turns.popleft()
            if (replication := tally.take()) is not None:
                turns.append(tally)
                future = pool.submit(tally.job, replication)
                out[future] = tally, replication
                future.add_done_callback(finished.put)
        try:
            future = finished.get(timeout=_TICK_SECONDS)
        except Empty:
            continue
        (tally, replication), outcome = out.pop(future), pool.outcome(future)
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
