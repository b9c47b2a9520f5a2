"""Find the column that a key names."""

import difflib
import re
from collections.abc import Callable

from scenarios.errors import InputError
from scenarios.logs.cells import Kind, fold, kind_of, words
from scenarios.logs.ledger import quote, quote_some
from scenarios.logs.options import ColumnKey
from scenarios.logs.table.layout import Layout

_SHORTEST_PART = 3


def find_column(layout: Layout, wanted: ColumnKey, key: str) -> int:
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


def only_value_column(layout: Layout, taken: list[int]) -> int:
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


def _matches(layout: Layout, wanted: str) -> list[int]:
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


def _labels(layout: Layout, columns: list[int]) -> str:
    return ", ".join([*map(layout.label, columns[:12]), *["…"] * (len(columns) > 12)])
