"""Join a time that is spread over several columns."""

import re
from collections.abc import Iterator
from functools import reduce

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.cells import words
from scenarios.logs.ledger import Cells, quote
from scenarios.logs.times.calendar.dates import CENTURY_PIVOT
from scenarios.logs.times.choice import mostly
from scenarios.logs.times.names import unit_in

_MIDNIGHT = re.compile(r"[T ]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$")


def join_date_and_time(parts: list[Cells], name: str, sample: list[str]) -> Iterator[str]:
    """Each row's date and time as one text. A time of digits alone is an hour, hhmm or hhmmss."""
    digits = 0
    doubtful = [cell for cell in sample if unit_in(name) and re.fullmatch(r"\d+[.,]\d+", cell)]
    if mostly([cell.isdecimal() for cell in sample]):
        longest = max(len(cell) for cell in sample if cell.isdecimal())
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


def join_date(parts: list[Cells]) -> Cells:
    """Year, month and day as one text."""
    years, months, days = parts
    century = np.where(years < str(CENTURY_PIVOT), "20", "19")
    years = np.where(np.strings.str_len(years) == 2, century + years, years)
    return np.asarray(years + "-" + months + "-" + days)


def join_clock(parts: list[Cells]) -> Cells:
    """Hour, minute and second, as far as they are given, as one text."""
    clock = reduce(lambda left, right: left + ":" + right, parts)
    return clock + ":0" * (3 - len(parts))
