"""Read times that are written as dates, times of day or both."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta, timezone

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.ledger import Cells, Floats, Ledger
from scenarios.logs.options import LogOptions
from scenarios.logs.times.calendar.dates import read_dates
from scenarios.logs.times.calendar.stamps import CLOCK, DURATION, match_stamp, tidy_time
from scenarios.logs.times.calendar.zones import moment, utc_offsets
from scenarios.logs.times.timeline import DAY, Times, runs_backwards

_CLOCK_PARTS = ("hour", "minute", "second", "fraction", "millis", "half")
_MAX_ZONES = 1000

Stamp = tuple[str, float, str]
"""The date as written, the seconds since its midnight (NaN if unreadable), and the zone."""


def read_stamps(cells: Iterable[str], options: LogOptions, ledger: Ledger) -> Times:
    """Read dates, with or without times of day, in any of the usual forms."""
    stamps = (
        (match["date"], _seconds_of_day(match), match["zone"] or "") if match else ("", np.nan, "")
        for match in map(match_stamp, cells)
    )
    return _join(stamps, options, ledger)


def read_formatted(
    cells: Iterable[str], pattern: str, options: LogOptions, ledger: Ledger
) -> Times:
    """Read times by a `strptime` pattern."""

    def stamps(year: str = "") -> Iterator[Stamp]:
        for cell in cells:
            try:
                when = datetime.strptime(cell + year, f"{pattern} %Y" if year else pattern)
            except (ValueError, re.error):
                yield "", np.nan, ""
            else:
                seconds = when.hour * 3600 + when.minute * 60 + when.second + when.microsecond / 1e6
                yield when.date().isoformat(), seconds, when.strftime("%z")

    if "%d" in pattern and not re.search("%[YyGcx]", pattern):
        # With no year given, it is a leap year only if the log has a 29 February.
        cells = list(cells)
        is_leap = any(date.endswith("02-29") for date, _, _ in stamps(" 1904"))
        return _join(stamps(" 1904" if is_leap else " 1900"), options, ledger)
    if re.search("%[djcx]", pattern) or not re.search("%[HIMSX]", pattern):
        return _join(stamps(), options, ledger)
    return _pass_midnights(np.fromiter((seconds for _, seconds, _ in stamps()), float), ledger)


def read_clocks(cells: Cells, name: str, ledger: Ledger) -> Times:
    """Read times of day that have no date, or time elapsed in the same form."""
    in_minutes = bool(re.search(r"(?<![h:])\b(?:mm?|min):s", name.lower()))
    seconds = np.fromiter((_clock_seconds(cell, in_minutes) for cell in cells), float, len(cells))
    two_parts = (np.strings.count(cells, ":") == 1) & ledger.kept & ~np.isnan(seconds)
    if two_parts.any() and not in_minutes:
        if (np.strings.count(cells, ":")[ledger.kept] == 2).any():
            # Stopwatches go from 59:59 to 1:00:00, and hand-kept logs from 9:59:30 to 10:00.
            if (seconds[two_parts] >= DAY).any():
                return read_clocks(cells, "mm:ss", ledger)
        elif re.fullmatch(r"\d+:\d+", cells[two_parts.argmax()]) and "h:m" not in name.lower():
            ledger.warnings.append(
                f"{ledger.cite(cells, two_parts)} was read as hours and minutes; for minutes and "
                'seconds, set `time_format: "%M:%S"`'
            )
    return _pass_midnights(seconds, ledger)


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


def _pass_midnights(seconds: Floats, ledger: Ledger) -> Times:
    """A step of more than half a day against the log's direction is a new day."""
    known = ~np.isnan(seconds)
    direction = -1 if runs_backwards(seconds) and known.sum() > 2 else 1
    midnights = direction * np.diff(seconds[known], prepend=seconds[known][:1]) < -DAY / 2
    if not midnights.any() or seconds[known].max() > DAY:
        return Times(seconds, "times without a date")
    seconds[known] += direction * DAY * np.cumsum(midnights)
    return Times(seconds, f"times of day; midnights passed: {midnights.sum()}")


def _join(stamps: Iterable[Stamp], options: LogOptions, ledger: Ledger) -> Times:
    """Add each row's date, time and zone, working out each distinct date and zone only once."""
    dates: dict[str, int] = {}
    zones: dict[str, int] = {}
    rows = np.fromiter(
        (
            (dates.setdefault(date, len(dates)), seconds, zones.setdefault(zone, len(zones)))
            for date, seconds, zone in stamps
        ),
        [("date", "i4"), ("seconds", "f8"), ("zone", "i4")],
        len(ledger.lines),
    )
    if len(zones) > _MAX_ZONES:
        raise InputError("its times end in text that is no zone. Set `time_format`.")
    lines = np.zeros(len(dates), np.int64)
    codes, first = np.unique(rows["date"][ledger.kept], return_index=True)
    lines[codes] = ledger.lines[ledger.kept][first]
    midnight = read_dates(list(dates), lines, options.date_order, ledger)[rows["date"]] * DAY
    wall = midnight + rows["seconds"]
    offsets = utc_offsets(wall, list(zones), rows["zone"], options.timezone, ledger)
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
