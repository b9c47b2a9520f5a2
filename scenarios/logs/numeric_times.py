"""Read times that are plain numbers: elapsed, since 1970, or a spreadsheet's serial days."""

import numpy as np

from scenarios.logs.dates import moment
from scenarios.logs.numbers import Numbers
from scenarios.logs.options import TimeUnit
from scenarios.logs.row_account import Floats, RowAccount
from scenarios.logs.time_names import is_date_name, unit_in
from scenarios.logs.time_order import Times

_SECONDS: dict[TimeUnit, float] = {
    "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600, "d": 86400,
}  # fmt: skip
_EPOCH_RANGE = (6.3e8, 2.4e9)  # 1990 to 2045
_USUAL_RANGE = (1.26e9, 2.05e9)  # 2010 to 2034
_FIVE_YEARS = 1.6e8
_SERIAL_1970 = 25569


def read_counted(
    numbers: Numbers, name: str, declared: TimeUnit | None, account: RowAccount
) -> Times:
    """The unit is the declared one, or that in the cells, in the name, or shown by the size."""
    ticks = numbers.values
    known = ticks[~np.isnan(ticks)]
    if not len(known):
        return Times(ticks, "numbers")
    stated = declared or unit_in(numbers.unit) or unit_in(name)
    unit = stated or epoch_unit(known)
    serial = _is_recent((known - _SERIAL_1970) * _SECONDS["d"])
    if serial and (unit == "d" or (unit is None and is_date_name(name))):
        # Spreadsheets keep time to the millisecond; further digits are rounding.
        seconds = (ticks - _SERIAL_1970) * _SECONDS["d"]
        start = moment(round(np.nanmin(seconds), 3))
        return Times(np.round(seconds * 1000), "spreadsheet serial days", 1e-3, start)
    if unit is None:
        return Times(ticks, "numbers", np.nan)
    tick = _SECONDS[unit]
    if unit == epoch_unit(known):
        if not stated and not _is_usual(known * tick):
            # Ten to forty minutes of microseconds since boot have the same size.
            account.warnings.append(
                f"times such as {known[0]:.15g} were read as {unit} since 1970; "
                "`time_unit` settles it"
            )
        micros = np.round((ticks - known.min()) * (tick * 1e6))
        return Times(micros, f"{unit} since 1970", 1e-6, moment(known.min() * tick))
    return Times(ticks, f"elapsed {unit}", tick)


def epoch_unit(ticks: Floats) -> TimeUnit | None:
    """The unit in which these numbers are recent times since 1970, if there is one."""
    units: tuple[TimeUnit, ...] = ("s", "ms", "us", "ns")
    return next((unit for unit in units if _is_recent(ticks * _SECONDS[unit])), None)


def _is_usual(seconds: Floats) -> bool:
    first, last = seconds.min(), seconds.max()
    return bool(_USUAL_RANGE[0] < first and last < min(_USUAL_RANGE[1], first + _FIVE_YEARS))


def _is_recent(seconds: Floats) -> bool:
    """Whether most lie in the range: a clock may be wrong until it is first set."""
    return bool(np.mean((_EPOCH_RANGE[0] < seconds) & (seconds < _EPOCH_RANGE[1])) > 0.9)
