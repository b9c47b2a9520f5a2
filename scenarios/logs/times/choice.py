"""Tell which columns hold the time."""

import re

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.cells import Kind, kind_of, parse_number, words
from scenarios.logs.ledger import Floats, Ledger
from scenarios.logs.options import LogOptions
from scenarios.logs.table.columns import find_column
from scenarios.logs.table.layout import Layout
from scenarios.logs.times.calendar.stamps import COMPACT, is_clock, match_stamp
from scenarios.logs.times.counted import epoch_unit
from scenarios.logs.times.names import (
    calendar_columns,
    clock_columns,
    is_date_name,
    is_time_name,
    names_only_time,
    unit_in,
)


def find_time_columns(
    layout: Layout, options: LogOptions, taken: list[int], ledger: Ledger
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
    found = (
        _written_columns(layout, samples, clock, ledger)
        or calendar_columns(names)
        or (clock if len(clock) > 1 else [])
        or _counted_column(layout, samples)
        or [
            column
            for column in samples
            if names_only_time(layout.name(column)) and is_time_name(layout.name(column))
        ][:1]
    )
    if not found:
        raise InputError(
            "does not show which column holds the time. Set `time_column`, or give the seconds "
            "between rows as `interval`."
        )
    return [*found, found[-1] + 1] if are_halves(samples.get(found[-1] + 1, [])) else found


def are_halves(cells: list[str]) -> bool:
    """Whether a column says AM or PM for the time before it."""
    return mostly([cell.upper() in ("AM", "PM") for cell in cells])


def mostly(flags: list[bool]) -> bool:
    """Whether more than half are true."""
    return 2 * sum(flags) > len(flags)


def _written_columns(
    layout: Layout, samples: dict[int, list[str]], clock: list[int], ledger: Ledger
) -> list[int]:
    stamps = [
        column
        for column, cells in samples.items()
        if mostly([kind_of(cell) is Kind.STAMP for cell in cells])
        or (is_date_name(layout.name(column)) and all(map(COMPACT.fullmatch, cells)))
    ]
    # A date of calibration or of export is the same in every row, and a daily note is in few.
    stamps = [c for c in stamps if 2 * len(samples[c]) > len(layout.body)] or stamps
    moving = {
        c: sum(kind_of(cell) is not Kind.TEXT for cell in set(samples[c])) > 1 for c in stamps
    }
    stamps.sort(key=lambda column: (not moving[column], not is_time_name(layout.name(column))))
    dated = [c for c in stamps if mostly([bool(match_stamp(cell)) for cell in samples[c]])]
    timed = [column for column in dated if any(map(_has_time_of_day, samples[column]))]
    clocks = [c for c in stamps if mostly([is_clock(cell) for cell in samples[c]])]

    if timed and (moving[timed[0]] or not any(moving.values())):
        if rivals := [column for column in timed[1:] if moving[column]]:
            ledger.warnings.append(
                f"the time was taken from column {layout.label(timed[0])}, not "
                f"{layout.label(rivals[0])}; `time_column` chooses"
            )
        return timed[:1]
    # 18.00.00 looks like a date and 10.03.04 like a time, so the date is the one on the left.
    dates = [column for column in dated if column not in timed]
    pairs = [[date, time] for date in sorted(dates) for time in clocks if date != time]
    if pairs:
        return min(pairs, key=lambda pair: (not moving[pair[1]], abs(pair[0] - pair[1])))
    if dates and len(clock) > 1:
        return [dates[0], *clock]
    for date in dates:
        for column in (date + 1, date - 1):
            if column in samples and re.fullmatch(
                "hour|hr|hh|time|hhmm(?:ss)?", "".join(words(layout.name(column))[:1])
            ):
                return [date, column]
    if (
        stamps
        and not moving[stamps[0]]
        and any(names_only_time(layout.name(c)) for c in samples if c not in stamps)
    ):
        return []
    return stamps[:1]


def _has_time_of_day(cell: str) -> bool:
    match = match_stamp(cell)
    return bool(
        match
        and re.search(
            "[1-9]", "".join(filter(None, match.group("hour", "minute", "second", "fraction")))
        )
    )


def _counted_column(layout: Layout, samples: dict[int, list[str]]) -> list[int]:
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
