"""Knowing a file again, and replacing one so that a kill or a full disk leaves it whole."""

import errno
import hashlib
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

_DIGITS = 16
# What Windows reports for an open file: access denied, and a sharing or a lock violation.
_IN_USE = (5, 32, 33)
_RETRY_SECONDS = (0.01, 0.04, 0.15, 0.3, 0.5)


class FileInUseError(PermissionError):
    """Another program keeps a file from being replaced or removed, as happens on Windows."""


def file_stamp(path: Path) -> tuple[int, ...]:
    """Return numbers that change when a file does, or none if it cannot be reached.

    Args:
        path: the file. It is not read.
    """
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ()  # Whoever reads it says what is wrong.
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def digest(content: bytes | Iterable[bytes]) -> str:
    """Return the first 16 hexadecimal digits of the SHA-256.

    Args:
        content: the bytes, whole or in pieces.

    >>> digest(b"abc")
    'ba7816bf8f01cfea'
    """
    found = hashlib.sha256()
    for piece in [content] if isinstance(content, bytes) else content:
        found.update(piece)
    return found.hexdigest()[:_DIGITS]


def file_digest(path: Path) -> str:
    """Return the `digest` of a file's content.

    Args:
        path: the file. It is read again only when it has changed.
    """
    return _file_digest(path, file_stamp(path))


@lru_cache(maxsize=1024)
def _file_digest(path: Path, _stamp: object) -> str:
    with path.open("rb") as file:
        return digest(iter(lambda: file.read(1 << 20), b""))


def when_free(path: Path, change: Callable[[Path], object]) -> None:
    """Change a file, outwaiting a virus scanner or a reader that has it for a moment.

    Args:
        path: the file.
        change: is called with ``path``, and may rename, replace or remove it.

    Raises:
        FileInUseError: The file is still held after a second.
    """
    for pause in (0, *_RETRY_SECONDS):
        if pause:
            time.sleep(pause)
        try:
            change(path)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        else:
            return
    cause = "this file is open in another program, such as a spreadsheet, or is read-only"
    raise FileInUseError(errno.EACCES, cause, str(path))


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a new file that takes the place of ``path`` in one step, if the block succeeds.

    Args:
        path: the file. A reader sees its old content or the new, never a part.
    """
    unfinished = path.with_name(f"{path.name}.part")
    unfinished.unlink(missing_ok=True)
    try:
        with unfinished.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        when_free(path, unfinished.replace)
    finally:
        unfinished.unlink(missing_ok=True)


def write_whole(path: Path, content: str | bytes | Iterable[str]) -> None:
    """Write a file through `replacing`.

    Args:
        path: the file.
        content: bytes, or text for UTF-8, whole or in pieces.
    """
    with replacing(path) as file:
        for part in [content] if isinstance(content, str | bytes) else content:
            file.write(part.encode() if isinstance(part, str) else part)
