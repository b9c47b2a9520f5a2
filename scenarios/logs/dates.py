"""Read times that are written as dates and times of day, in any order and time zone."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from itertools import compress
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.cells import CLOCK, DURATION, MONTHS, match_stamp, tidy_time
from scenarios.logs.options import DateOrder, LogOptions
from scenarios.logs.row_account import Cells, Floats, Integers, Mask, RowAccount, quote, quote_some
from scenarios.logs.time_order import DAY, Times, runs_backwards

_CLOCK_PARTS = ("hour", "minute", "second", "fraction", "millis", "half")
_MAX_ZONES = 1000
_DIGITS = re.compile(r"(\d+)")

Stamp = tuple[str, float, str]
"""The date as written, the seconds since its midnight (NaN if unreadable), and the zone."""


def read_stamps(cells: Iterable[str], options: LogOptions, account: RowAccount) -> Times:
    """Read dates, with or without times of day, in any of the usual forms."""
    stamps = (
        (match["date"], _seconds_of_day(match), match["zone"] or "") if match else ("", np.nan, "")
        for match in map(match_stamp, cells)
    )
    return _join(stamps, options, account)


def read_formatted(
    cells: Iterable[str], pattern: str, options: LogOptions, account: RowAccount
) -> Times:
    """Read times by a `strptime` pattern."""
    cells = _with_leading_zeros(cells, pattern)

    def stamps(year: str = "") -> Iterator[Stamp]:
        return (_parse(cell + year, f"{pattern} %Y" if year else pattern) for cell in cells)

    if "%d" in pattern and not re.search("%[YyGcx]", pattern):
        # With no year given, it is a leap year only if the log has a 29 February.
        cells = list(cells)
        is_leap = any(date.endswith("02-29") for date, _, _ in stamps(" 1904"))
        return _join(stamps(" 1904" if is_leap else " 1900"), options, account)
    if re.search("%[djcx]", pattern) or not re.search("%[HIMSX]", pattern):
        return _join(stamps(), options, account)
    return _pass_midnights(np.fromiter((seconds for _, seconds, _ in stamps()), float), account)


def _with_leading_zeros(cells: Iterable[str], pattern: str) -> Iterator[str]:
    """Pad each run of digits to its width in the pattern: `strptime` takes 100 for 10:00.

    A number loses no zero before a year of four digits, nor before a fraction.
    """
    example = datetime(1987, 11, 22).strftime(pattern.replace("%f", "0"))
    widths = [0 if run.startswith("1987") else len(run) for run in _DIGITS.findall(example)]
    for cell in cells:
        parts = _DIGITS.split(cell)
        parts[1 : 2 * len(widths) : 2] = map(str.zfill, parts[1::2], widths)
        yield "".join(parts)


def _parse(cell: str, pattern: str) -> Stamp:
    """Loggers may end a day at 24:00, which `strptime` does not know."""
    for form, late in ((pattern, 0), (pattern.replace("%H", "24"), DAY)):
        with suppress(ValueError, re.error):
            when = datetime.strptime(cell, form)
            seconds = when.hour * 3600 + when.minute * 60 + when.second + when.microsecond / 1e6
            return when.date().isoformat(), late + seconds, when.strftime("%z")
    return "", np.nan, ""


def read_clocks(cells: Cells, name: str, account: RowAccount) -> Times:
    """Read times of day that have no date, or time elapsed in the same form."""
    in_minutes = bool(re.search(r"(?<![h:])\b(?:mm?|min):s", name.lower()))
    seconds = np.fromiter((_clock_seconds(cell, in_minutes) for cell in cells), float, len(cells))
    two_parts = (np.strings.count(cells, ":") == 1) & account.kept & ~np.isnan(seconds)
    if two_parts.any() and not in_minutes:
        if (np.strings.count(cells, ":")[account.kept] == 2).any():
            # Stopwatches go from 59:59 to 1:00:00, and hand-kept logs from 9:59:30 to 10:00.
            if (seconds[two_parts] >= DAY).any():
                return read_clocks(cells, "mm:ss", account)
        elif re.fullmatch(r"\d+:\d+", cells[two_parts.argmax()]) and "h:m" not in name.lower():
            account.warnings.append(
                f"{account.cite(cells, two_parts)} was read as hours and minutes; for minutes and "
                'seconds, set `time_format: "%M:%S"`'
            )
    return _pass_midnights(seconds, account)


def _clock_seconds(cell: str, in_minutes: bool) -> float:
    if duration := DURATION.fullmatch(cell):
        days, hours, minutes, seconds, fraction = duration.groups()
        if hours is None and not (fraction or in_minutes):
            hours, minutes, seconds = minutes, seconds, "0"
        whole = int(days or 0) * DAY + int(hours or 0) * 3600 + int(minutes) * 60
        return whole + float(f"{seconds}.{fraction or 0}") if int(seconds) <= 60 else np.nan
    match = CLOCK.fullmatch(tidy_time(cell))
    return _seconds_of_day(match) if match else np.nan


def _seconds_of_day(match: re.Match[str]) -> float:
    hour, minute, second, fraction, millis, half = match.group(*_CLOCK_PARTS)
    if hour is None:
        return 0.0
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if half and hours <= 12:
        hours = hours % 12 + 12 * (half in "pP")
    if hours > 24 or minutes > 59 or seconds > 60:
        return np.nan
    whole: float = hours * 3600 + minutes * 60 + seconds
    return whole + float(f".{fraction or millis}") if fraction or millis else whole


def _pass_midnights(seconds: Floats, account: RowAccount) -> Times:
    """A step of more than half a day against the log's direction is a new day."""
    known = ~np.isnan(seconds)
    direction = -1 if runs_backwards(seconds) and known.sum() > 2 else 1
    midnights = direction * np.diff(seconds[known], prepend=seconds[known][:1]) < -DAY / 2
    if not midnights.any() or seconds[known].max() > DAY:
        return Times(seconds, "times without a date")
    seconds[known] += direction * DAY * np.cumsum(midnights)
    return Times(seconds, f"times of day; midnights passed: {midnights.sum()}")


