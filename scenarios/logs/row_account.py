"""The account of what became of each row."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[Any]
"""A column's text, in NumPy's compact `StringDType`."""

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass
class RowAccount:
    """Which rows still count, why the others do not, and what the user should be told.

    Attributes:
        lines: (rows,) the line on which each row starts.
        kept: (rows,) whether the row may still give a reading.
    """

    lines: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    kept: Mask = field(default_factory=lambda: np.zeros(0, np.bool_))
    skipped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def skip(self, rows: Mask, cause: str, warning: str = "") -> None:
        """Drop those of the rows that are still kept, counting each under one cause only."""
        rows = rows & self.kept
        if rows.any():
            self.skipped[cause] += int(rows.sum())
            self.kept &= ~rows
            if warning:
                self.warnings.append(f"skipped {name_lines(self.lines[rows])}: {warning}")

    def cite(self, cells: Cells, rows: Mask) -> str:
        """Quote the first of the rows' cells, with its line."""
        first = rows.argmax()
        return f"{quote(cells[first])} at line {self.lines[first]}"


def name_lines(lines: Integers) -> str:
    """Name the first few lines.

    >>> name_lines(np.array([19, 43]))
    'lines 19 and 43'
    """
    if len(lines) == 1:
        return f"line {lines[0]}"
    last = lines[-1] if len(lines) <= 5 else f"{len(lines) - 5:,} more"
    return f"lines {', '.join(map(str, lines[:-1][:5]))} and {last}"


def quote(text: str) -> str:
    """Make a user's text safe and short enough for a message."""
    return repr(text if len(text) <= 70 else text[:69] + "…")


def quote_some(texts: Iterable[str], most: int = 12) -> str:
    """List the first few texts."""
    shown = [quote(text) for text in islice(texts, most + 1)]
    return ", ".join(shown if len(shown) <= most else [*shown[:most], "…"])
