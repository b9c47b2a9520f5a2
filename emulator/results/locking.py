"""Keeping two runs out of one folder."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from scenarios.errors import InputError


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create ``folder`` if need be, and keep other runs out of it.

    The system's lock is freed by a kill too. On a file system that has none, the presence of a
    file is the lock, and a kill may leave that file behind.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock: filelock.BaseFileLock
        if is_native := _has_locks(folder):
            lock = filelock.FileLock(folder / ".frm-emu.lock")
        else:
            lock = filelock.SoftFileLock(folder / ".frm-emu.busy")
        lock.acquire(blocking=False)
    except filelock.Timeout:
        stale = "" if is_native else f". If that run was killed, delete {lock.lock_file}"
        raise InputError(
            f"{folder}: another run is using this folder. Wait for it, close it if it is an "
            f"Emulation, or choose another --out{stale}"
        ) from None
    except OSError as error:
        cause = "this is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot write here: {cause}. Choose another --out") from None
    try:
        yield
    finally:
        if is_native:
            with suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Try ``flock`` on a file of our own. Lustre, NFS and FUSE mounts may each be without it.

    They refuse with different errors, some of which filelock takes for a lock that is held.
    """
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True
