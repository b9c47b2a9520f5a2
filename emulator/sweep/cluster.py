"""Workers of a Dask scheduler. They are sent the input files and parts, so need no shared disk."""

import asyncio
import logging
import pickle
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import distributed
from distributed.comm.addressing import get_address_host_port

from emulator.sweep.jobs import Failure, InputFile, Job, Outcome, WorkerLost
from emulator.sweep.workers import LocalPool
from scenarios.errors import InputError
from scenarios.files import write_whole

_CONNECT_SECONDS = 10
_PREPARING = Lock()


class _SentFile(NamedTuple):
    """An input file with no path, since one of Windows cannot even be unpickled on Linux."""

    name: str
    digest: str
    suffix: str


class ClusterPool:
    """A connection to a scheduler. Workers may join and leave at any time."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._contents: dict[str | int, Any] = {}
        self._checked: set[str] = set()
        self._has_waited = False
        try:
            get_address_host_port(address)  # A client with a malformed one hangs as it closes.
            self._require_same_dask("the scheduler", _scheduler_versions(address))
            self._client: Any = distributed.Client(  # type: ignore[no-untyped-call]
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except InputError:
            raise
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there "
                f"({str(error) or 'timed out'}). "
                "Give the address that `dask scheduler` prints, like tcp://HOST:8786"
            ) from None

    def capacity(self) -> int:
        try:
            workers = set(self._client.nthreads())
            is_new = not workers <= self._checked
            versions = self._client.run_on_scheduler(_worker_versions) if is_new else {}
        except (ImportError, AttributeError):
            raise InputError(
                f"--scheduler {self._address}: the scheduler cannot load this frm-emulator. "
                "Install the same one for it and its workers"
            ) from None
        except Exception:  # Dask has no one type for a connection that is gone.
            raise self._lost() from None
        for worker, installed in versions.items():
            self._require_same_dask(f"the worker {worker}", installed)
        self._checked |= workers
        if not workers and not self._has_waited:
            logging.getLogger(__name__).warning("Waiting for workers to join %s.", self._address)
        self._has_waited = not workers
        return 4 * len(workers)

    def submit(self, job: Job, replication: int) -> Any:
        files = [
            _SentFile(name, file.digest, "".join(file.path.suffixes[-2:]))
            for name, file in job.files.items()
        ]
        try:
            contents = [
                self._sent(file.digest, file.path.read_bytes) for file in job.files.values()
            ]
            parts = job.parts and self._sent(id(job.parts), lambda: pickle.dumps(job.parts))
            bare = replace(job, files={}, parts=None)
            return self._client.submit(
                _execute, bare, replication, parts, files, *contents, pure=False
            )
        except distributed.client.ClosedClientError:
            raise self._lost() from None

    def outcome(self, future: Any) -> Outcome:
        try:
            outcome: Outcome = future.result()
        except distributed.KilledWorker:
            return WorkerLost("several workers died on it. If memory ran out, give them more")
        except Exception as error:
            if future.status != "error":
                raise self._lost() from None
            return Failure(
                f"{type(error).__name__}: {error}. Install the same frm-emulator for the "
                "scheduler and its workers, and leave room on their disks"
            )
        return outcome

    def close(self) -> None:
        # Dask logs a traceback if it is closed while looking for a scheduler that has gone.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            self._client.close()
        finally:
            log.disabled = was_disabled

    def _sent(self, key: str | int, read: Callable[[], bytes]) -> Any:
        """Send content once, as a task: unlike scattered data, that outlives any worker."""
        if key not in self._contents:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._contents[key] = self._client.submit(bytes, read(), pure=False)
        return self._contents[key]

    def _require_same_dask(self, place: str, versions: dict[str, Any]) -> None:
        """Dask's protocol changes between releases, and a mismatch can hang with no message."""
        ours, theirs = (
            metadata.version("distributed"),
            versions.get("packages", {}).get("distributed"),
        )
        if theirs not in (None, ours):
            raise InputError(
                f"--scheduler {self._address}: {place} has Dask {theirs}, and this machine has "
                f"{ours}. Install the same version here, for the scheduler and on every worker"
            )

    def _lost(self) -> InputError:
        return InputError(
            f"--scheduler {self._address}: the scheduler has gone. What was finished is saved. "
            "Start it again, and repeat the command to resume"
        )


def _scheduler_versions(address: str) -> dict[str, Any]:
    """Ask by a bare call, which schedulers answer even if a client of this version fails."""

    async def ask() -> Any:
        dask: Any = distributed
        security = dask.Security().get_connection_args("client")
        async with dask.rpc(address, timeout=_CONNECT_SECONDS, connection_args=security) as remote:
            return await asyncio.wait_for(remote.versions(), 2 * _CONNECT_SECONDS)

    with ThreadPoolExecutor(1) as thread:  # A notebook's own thread already runs an event loop.
        return dict(thread.submit(asyncio.run, ask()).result())


def _worker_versions(dask_scheduler: Any) -> dict[str, dict[str, Any]]:
    return {address: worker.versions for address, worker in dask_scheduler.workers.items()}


def _execute(
    job: Job, replication: int, parts: bytes | None, sent: list[_SentFile], *contents: bytes
) -> Outcome:
    """Put the job's files in the worker's own folder, which Dask removes, and run it.

    It runs in a child process. If it crashed the worker itself, the scheduler would blame every
    task that was waiting there, and a worker with no nanny would be gone for good.
    """
    worker, files = distributed.get_worker(), {}
    with _PREPARING:
        children = _children(worker.state.nthreads)
        for (name, digest, suffix), content in zip(sent, contents, strict=True):
            path = Path(worker.local_directory, f"frm-emu-{digest}{suffix}")
            if not path.exists():
                write_whole(path, content)
            files[name] = InputFile(path, digest)
    whole = replace(job, files=files, parts=pickle.loads(parts) if parts else None)
    return children.submit(whole, replication).result()


@cache
def _children(count: int) -> LocalPool:
    """Return the worker's child processes, which end when it does."""
    return LocalPool(count)
