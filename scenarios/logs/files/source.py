"""What every kind of file offers, and the limits on all of them."""

from collections.abc import Iterable, Iterator
from typing import Protocol

Row = tuple[int, list[str]]
"""The line on which a row starts, counted from 1, and its cells."""

MAX_FILE_BYTES = 2**30
MAX_LINES = 10_000_000
MAX_ROW_CHARACTERS = 2**20
MAX_COLUMNS = 16_384
SAMPLE_ROWS = 500
SAMPLE_CELLS = 50_000
SAMPLE_CHARACTERS = 2**21


class Source(Protocol):
    """A table that can be read from its start more than once."""

    delimiter: str
    """The character between cells, if there is one."""

    unfinished_line: int | None
    """The last line, once it has been read, if it lacks its line end."""

    def rows(self) -> Iterator[Row]:
        """Every row, with its cells stripped of spaces."""

    def describe(self) -> str:
        """How the file was taken apart."""


def take_sample(rows: Iterable[Row], header: int | None) -> list[Row]:
    """The first rows that hold anything, from the header on if its line is known."""
    sample = []
    cells = characters = 0
    for line, row in rows:
        if line >= (header or 0) and any(row):
            sample.append((line, row))
            cells += len(row)
            characters += sum(map(len, row))
            if len(sample) == SAMPLE_ROWS or cells > SAMPLE_CELLS or characters > SAMPLE_CHARACTERS:
                break
    return sample
