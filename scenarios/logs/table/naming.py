"""Match the names of a header to the columns of the data."""

import re
from collections.abc import Iterator
from itertools import pairwise

from scenarios.logs.cells import Kind, cell_at, filled_width, kind_of
from scenarios.logs.times.calendar.stamps import is_clock
from scenarios.logs.times.names import is_date_name, is_time_name

_LABEL = re.compile(r"([^\W\d][\w ]{0,40}?) ?[:=]")


def split_names(row: list[str], spaced: bool) -> list[str]:
    """The cells without a comment sign, and with `T (K)` whole although spaces part the cells."""
    first = row[0].lstrip("#%/ ")
    names = [first or ("" if spaced else row[0]), *row[1:]]
    if spaced:
        joined: list[str] = []
        for name in filter(None, names):
            if joined and name[0] in "([" and joined[-1][0] not in "([":
                joined[-1] += f" {name}"
            else:
                joined.append(name)
        return joined
    return names


def value_labels(rows: list[list[str]]) -> list[str]:
    """The names that every row gives its own values, as in `temp:21.5` or `Temp: 21.5`."""

    def labels(row: list[str]) -> Iterator[str]:
        for before, cell in pairwise(["", *row]):
            match = _LABEL.match(cell) or _LABEL.fullmatch(before)
            yield match[1] if match and kind_of(cell) is Kind.NUMBER else ""

    columns = zip(*map(labels, rows), strict=False)
    return [column[0] if len(set(column)) == 1 else "" for column in columns]


def place_names(
    names: list[str], units: list[str], row: list[str], width: int
) -> tuple[list[str], list[str]]:
    """Mend a header that has one name too few or too many, where the place of the time shows it."""
    stamps = [column for column, cell in enumerate(row) if kind_of(cell) is Kind.STAMP]
    if not stamps:
        return names, units
    first, after = stamps[0], stamps[0] + 1
    if len(names) == width - 1 and (gap := _unnamed_column(names, row, stamps)) is not None:
        return [*names[:gap], "", *names[gap:]], [*units[:gap], "", *units[gap:]]
    two_names = is_date_name(cell_at(names, first)) and is_time_name(cell_at(names, after))
    if len(names) == len(row) + 1 and two_names and ":" in row[first] and after not in stamps:
        return names[:after] + names[after + 1 :], units[:after] + units[after + 1 :]
    return names, units


def _unnamed_column(names: list[str], row: list[str], stamps: list[int]) -> int | None:
    named = [column for column, name in enumerate(names) if is_time_name(name)]
    if stamps[0] - 1 in named and stamps[0] not in named:
        return 0  # R writes row labels and no name above them.
    if stamps[0] == 0 and not named and len(stamps) == 1:
        return 0
    if stamps[:2] == [stamps[0], stamps[0] + 1] and is_clock(row[stamps[1]]):
        return stamps[1] if stamps[0] in named and stamps[1] not in named else None
    return None


def is_aligned(names: list[str], typical: list[list[str]], width: int, spaced: bool) -> bool:
    """Whether it is certain which name belongs to which column."""
    if spaced:
        return len(names) == width
    # Text beyond the last name is a remark; numbers there may be the halves of decimal commas.
    return all(kind_of(cell) is not Kind.NUMBER for cell in typical[0][filled_width(names) :]) or (
        len(names) >= width
    )
