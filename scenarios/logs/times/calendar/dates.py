"""Decide the order of day, month and year from a whole column of dates."""

import re
from datetime import date
from itertools import compress

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.ledger import Floats, Integers, Ledger, Mask, quote
from scenarios.logs.options import DateOrder
from scenarios.logs.times.calendar.stamps import MONTHS

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1).toordinal()
CENTURY_PIVOT = 69


def read_dates(
    texts: list[str], lines: Integers, declared: DateOrder | None, ledger: Ledger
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
    ledger.notes.append(f"date order: {' or '.join(orders)}")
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
    return found.toordinal() - _EPOCH if len(year) in (2, 4) else np.nan


def _is_sorted(days: Floats) -> bool:
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())
