"""``tasks.jsonl``: one line for each finished task. Only a whole line counts."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from emulator.sweep.engine.jobs import Values


class Journal:
    """The tasks that a folder has finished, in the order in which they came."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "tasks.jsonl"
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
                        values = {name: float(value) for name, value in task["values"].items()}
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