def _join(stamps: Iterable[Stamp], options: LogOptions, account: RowAccount) -> Times:
    """Add each row's date, time and zone, working out each distinct date and zone only once."""
    dates: dict[str, int] = {}
    zones: dict[str, int] = {}
    rows = np.fromiter(
        (
            (dates.setdefault(date, len(dates)), seconds, zones.setdefault(zone, len(zones)))
            for date, seconds, zone in stamps
        ),
        [("date", "i4"), ("seconds", "f8"), ("zone", "i4")],
        len(account.lines),
    )
    if len(zones) > _MAX_ZONES:
        raise InputError("its times end in text that is no zone. Set `time_format`.")
    lines = np.zeros(len(dates), np.int64)
    codes, first = np.unique(rows["date"][account.kept], return_index=True)
    lines[codes] = account.lines[account.kept][first]
    midnight = read_dates(list(dates), lines, options.date_order, account)[rows["date"]] * DAY
    wall = midnight + rows["seconds"]
    offsets = utc_offsets(wall, list(zones), rows["zone"], options.timezone, account)
    utc = wall - offsets
    if np.isnan(utc).all():
        return Times(utc, "dates")
    # Whole seconds are subtracted first, so that the fractions keep their precision.
    earliest = np.nanargmin(utc)
    ticks = (midnight - offsets - np.floor(utc[earliest])) + rows["seconds"]
    meaning = f"dates in {options.timezone}" if options.timezone else "dates"
    is_zoned = (options.timezone or offsets.any()) and abs(offsets[earliest]) < DAY
    zone = timezone(timedelta(seconds=float(offsets[earliest]))) if is_zoned else None
    return Times(ticks, meaning, start=moment(wall[earliest]).replace(tzinfo=zone))


_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
CENTURY_PIVOT = 69


def read_dates(
    texts: list[str], lines: Integers, declared: DateOrder | None, account: RowAccount
) -> Floats:
    """(dates,) days since 1970, or NaN for what is no date in any order.

    Args:
        texts: The column's distinct dates, in the order in which they first appear.
        lines: (dates,) where each first appears; 0 if only in rows that give no reading.
    """
    table = np.array([_readings(text, declared) for text in texts]).reshape(-1, len(_ORDERS))
    days: dict[DateOrder, Floats] = dict(zip(_ORDERS, table.T, strict=True))
    real = ~np.isnan(table).all(axis=1) & (lines > 0)

    def cite(dates: Mask) -> str:
        return f"{quote(texts[dates.argmax()])} at line {lines[dates.argmax()]}"

    misfits = {order: real & np.isnan(days[order]) for order in _ORDERS}
    if declared and misfits[declared].any():
        raise InputError(f"{cite(misfits[declared])} does not fit `date_order: {declared}`.")
    orders = [declared] if declared else [o for o in _ORDERS if not misfits[o].any()]
    if not orders:
        raise InputError(
            f"the dates follow no one order: {cite(misfits['dmy'])} is not day first and "
            f"{cite(misfits['mdy'])} is not month first. Correct the file, or space the rows with "
            "`interval`."
        )
    if not real.any() or (table[real] == table[real, :1]).all():
        return days[orders[0]]

    spans = {order: np.ptp(days[order][real]) for order in orders}
    if "dmy" in orders and all("." in text for text in compress(texts, real)):
        orders = [order for order in orders if order != "mdy"]
    # A year of two digits is written last, unless the log is shorter with it first.
    if "ymd" in orders and any(spans[order] <= spans["ymd"] for order in orders[:-1]):
        orders.remove("ymd")
    orders = [order for order in orders if _is_sorted(days[order][real])] or orders
    if len(orders) > 1:
        first, second = (days[order] - days[order][real][0] for order in orders[:2])
        if len(orders) > 2 or not np.array_equal(first, second, equal_nan=True):
            raise InputError(
                f"dates such as {cite(real & (days[orders[0]] != days[orders[-1]]))} can be read "
                f"in more than one order. Set `date_order` to {' or '.join(orders)}."
            )
    account.notes.append(f"date order: {' or '.join(orders)}")
    return days[orders[0]]


