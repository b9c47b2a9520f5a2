"""Keep one device's rows, and notice a log that mixes several."""

import re
import unicodedata
from collections import Counter
from decimal import Decimal, InvalidOperation
from functools import lru_cache

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.cells import Kind, cell_at, kind_of, words
from scenarios.logs.ledger import Cells, Ledger, quote, quote_some
from scenarios.logs.options import Cell, LogOptions, as_tuple
from scenarios.logs.table.columns import find_column
from scenarios.logs.table.layout import Layout

_DEVICE_NAME = re.compile(
    r"(?:device|dev|sensor|node|mote|probe|logger|station|channel|location|room|site|entity|topic"
    r"|host|mac|serial|metric|parameter|variable|measurement|field)(?:id|name|no|number|eui|type)?"
    r"|id|name"
)
_MOST_SUSPECTS = 4
_ROWS_JUDGED = 5000


class RowFilter:
    """The `where` key. Text must match exactly, and numbers by value."""

    def __init__(self, layout: Layout, options: LogOptions) -> None:
        self._layout = layout
        self._wanted = {
            find_column(layout, key, "where"): as_tuple(values)
            for key, values in options.where.items()
        }
        self.columns = list(self._wanted)
        self._fits = lru_cache(maxsize=1024)(self._cell_fits)

    def accepts(self, row: list[str]) -> bool:
        """Whether the row holds a wanted value in every column of the filter."""
        return all(self._fits(column, cell_at(row, column)) for column in self.columns)

    def describe(self) -> str:
        """The filter, and what its columns hold in the first rows."""
        return "; ".join(
            f"{' or '.join(map(repr, values))} in column {self._layout.label(column)}, which "
            f"starts with {quote_some(dict.fromkeys(self._layout.sample(column)), 6)}"
            for column, values in self._wanted.items()
        )

    def _cell_fits(self, column: int, cell: str) -> bool:
        return any(_equals(cell, value) for value in self._wanted[column])


def _equals(cell: str, value: Cell) -> bool:
    if isinstance(value, bool):
        return cell.lower() == str(value).lower()
    if isinstance(value, str):
        return unicodedata.normalize("NFKC", cell) == unicodedata.normalize("NFKC", value.strip())
    try:
        return Decimal(cell.replace(",", ".")) == Decimal(str(value))
    except InvalidOperation:
        return False


def device_columns(layout: Layout, taken: list[int]) -> list[int]:
    """The columns that might tell devices apart: those so named, then those of a few labels."""
    free = [column for column in range(layout.width) if column not in taken]
    named = [column for column in free if _is_device_name(layout.name(column))]
    labelled = [
        column
        for column in free
        if column not in named
        and (cells := layout.sample(column))
        and 2 <= len(set(cells)) <= len(cells) / 2
        and all(kind_of(cell) is Kind.TEXT for cell in set(cells))
    ]
    return (named + labelled)[:_MOST_SUSPECTS]


def check_one_device(layout: Layout, column: int, cells: Cells, ledger: Ledger) -> None:
    """Refuse readings that a column ascribes to several devices; warn where it only seems to."""
    cells = cells[ledger.kept]
    head = cells[:_ROWS_JUDGED]
    if 2 * len(set(head)) > len(head) + 1:  # An identifier of the row, not of a device.
        return
    counts = Counter(filter(None, cells))
    if len(counts) < 2:
        return
    labels = [label for label, _ in counts.most_common(7)]
    takes_turns = np.mean(head[1:] != head[:-1]) > 0.9
    name = layout.name(column)
    named = _is_device_name(name)
    if all(kind_of(label) is Kind.NUMBER for label in labels) and words(name)[-1:] != ["id"]:
        # A column called "sensor" or "room" may as well hold readings.
        named = named and takes_turns and all(map(str.isalnum, labels))
        takes_turns = False
    found = f"column {layout.label(column)} holds {quote_some(labels, 6)}"
    fix = f"`where: {{{quote(name) if name else column + 1}: {quote(labels[0])}}}`"
    if named and counts[labels[1]] > 1:
        raise InputError(
            f"mixes the readings of several sources: {found}. Choose one with {fix}, or list all "
            "that belong together."
        )
    if named or takes_turns:
        ledger.warnings.append(f"{found}; if they are devices, choose one with {fix}")


def _is_device_name(name: str) -> bool:
    return bool(_DEVICE_NAME.fullmatch("".join(words(name))))
