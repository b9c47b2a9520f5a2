"""Worker processes on this machine.

They are plain subprocesses that run this module. Those of ``multiprocessing`` would run
the caller's script again, and outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Lock, Thread, local

from emulator.sweep.jobs import Failure, Job, Outcome, execute

_ATTEMPTS = 3
_THREAD_CAPS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")


class LocalPool:
    """Up to ``workers`` processes of one thread each. They start when there is work for them."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._threads = ThreadPoolExecutor(workers)
        self._own = local()
        self._lock = Lock()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._closed = False

    def capacity(self) -> int:
        return 2 * self._workers

    def submit(self, job: Job, replication: int) -> Future[Outcome]:
        return self._threads.submit(self._run, job, replication)

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            _reap(process)

    def _run(self, job: Job, replication: int) -> Outcome:
        """Give the task to this thread's process, and to a new one if that dies."""
        status = None
        for _ in range(_ATTEMPTS):
            if (process := self._process()) is None:
                break
            assert process.stdin and process.stdout
            try:
                pickle.dump((job, replication), process.stdin)
                process.stdin.flush()
                outcome: Outcome = pickle.load(process.stdout)
                return outcome
            except (OSError, EOFError, pickle.UnpicklingError):
                self._own.process, status = None, _reap(process)
        return Failure(
            f"its worker died {_ATTEMPTS} times, last with status {status}. "
            "If memory ran out, use fewer workers or smaller sizes"
        )

    def _process(self) -> subprocess.Popen[bytes] | None:
        with self._lock:
            if self._closed:
                return None
            if getattr(self._own, "process", None) is None:
                self._own.process = _start()
                self._processes.append(self._own.process)
            process: subprocess.Popen[bytes] = self._own.process
            return process


def _start() -> subprocess.Popen[bytes]:
    """Start a worker that imports what this process would, and that Ctrl-C does not reach."""
    paths = [str(Path(__file__).parents[2]), *(str(Path(entry).absolute()) for entry in sys.path)]
    caps = {f"{name}_NUM_THREADS": "1" for name in _THREAD_CAPS} | {"VECLIB_MAXIMUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "emulator.sweep.workers"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **caps, "PYTHONPATH": os.pathsep.join(paths)},
        start_new_session=True,  # Windows ignores this, and only Windows has the flag below.
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _reap(process: subprocess.Popen[bytes]) -> int:
    process.kill()
    with suppress(OSError), process:
        pass  # Leaving closes its pipes and waits for it.
    return process.wait()


def serve() -> None:
    """Work until standard input ends, as it does when the parent ends in any way."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A plugin that prints or reads must not get between the two processes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: SimpleQueue[tuple[Job, int]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        except Exception as error:
            if not isinstance(error, EOFError | pickle.UnpicklingError):
                sys.excepthook(type(error), error, error.__traceback__)
        finally:
            os._exit(0)

    Thread(target=listen, daemon=True).start()
    while True:
        outcome = execute(*tasks.get())
        sys.stdout.flush()
        try:
            pickle.dump(outcome, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    serve()
