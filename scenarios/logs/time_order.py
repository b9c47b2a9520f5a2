"""Put the readings in order of time."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.row_account import Floats, Integers, RowAccount, name_lines

DAY = 86400
_LONE_GAP = 1000


@dataclass(frozen=True)
class Times:
    """A column of times.

    Attributes:
        ticks: (rows,) the time from any origin; NaN where it cannot be read.
        meaning: How the column was understood.
        tick: The seconds in one tick, or NaN while the unit is not known.
        start: The earliest time, as a date, if the column has dates.
    """

    ticks: Floats
    meaning: str
    tick: float = 1.0
    start: datetime | None = None


def runs_backwards(ticks: Floats) -> bool:
    """Whether most steps go back, as in a log with its newest row first."""
    steps = np.diff(ticks[~np.isnan(ticks)])
    return bool((steps < 0).sum() > (steps > 0).sum())


def order_rows(ticks: Floats, sort: bool, account: RowAccount) -> tuple[Integers, float]:
    """The kept rows, oldest first, and the time of the log's first row.

    That row may itself give no reading: so the columns of one log stay in step.
    """
    rows = np.flatnonzero(account.kept)
    timed = ticks[~np.isnan(ticks)]
    if runs_backwards(ticks[rows]):
        rows, timed = rows[::-1], timed[::-1]
        account.notes.append("order: newest first, so read from the end")
    back = np.flatnonzero(np.diff(ticks[rows]) < 0)
    if not len(back):
        return rows, min(timed[0], ticks[rows[0]])
    lines = name_lines(np.sort(account.lines[np.maximum(rows[back], rows[back + 1])]))
    if not sort:
        raise InputError(
            f"time runs backwards at {lines}. If the clock restarted, or the log is a typical year "
            "of months from several, space the rows evenly with `interval`; if the clock changed "
            "for daylight saving, set `timezone`; if the log holds several devices, choose one "
            "with `where`; if the rows are only out of order, set `sort: true`."
        )
    account.notes.append(f"order: sorted, since time ran backwards at {lines}")
    return rows[np.argsort(ticks[rows], kind="stable")], timed.min()


def warn_of_odd_steps(seconds: Floats, lines: Integers, account: RowAccount) -> None:
    """Point out many readings at one time, and one gap that makes up nearly the whole log."""
    steps = np.diff(seconds, prepend=0)
    repeated = np.flatnonzero(steps[1:] == 0) + 1
    if 4 * len(repeated) >= len(seconds):
        account.warnings.append(
            f"the time is that of the reading before at {name_lines(lines[repeated])}; choose one "
            "device with `where`, a finer `time_column`, or even spacing with `interval`"
        )
    moving = steps[steps > 0]
    if len(moving) > 2 and moving.max() > max(0.9 * seconds[-1], _LONE_GAP * np.median(moving)):
        account.warnings.append(
            f"one gap of {moving.max():,.15g} s, before line {lines[steps.argmax()]}, is nearly "
            "the whole log; if the clock was wrong, remove those rows or use `interval`"
        )
