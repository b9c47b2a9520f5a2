"""Where tasks run: on worker processes of this machine, or on a cluster."""

import os
from contextlib import AbstractContextManager, closing
from importlib.util import find_spec
from typing import Any, Protocol

from emulator.sweep.jobs import Job, Outcome
from emulator.sweep.workers import LocalPool
from scenarios.errors import InputError

MAX_WORKERS = 1024


class Pool(Protocol):
    """Workers. The task of one that is lost is done again by another."""

    def capacity(self) -> int:
        """Return how many tasks should be out at once."""

    def submit(self, job: Job, replication: int) -> Any:
        """Return a future, which has ``add_done_callback``."""

    def outcome(self, future: Any) -> Outcome:
        """Return what a future that is done holds."""

    def close(self) -> None:
        """Give up the tasks that are still out."""


def open_pool(workers: int | None, scheduler: str | None) -> AbstractContextManager[Pool]:
    """Return local processes, by default one for each core, or a Dask scheduler's workers."""
    if scheduler is None:
        if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
            raise InputError(f"--workers {workers}: give a whole number from 1 to {MAX_WORKERS}")
        return closing(LocalPool(workers or _cores()))
    if workers is not None:
        raise InputError("--workers: a scheduler brings its own workers. Give only one of the two")
    if not scheduler.strip():
        raise InputError("--scheduler: the address is empty. Give one like tcp://HOST:8786")
    if find_spec("distributed") is None:
        raise InputError(
            '--scheduler: Dask is not installed. Install frm-emulator with its extra "cluster"'
        )
    from emulator.sweep.cluster import ClusterPool

    return closing(ClusterPool(scheduler))


def _cores() -> int:
    """Return the cores that this process may use, which a batch system can limit."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
