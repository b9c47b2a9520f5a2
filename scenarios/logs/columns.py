"""Find the column that a key names, and keep one device's rows."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from itertools import pairwise

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.cells import Kind, cell_at, fold, kind_of, parse_number, words
from scenarios.logs.header import TableLayout
from scenarios.logs.options import Cell, ColumnKey, LogOptions, as_tuple
from scenarios.logs.row_account import Cells, RowAccount, quote, quote_some
from scenarios.logs.time_names import unit_in

_SHORTEST_PART = 3


def find_column(layout: TableLayout, wanted: ColumnKey, key: str) -> int:
    """The column, counted from 0, that the value of the scenario key `key` stands for."""
    if isinstance(wanted, str) and wanted.isdecimal() and wanted not in layout.names:
        wanted = int(wanted[:9])
    if isinstance(wanted, int):
        if not 1 <= wanted <= layout.width:
            hint = f'For the column of that name, write "{wanted}". ' * (
                str(wanted) in layout.names
            )
            raise InputError(
                f"has no column {wanted}: its rows have {layout.width}. {hint}Check `{key}` and "
                "`delimiter`."
            )
        return wanted - 1
    if not layout.names:
        raise InputError(
            f"has no header in which to find {quote(wanted)}. Give `{key}` as a position counted "
            "from 1, or set `header` to the line of the names."
        )
    if not layout.aligned:
        raise InputError(
            f"{layout.names_origin()} has {len(layout.names)} names over rows of {layout.width} "
            f"cells, so {quote(wanted)} cannot be placed. Give `{key}` as a position counted from "
            "1, or check `header` and `delimiter`. Decimal commas need quotes or another delimiter."
        )
    found = _matches(layout, wanted)
    if len(found) > 1:
        raise InputError(
            f"{quote(wanted)} fits several columns: {_labels(layout, found)}. Give `{key}` as a "
            "whole name or a position."
        )
    if not found:
        names = [name for name in layout.names if name]
        near = difflib.get_close_matches(wanted[:100], [name[:100] for name in names], n=1)
        hint = f" Did you mean {quote(near[0])}?" if near else ""
        encoding = "" if all(map(str.isascii, names)) else " and `encoding`"
        raise InputError(
            f"has no column {quote(wanted)}.{hint} The names in {layout.names_origin()} are "
            f"{quote_some(names)}. Correct `{key}`, or check `header`{encoding}."
        )
    return found[0]


def only_value_column(layout: TableLayout, taken: list[int]) -> int:
    """The one column of numbers that is not used for anything else."""
    found = [
        column
        for column in range(layout.width)
        if column not in taken and Kind.NUMBER in map(kind_of, layout.sample(column))
    ]
    if len(found) != 1 or not layout.aligned:
        choices = _labels(layout, found or list(range(layout.width)))
        raise InputError(f"does not show which column to read. Set `column` to one of {choices}.")
    return found[0]


def _matches(layout: TableLayout, wanted: str) -> list[int]:
    """The columns that fit by the strictest test that any column passes."""
    folded, parts = fold(wanted), words(wanted)
    # Neither is PM1 part of PM10, nor a single letter part of every name that holds it.
    inside = re.compile(re.escape(folded) + (r"(?![.,]?\d)" if folded[-1:].isdigit() else ""))
    tests: list[Callable[[int], object]] = [
        lambda column: layout.name(column) == wanted,
        # These two rank alike: beside `t` and `T (K)`, T could mean either.
        lambda column: (
            fold(layout.name(column)) == folded or _without_unit(layout.name(column)) == wanted
        ),
        lambda column: parts and words(layout.full_name(column)) == parts,
        lambda column: fold(_without_unit(layout.name(column))) == folded,
        lambda column: parts and _has_words(layout.name(column), parts),
        lambda column: len(folded) >= _SHORTEST_PART and inside.search(fold(layout.name(column))),
    ]
    for test in tests:
        if found := [column for column in range(len(layout.names)) if test(column)]:
            return found
    return []


def _without_unit(name: str) -> str:
    return re.split(r"[(\[,（]", name, maxsplit=1)[0].strip()


def _has_words(name: str, parts: list[str]) -> bool:
    short = len("".join(parts)) < _SHORTEST_PART
    return f" {' '.join(parts)} " in f" {' '.join(words(_without_unit(name) if short else name))} "


def _labels(layout: TableLayout, columns: list[int]) -> str:
    return ", ".join([*map(layout.label, columns[:12]), *["…"] * (len(columns) > 12)])


_DEVICE_NAME = re.compile(
    r"(?:device|dev|sensor|node|mote|probe|logger|station|channel|location|room|site|entity|topic"
    r"|host|mac|serial|metric|parameter|variable|measurement|field)(?:id|name|no|number|eui|type)?"
    r"|id|name"
)
_FEWEST_RETURNS = 8
_ROWS_JUDGED = 5000


class RowFilter:
    """The `where` key. Text must match exactly, and numbers by value."""

    def __init__(self, layout: TableLayout, options: LogOptions) -> None:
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


def check_one_device(
    layout: TableLayout, column: int, free: list[int], named: dict[int, Cells], account: RowAccount
) -> None:
    """Refuse readings that a column ascribes to several devices; warn where it only seems to.

    Args:
        column: The column of values.
        free: The columns that have no other use. They are judged by the first rows.
        named: All the cells of those that have a name such as `device`.
    """
    rows = [row for row in layout.body if kind_of(cell_at(row, column)) is Kind.NUMBER]
    values = [parse_number(row[column])[0] for row in rows]
    warnings = []
    for other in sorted(free, key=lambda c: c not in named):
        name, sample = layout.name(other), [cell_at(row, other) for row in rows]
        cells = named[other][account.kept] if other in named else np.array(sample, object)
        head = cells[:_ROWS_JUDGED]
        # Labels that hardly repeat identify the row, not a device.
        if 2 * len(set(head)) > len(head) + 1 or len(counts := Counter(filter(None, cells))) < 2:
            continue
        labels = [label for label, _ in counts.most_common(7)]
        is_named, is_text = other in named, any(kind_of(label) is Kind.TEXT for label in labels)
        takes_turns = np.mean(head[1:] != head[:-1]) > 0.9
        if not is_text and words(name)[-1:] != ["id"]:
            if not all(map(str.isalnum, labels)) or unit_in(name):
                continue
            # A column of numbers may as well hold readings, even if it is called "sensor".
            is_named, takes_turns = is_named and takes_turns, _cycles(sample)
        found = f"column {layout.label(other)} holds {quote_some(labels, 6)}"
        fix = f"`where: {{{quote(name) if name else other + 1}: {quote(labels[0])}}}`"
        if is_named and counts[labels[1]] > 1:
            raise InputError(
                f"mixes the readings of several sources: {found}. Choose one with {fix}, or list "
                "all that belong together."
            )
        if is_named or takes_turns or _parts_series(sample, values):
            warnings.append(f"{found}; if they are devices, choose one with {fix}")
    account.warnings += warnings[:2]


def _cycles(labels: list[str]) -> bool:
    """Whether each label is nearly always followed by the same other one."""
    successors = {a: n for (a, b), n in Counter(pairwise(labels)).most_common()[::-1] if a != b}
    return sum(successors.values()) > 0.8 * (len(labels) - 1) > 2


def _parts_series(labels: list[str], values: list[float]) -> bool:
    """Whether a label that returns takes up its own last value, and not that of the row before."""
    last: dict[str, float] = {}
    nearer = []
    for (before, previous), (label, value) in pairwise(zip(labels, values, strict=True)):
        last[before] = previous
        if label != before and last.get(label, value) != value:
            nearer.append(2 * abs(value - last[label]) < abs(value - previous))
    # Labels that seldom return are another measure of the same thing, as lux are of irradiance.
    return len(nearer) >= max(_FEWEST_RETURNS, len(last)) and sum(nearer) > 0.8 * len(nearer)


def is_device_name(name: str) -> bool:
    """Whether a column's name is one such as `device`, `node` or `entity_id`."""
    return bool(_DEVICE_NAME.fullmatch("".join(words(name))))
