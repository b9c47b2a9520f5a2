"""Appending so that a kill or a full disk leaves only whole lines."""

from pathlib import Path

_BUFFERED = 1 << 18


class RecordFile:
    """A new file that grows by whole records, such as lines."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb", buffering=0)
        self._pending = bytearray()
        self._size = 0

    def add(self, record: str | bytes) -> None:
        self._pending += record.encode() if isinstance(record, str) else record
        if len(self._pending) >= _BUFFERED:
            self.flush()

    def flush(self) -> None:
        """Write what is pending. If that fails, the file is cut back to its last whole record."""
        pending, self._pending = self._pending, bytearray()
        written = 0
        try:
            while written < len(pending):
                written += self._file.write(pending[written:])
        except OSError as error:
            self._file.truncate(self._size)
            self._file.seek(self._size)
            raise OSError(error.errno, error.strerror, str(self._file.name)) from None
        self._size += written

    def close(self) -> None:
        with self._file:
            self.flush()
