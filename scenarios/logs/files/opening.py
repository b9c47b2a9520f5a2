"""Open a log by what it holds, whatever its name."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarios.errors import InputError
from scenarios.logs.files.delimited import DelimitedFile
from scenarios.logs.files.source import MAX_FILE_BYTES, Source
from scenarios.logs.files.text import TextFile
from scenarios.logs.files.workbook import Workbook
from scenarios.logs.options import LogOptions

_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls or a password-protected workbook. Save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file that it stands for",
}


@contextmanager
def open_source(path: Path, options: LogOptions) -> Iterator[Source]:
    """The file's table, for as long as the context lasts."""
    if "\0" in os.fspath(path):
        raise InputError("is not a file name. Check `file`.")
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a folder, pipe or device. Set `file` to a regular file.")
    if status.st_size > MAX_FILE_BYTES:
        raise InputError(f"is larger than {MAX_FILE_BYTES:,} bytes. Split or thin the log.")
    with path.open("rb", buffering=0) as file:
        head = file.read(32)
        for magic, what in _UNREAD_FORMATS.items():
            if head.startswith(magic):
                raise InputError(f"is {what}.")
        if head.startswith(b"PK\x03\x04"):
            yield Workbook(file, options)
        elif options.sheet is not None:
            raise InputError("is text, not an xlsx workbook. Remove `sheet`.")
        else:
            yield DelimitedFile(TextFile(file, options.encoding), options)
