"""Workers of a Dask scheduler. Input files are sent to them, so they need no shared disk."""

import logging
import warnings
from dataclasses import replace
from pathlib import Path
from threading import Lock
from typing import Any

import distributed
from distributed.comm.addressing import get_address_host_port

from emulator.results.files import write_whole
from emulator.sweep.engine.jobs import Failure, InputFile, Job, Outcome, execute
from scenarios.errors import InputError

_CONNECT_SECONDS = 10
_ONE_AT_A_TIME = Lock()
"""The cap on BLAS threads holds for a whole process, so its threads take turns."""


class ClusterPool:
    """A connection to a scheduler. Workers may join and leave at any time."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._contents: dict[str, Any] = {}
        self._has_waited = False
        try:
            get_address_host_port(address)  # A client with a malformed one hangs as it closes.
            self._client: Any = distributed.Client(  # type: ignore[no-untyped-call]
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}). "
                "Give the address that `dask scheduler` prints, like tcp://HOST:8786"
            ) from None

    def capacity(self) -> int:
        try:
            workers = len(self._client.nthreads())
        except Exception:  # Dask has no one type for a connection that is gone.
            raise self._lost() from None
        if not workers and not self._has_waited:
            logging.getLogger(__name__).warning("Waiting for workers to join %s.", self._address)
        self._has_waited = not workers
        return 4 * workers

    def submit(self, job: Job, replication: int) -> Any:
        try:
            contents = [self._content(file) for file in job.files.values()]
            return self._client.submit(_execute, job, replication, *contents, pure=False)
        except distributed.client.ClosedClientError:
            raise self._lost() from None

    def outcome(self, future: Any) -> Outcome:
        try:
            outcome: Outcome = future.result()
        except distributed.KilledWorker:
            return Failure("several workers died on it. If memory ran out, give them more")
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

    def _content(self, file: InputFile) -> Any:
        """Send a file once, as a task: unlike scattered data, that outlives any worker."""
        if file.digest not in self._contents:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = self._client.submit(bytes, file.path.read_bytes(), pure=False)
            self._contents[file.digest] = future
        return self._contents[file.digest]

    def _lost(self) -> InputError:
        return InputError(
            f"--scheduler {self._address}: the scheduler has gone. What was finished is saved. "
            "Start it again, and repeat the command to resume"
        )


def _execute(job: Job, replication: int, *contents: bytes) -> Outcome:
    """Put the job's files in the worker's own folder, which Dask removes, and run it."""
    folder, files = Path(distributed.get_worker().local_directory), {}
    with _ONE_AT_A_TIME:
        for (name, file), content in zip(job.files.items(), contents, strict=True):
            path = folder / f"frm-emu-{file.digest}{''.join(file.path.suffixes[-2:])}"
            if not path.exists():
                write_whole(path, content)
            files[name] = InputFile(path, file.digest)
        return execute(replace(job, files=files), replication)