def _readings(text: str, declared: DateOrder | None) -> list[float]:
    """The day under each order. A year in front or a month's name gives the same under all."""
    parts = re.findall(
        r"\d+|[^\W\d年月日]{3,}", re.sub(r"(?<=\d)(?:st|nd|rd|th)", "", text.lower())
    )
    if len(parts) != 3:
        return [np.nan] * len(_ORDERS)
    if not parts[0].isdecimal():
        return [_day(parts, "mdy")] * len(_ORDERS)
    if len(parts[0]) == 4:
        return [_day(parts, "ymd")] * len(_ORDERS)
    if not parts[1].isdecimal():
        year_first = declared == "ymd" and len(parts[2]) < 4
        return [_day(parts, "ymd" if year_first else "dmy")] * len(_ORDERS)
    return [_day(parts, order) for order in _ORDERS]


def _day(parts: list[str], order: str) -> float:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < CENTURY_PIVOT else 1900
        found = date(century + int(year), MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return np.nan
    return found.toordinal() - _EPOCH.toordinal() if len(year) in (2, 4) else np.nan


def _is_sorted(days: Floats) -> bool:
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())


_EPOCH = datetime(1970, 1, 1)
_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1,
    "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7,
    "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?")
_QUARTER_HOUR = 900  # Clocks change only on its multiples.
_SUNDAY = 6


def utc_offsets(
    wall: Floats, zones: list[str], codes: Integers, timezone: str | None, account: RowAccount
) -> Floats:
    """(rows,) the seconds by which each row's clock is ahead of a common one.

    Args:
        wall: (rows,) seconds since 1970 as the clock showed them; NaN where unknown.
        zones: The distinct zones as written, with "" for none.
        codes: (rows,) each row's place in `zones`.
    """
    known = ~np.isnan(wall)
    offsets = np.array([_offset(zone.upper()) for zone in zones])[codes]
    used = [zones[code] for code in np.unique(codes[known & account.kept])]
    if timezone:
        local = known & np.isnan(offsets)
        offsets[local] = _local_offsets(wall[local], ZoneInfo(timezone))
    elif len(used) <= 1:
        if used == [""]:
            _warn_of_clock_change(wall, account)
        return np.zeros(len(wall))
    elif np.isnan(offsets[known & account.kept]).any():
        raise InputError(
            f"its times are in zones that cannot be compared: {quote_some(used)}. Set `timezone` "
            "for those that state none or an unknown one."
        )
    return offsets


def _offset(zone: str) -> float:
    if match := _OFFSET.fullmatch(zone):
        return int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)
    return _HOURS.get(zone, np.nan) * 3600.0


def _local_offsets(wall: Floats, zone: ZoneInfo) -> Floats:
    """In the hour that comes twice, the rows after the step back are in its second pass."""
    if runs_backwards(wall):
        return _local_offsets(wall[::-1], zone)[::-1]
    quarters, which = np.unique(wall // _QUARTER_HOUR, return_inverse=True)
    first, second = (
        np.fromiter((_zone_offset(q * _QUARTER_HOUR, zone, fold) for q in quarters), float)[which]
        for fold in (0, 1)
    )
    twice = np.flatnonzero(first > second)
    for rows in np.split(twice, np.flatnonzero(np.abs(np.diff(wall[twice])) > DAY) + 1):
        steps = np.diff(wall[rows])
        if len(steps) and steps.min() <= 0:
            later = rows[steps.argmin() + 1 :]
            first[later] = second[later]
    return first


def moment(seconds: float) -> datetime:
    """The date and time so long after 1970 began, kept within the calendar."""
    return _EPOCH + timedelta(seconds=min(max(seconds, -6.2e10), 2.53e11))


def _zone_offset(wall: float, zone: ZoneInfo, fold: int) -> float:
    return (zone.utcoffset(moment(wall).replace(fold=fold)) or timedelta()).total_seconds()


def _warn_of_clock_change(wall: Floats, account: RowAccount) -> None:
    """Point out a step that is an hour off on a Sunday night in spring or autumn."""
    rows = np.flatnonzero(~np.isnan(wall) & account.kept)
    if len(rows) < 4:
        return
    steps = np.abs(np.diff(wall[rows]))
    usual = np.median(steps)
    for step in np.flatnonzero(np.abs(np.abs(steps - usual) - 3600) <= min(usual / 10, 60)):
        when = moment(wall[rows[step : step + 2]].min())
        if when.weekday() == _SUNDAY and when.hour <= 3 and when.month in (3, 4, 9, 10, 11):
            account.warnings.append(
                f"time jumps by an hour at line {account.lines[rows[step + 1]]}, as if for "
                "daylight saving; set `timezone` to the log's zone, or to UTC if its clock never "
                "changes"
            )
            return
