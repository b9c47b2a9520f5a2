"""Tell which columns hold the time."""

import re

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.cells import COMPACT, Kind, is_clock, kind_of, match_stamp, parse_number, words
from scenarios.logs.columns import find_column
from scenarios.logs.header import TableLayout
from scenarios.logs.numeric_times import epoch_unit
from scenarios.logs.options import LogOptions
from scenarios.logs.row_account import Floats, RowAccount
from scenarios.logs.time_names import (
    calendar_columns,
    clock_columns,
    is_date_name,
    is_time_name,
    names_only_time,
    unit_in,
)

_HOUR = re.compile("hour|hr|hh|time|hhmm(?:ss)?")


def find_time_columns(
    layout: TableLayout, options: LogOptions, taken: list[int], account: RowAccount
) -> list[int]:
    """One column, a date and a time, or year, month, day and so on."""
    if (keys := options.time_column) is not None:
        keys = keys if isinstance(keys, tuple) else (keys,)
        return [find_column(layout, key, "time_column") for key in keys]
    samples = {
        c: cells for c in range(layout.width) if c not in taken and (cells := layout.sample(c))
    }
    names = layout.names if layout.aligned else []
    clock = clock_columns(names)
    written = _written_times(layout, samples, clock)
    rest = {c: cells for c, cells in samples.items() if all(c != w[0] for w in written)}
    named = [c for c in rest if names_only_time(layout.name(c)) and is_time_name(layout.name(c))]
    numbers = [calendar_columns(names), clock * (len(clock) > 1), _counted_column(layout, rest)]
    # A date of calibration or of export is the same in every row.
    moving = [columns for columns in written if any(_moves(samples.get(c, [])) for c in columns)]
    if not (choices := [*moving, *filter(None, [*numbers, named[:1]]), *written]):
        raise InputError(
            "does not show which column holds the time. Set `time_column`, or give the seconds "
            "between rows as `interval`."
        )
    found = choices[0]
    name = layout.name(found[0])
    # Any other time is a rival to a bare date, or to a column with a name such as Wind_TMx.
    is_plain = not name or names_only_time(name)
    is_sure = is_plain and (len(found) > 1 or _is_timed(samples.get(found[0], [])))
    rivals = [first for first, *_ in moving if not is_sure or _is_timed(samples[first])]
    rivals += [columns[0] for columns in numbers if columns and moving and not is_plain]
    if rivals := [column for column in rivals if column not in found]:
        account.warnings.append(
            f"the time was taken from column {layout.label(found[0])}, not "
            f"{layout.label(rivals[0])}; `time_column` chooses"
        )
    return [*found, found[-1] + 1] if are_halves(samples.get(found[-1] + 1, [])) else found


def are_halves(cells: list[str]) -> bool:
    """Whether a column says AM or PM for the time before it."""
    return mostly([cell.upper() in ("AM", "PM") for cell in cells])


def mostly(flags: list[bool]) -> bool:
    """Whether more than half are true."""
    return 2 * sum(flags) > len(flags)


def _written_times(
    layout: TableLayout, samples: dict[int, list[str]], clock: list[int]
) -> list[list[int]]:
    """Each column of dates or times, with those that complete it, the likeliest first."""
    stamps = [
        column
        for column, cells in samples.items()
        if mostly([kind_of(cell) is Kind.STAMP for cell in cells])
        or (is_date_name(layout.name(column)) and all(map(COMPACT.fullmatch, cells)))
    ]
    # A daily note is in few rows.
    stamps = [c for c in stamps if 2 * len(samples[c]) > len(layout.body)] or stamps
    dated = [c for c in stamps if mostly([bool(match_stamp(cell)) for cell in samples[c]])]
    clocks = [c for c in stamps if mostly([is_clock(cell) for cell in samples[c]])]
    # Dates that tell the rows apart are whole times, be they at midnight.
    daily = [c for c in dated if 4 * len(set(samples[c])) > 3 * len(samples[c]) > 3]

    def time_of_day(date: int) -> list[int]:
        if date not in dated or _is_timed(samples[date]):
            return []
        beside = [column for column in (date + 1, date - 1) if column in samples]
        fits = [c for c in clocks if c != date]
        if date in daily:  # Any other time in such a row is that of an event, such as a maximum.
            fits = [c for c in fits if c in beside and names_only_time(layout.name(c) or "time")]
        fits.sort(key=lambda c: (not _moves(samples[c]), abs(c - date)))
        hours = [c for c in beside if _HOUR.fullmatch("".join(words(layout.name(c))[:1]))]
        return fits[:1] or clock * (len(clock) > 1) or hours[:1]

    def rank(columns: list[int]) -> tuple[bool, ...]:
        first, name = columns[0], layout.name(columns[0])
        timed = _is_timed(samples[first])
        whole = timed or first in daily or len(columns) > 1
        return whole, first in dated, names_only_time(name), is_time_name(name), timed

    # 18.00.00 looks like a date and 10.03.04 like a time, so among equals the left one goes first.
    return sorted(([column, *time_of_day(column)] for column in stamps), key=rank, reverse=True)


def _moves(cells: list[str]) -> bool:
    return sum(kind_of(cell) is not Kind.TEXT for cell in set(cells)) > 1


def _is_timed(cells: list[str]) -> bool:
    """Whether any cell is a date with a time other than midnight."""
    parts = (m.group("hour", "minute", "second", "fraction") for m in map(match_stamp, cells) if m)
    return any(re.search("[1-9]", "".join(filter(None, part))) for part in parts)


def _counted_column(layout: TableLayout, samples: dict[int, list[str]]) -> list[int]:
    """A steadily moving column of numbers that its name, size or place marks as time."""
    ranks = {}
    for column, cells in samples.items():
        ticks = np.array([parse_number(cell)[0] for cell in cells])
        ticks = ticks[~np.isnan(ticks)]
        if not len(ticks) or not _is_steady(ticks):
            continue
        name = layout.full_name(column)
        named = names_only_time(layout.name(column))
        since_1970 = epoch_unit(ticks) is not None and (is_time_name(name) or not name)
        if named or since_1970 or (column == 0 and not name):
            ranks[column] = (since_1970, is_time_name(name), unit_in(name) is not None)
    return [max(ranks, key=ranks.__getitem__)] if ranks else []


def _is_steady(ticks: Floats) -> bool:
    steps = np.diff(ticks)
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    return not len(steps) or max(up, down) > 4 * min(up, down)
