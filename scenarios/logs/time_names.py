"""What a column's name says about time."""

import re

from scenarios.logs.cells import words
from scenarios.logs.options import TimeUnit

_SPELLINGS: dict[TimeUnit, str] = {
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "us": "us μs usec micros microsecond microseconds",
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "s": "s sec secs second seconds sek sekunden",
    "min": "min mins minute minutes minuten",
    "h": "h hr hrs hour hours stunden",
    "d": "d day days tage",
}
_UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_DATE = re.compile(r"date|datetime|yyyymmdd|datum|fecha|data|日期|日付|дата")
_TIME = re.compile(
    r"(?:date|unix|up|run|epoch)?time(?:stamp)?|ts|epoch|unix|elapsed|date|datum|zeit(?:stempel)?"
    r"|uhrzeit|temps|heure|tiempo|fecha|hora|tijd|时间|時間|время"
)
_QUALIFIER = re.compile(r"t|since|from|start|boot|relative|rel|utc|gmt|local|stamp|sample|in|of")
_CALENDAR = ("year|yr|yy|yyyy", "month|mo|mm", "day|dy|dd")
_CLOCK = ("hours?|hr|hh", "minutes?|min|mn|mm", "seconds?|sec|ss")
# As likely to be a temperature, a humidity, a depth, a speed or a minimum.
_SYMBOL = re.compile(r"T|[hHdDsS]|(?:[tT][_ ]?)?[mM]in")


def is_time_name(name: str) -> bool:
    """Whether any word of the name means time."""
    return any(map(_TIME.fullmatch, words(name)))


def is_date_name(name: str) -> bool:
    """Whether any word of the name means date."""
    return any(map(_DATE.fullmatch, words(name)))


def names_only_time(name: str) -> bool:
    """Whether the name is like `t_ms` or `Time (s)`, and unlike `Response time` or `T (degC)`."""
    if _SYMBOL.fullmatch(name.rstrip(" ([%°])")):
        return False
    parts = words(name)
    head = words(re.split(r"[(\[]", name)[0])
    if any(map(_TIME.fullmatch, head)):
        parts = head
    return bool(parts) and all(
        _TIME.fullmatch(word) or _QUALIFIER.fullmatch(word) or word in _UNITS for word in parts
    )


def unit_in(name: str) -> TimeUnit | None:
    """The one unit of time in a name, unless a factor goes with it.

    >>> unit_in("Elapsed [ms]"), unit_in("Time (0.1 s)")
    ('ms', None)
    """
    name = re.sub(r"(?i)since.*", "", name)
    units = {_UNITS[word] for word in words(name) if word in _UNITS}
    return units.pop() if len(units) == 1 and not re.search(r"\d", name) else None


def calendar_columns(names: list[str]) -> list[int]:
    """The columns of year, month, day and, as far as they go, hour, minute and second."""
    found = _parts(names, _CALENDAR + _CLOCK)
    return found if len(found) >= len(_CALENDAR) else []


def clock_columns(names: list[str]) -> list[int]:
    """The columns of hour, minute and second, as far as they go and stand side by side."""
    found = _parts(names, _CLOCK)
    return [column for place, column in enumerate(found) if column == found[0] + place]


def _parts(names: list[str], patterns: tuple[str, ...]) -> list[int]:
    names = [name.lower() for name in names]
    if "max" in names:
        names = ["minimum" if name == "min" else name for name in names]
    found: list[int] = []
    for pattern in patterns:
        fits = [c for c, name in enumerate(names) if re.fullmatch(pattern, name)]
        if not (free := [column for column in fits if column not in found]):
            break
        found.append(free[0])
    return found
