"""Read the time columns in the way that their cells call for: as dates, or as plain numbers."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import reduce

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.cells import COMPACT, Kind, is_clock, kind_of, match_stamp, words
from scenarios.logs.dates import CENTURY_PIVOT, read_clocks, read_formatted, read_stamps
from scenarios.logs.header import TableLayout
from scenarios.logs.numbers import DecimalHints, read_numbers
from scenarios.logs.numeric_times import read_counted
from scenarios.logs.options import LogOptions
from scenarios.logs.row_account import Cells, Floats, Integers, RowAccount, quote
from scenarios.logs.time_columns import are_halves, mostly
from scenarios.logs.time_names import clock_columns, is_date_name, unit_in
from scenarios.logs.time_order import DAY, Times, order_rows, warn_of_odd_steps

_CELLS_JUDGED = 500
_LONGEST_LOG = 1e12
_MIDNIGHT = re.compile(r"[T ]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$")
_DOTTED = re.compile(r"(\d\d?)\.(\d\d)\.(\d\d)")


def read_times(
    columns: dict[int, Cells],
    layout: TableLayout,
    options: LogOptions,
    hints: DecimalHints,
    account: RowAccount,
) -> tuple[Integers, Floats, datetime | None]:
    """The rows that give readings, oldest first, their seconds from the first row, and its date."""
    label = " and ".join(map(layout.label, columns))
    names = [layout.full_name(column) for column in columns]
    parts = list(columns.values())
    times = _parse(parts, names, options, hints, account)

    unread = account.kept & np.isnan(times.ticks)
    if unread.any():
        row = unread.argmax()
        example = f"{quote(' '.join(cells[row] for cells in parts))} at line {account.lines[row]}"
        if 2 * unread.sum() > account.kept.sum():
            raise InputError(
                f"the times in column {label} cannot be read, such as {example}. Check "
                "`time_column`, describe them with `time_format`, or use `interval`."
            )
        account.skip(unread, "no time", f"no readable time, such as {example}")

    rows, origin = order_rows(times.ticks, options.sort, account)
    if np.isnan(times.tick):
        raise InputError(
            f"column {label} does not show the unit of times such as "
            f"{quote(parts[0][rows[-1]])}. Set `time_unit` to s, ms, us, ns, min, h, or d, which "
            "also reads a spreadsheet's serial dates. If it is no time, set `time_column` or "
            "`interval`."
        )
    seconds = (times.ticks[rows] - origin) * times.tick
    if not seconds[-1] <= _LONGEST_LOG:
        raise InputError(
            f"column {label} spans over {_LONGEST_LOG:g} s. Check `time_column` and `time_unit`."
        )
    seconds = np.round(seconds, 9 if seconds[-1] < 1e6 else 6)
    _check_resolution(seconds, label, dated=times.start is not None)
    account.notes.append(f"time: column {label}, as {times.meaning}")
    if start := times.start:
        start += timedelta(seconds=float(origin - np.nanmin(times.ticks)) * times.tick)
        account.notes.append(f"start: {start.replace(tzinfo=None)}")
    warn_of_odd_steps(seconds, account.lines[rows], account)
    return rows, seconds, start


def _check_resolution(seconds: Floats, label: str, dated: bool) -> None:
    """Refuse times that stand still, and dates whose time of day was not found."""
    repeats = int((np.diff(seconds) == 0).sum())
    whole_days = dated and not (seconds % DAY).any()
    if repeats > 1 and (seconds[0] == seconds[-1] or (whole_days and 2 * repeats >= len(seconds))):
        raise InputError(
            f"column {label} gives most readings the same time as another. Name the date and the "
            "time of day in `time_column`, choose one device with `where`, or space the rows "
            "evenly with `interval`."
        )


def _parse(
    parts: list[Cells],
    names: list[str],
    options: LogOptions,
    hints: DecimalHints,
    account: RowAccount,
) -> Times:
    if options.time_format:
        joined = map(" ".join, zip(*parts, strict=True))
        return read_formatted(joined, options.time_format, options, account)
    if len(parts) > 1 and are_halves(_sample(parts[-1], account)):
        parts, names = [*parts[:-2], parts[-2] + " " + parts[-1]], names[:-1]
    if len(parts) > 1 and len(clock_columns(names)) == len(parts):
        return read_clocks(_join_clock(parts), "h:m:s", account)
    if len(parts) > 2:
        dated = mostly([bool(match_stamp(cell)) for cell in _sample(parts[0], account)])
        dates, clock = (parts[0], parts[1:]) if dated else (_join_date(parts[:3]), parts[3:])
        return read_stamps(dates + " " + _join_clock(clock) if clock else dates, options, account)
    if len(parts) == 2:
        if mostly([":" in cell and is_clock(cell) for cell in _sample(parts[0], account)]):
            parts, names = parts[::-1], names[::-1]
        return read_stamps(
            _join_date_and_time(parts, names[1], _sample(parts[1], account)), options, account
        )

    cells, name = parts[0], names[0]
    sample = _sample(cells, account)
    if mostly([kind_of(cell) is Kind.STAMP for cell in sample]):
        if _are_clocks(sample, name, options):
            return read_clocks(cells, name, account)
        return read_stamps(cells, options, account)
    if sample and all(map(COMPACT.fullmatch, sample)) and not (options.time_unit or unit_in(name)):
        return read_stamps(cells, options, account)
    return read_counted(read_numbers(cells, hints, account), name, options.time_unit, account)


def _sample(cells: Cells, account: RowAccount) -> list[str]:
    """Cells from all along the column."""
    rows = np.flatnonzero(account.kept)
    return [cell for cell in cells[rows[:: 1 + len(rows) // _CELLS_JUDGED]] if cell]


def _are_clocks(sample: list[str], name: str, options: LogOptions) -> bool:
    dotted = [match for cell in sample if (match := _DOTTED.fullmatch(cell))]
    if 2 * len(dotted) <= len(sample):
        return not mostly([bool(match_stamp(cell)) for cell in sample])
    if options.date_order or is_date_name(name) or any(int(match[1]) > 24 for match in dotted):
        return False
    if any(not 1 <= int(match[2]) <= 12 for match in dotted):
        return True
    raise InputError(
        f"{quote(dotted[0][0])} may be a date or a time of day. Set `date_order`, or "
        '`time_format: "%H.%M.%S"`.'
    )


def _join_date_and_time(parts: list[Cells], name: str, sample: list[str]) -> Iterator[str]:
    """Each row's date and time as one text. A time of digits alone is an hour, hhmm or hhmmss."""
    digits = 0
    doubtful = [cell for cell in sample if unit_in(name) and re.fullmatch(r"\d+[.,]\d+", cell)]
    if mostly([cell.isdecimal() for cell in sample]):
        stated = re.findall("hhmm(?:ss)?", name.lower())
        longest = max(map(len, [*stated, *filter(str.isdecimal, sample)]))
        digits = longest + longest % 2
        if unit_in(name) not in (None, "h") or (
            digits == 2 and unit_in(name) != "h" and "time" in words(name)
        ):
            doubtful = sample
    if doubtful:
        raise InputError(
            f"times such as {quote(doubtful[-1])} are not times of day. Set `time_format`, or "
            "give that column alone as `time_column`."
        )
    for date, clock in zip(*parts, strict=True):
        if digits and clock.isdecimal():
            padded = clock.zfill(digits).ljust(6, "0")
            clock = f"{padded[:2]}:{padded[2:4]}:{padded[4:]}"
        yield f"{_MIDNIGHT.sub('', date) if ':' in date else date} {clock or '?'}"


def _join_date(parts: list[Cells]) -> Cells:
    """Year, month and day as one text."""
    years, months, days = parts
    century = np.where(years < str(CENTURY_PIVOT), "20", "19")
    years = np.where(np.strings.str_len(years) == 2, century + years, years)
    return np.asarray(years + "-" + months + "-" + days)


def _join_clock(parts: list[Cells]) -> Cells:
    """Hour, minute and second, as far as they are given, as one text."""
    clock = reduce(lambda left, right: left + ":" + right, parts)
    return clock + ":0" * (3 - len(parts))
