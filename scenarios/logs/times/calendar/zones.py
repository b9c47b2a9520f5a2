"""From the time on the wall to time that runs evenly."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.ledger import Floats, Integers, Ledger, quote_some
from scenarios.logs.times.timeline import DAY, runs_backwards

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
    wall: Floats, zones: list[str], codes: Integers, timezone: str | None, ledger: Ledger
) -> Floats:
    """(rows,) the seconds by which each row's clock is ahead of a common one.

    Args:
        wall: (rows,) seconds since 1970 as the clock showed them; NaN where unknown.
        zones: The distinct zones as written, with "" for none.
        codes: (rows,) each row's place in `zones`.
    """
    known = ~np.isnan(wall)
    offsets = np.array([_offset(zone.upper()) for zone in zones])[codes]
    used = [zones[code] for code in np.unique(codes[known & ledger.kept])]
    if timezone:
        local = known & np.isnan(offsets)
        offsets[local] = _local_offsets(wall[local], ZoneInfo(timezone))
    elif len(used) <= 1:
        if used == [""]:
            _warn_of_clock_change(wall, ledger)
        return np.zeros(len(wall))
    elif np.isnan(offsets[known & ledger.kept]).any():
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


def _warn_of_clock_change(wall: Floats, ledger: Ledger) -> None:
    """Point out a step that is an hour off on a Sunday night in spring or autumn."""
    rows = np.flatnonzero(~np.isnan(wall) & ledger.kept)
    if len(rows) < 4:
        return
    steps = np.abs(np.diff(wall[rows]))
    usual = np.median(steps)
    for step in np.flatnonzero(np.abs(np.abs(steps - usual) - 3600) <= min(usual / 10, 60)):
        when = moment(wall[rows[step : step + 2]].min())
        if when.weekday() == _SUNDAY and when.hour <= 3 and when.month in (3, 4, 9, 10, 11):
            ledger.warnings.append(
                f"time jumps by an hour at line {ledger.lines[rows[step + 1]]}, as if for daylight "
                "saving; set `timezone` to the log's zone, or to UTC if its clock never changes"
            )
            return
