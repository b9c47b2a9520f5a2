"""The written forms of a date and a time of day."""

import re

_MONTH_NAMES = (
    "january januar janvier enero janv ene", "february februar février febrero févr",
    "march märz mars marzo mär mrz", "april avril abril avr abr", "may mai mayo",
    "june juni juin junio", "july juli juillet julio juil", "august août agosto ago",
    "september septembre septiembre sept", "october oktober octobre octubre okt",
    "november novembre noviembre", "december dezember décembre diciembre dez déc dic",
)  # fmt: skip
MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}

_MONTH = f"(?:{'|'.join(sorted(MONTHS, key=len, reverse=True))})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DATE = (
    r"\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?[.日]?"
    r"|\d\d?(?:/\d\d?/|-\d\d?-|\. ?\d\d?\. ?)(?:\d{4}|\d\d)"
    rf"|\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*{_MONTH}[-/., ]*(?:\d{{4}}|\d\d?)"
    rf"|{_MONTH}[-/. ]*\d\d?(?:st|nd|rd|th)?[-/, ]+(?:\d{{4}}|\d\d)"
)
_ZONE = r"(?:(?:utc|gmt) ?)?[-+]\d\d?(?::?\d\d)?|(?![ap]m)[a-z]{1,5}"
_TAIL = rf"(?: ?(?P<half>[ap])\.? ?m\.?)?(?: ?(?P<zone>{_ZONE})(?: [a-z]{{3,5}}| \(.*\)|\[.*\])?)?"
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.h-](?P<minute>\d\d?)(?:[:.-](?P<second>\d\d?)"
    r"(?:[.,](?P<fraction>\d+)|:(?P<millis>\d{3}))?)?|(?= ?[ap]\.? ?m))"
)
# A colon needs a whole time after it, or the 10 of "Mar 13 10:00:00" would be a year.
_GAP = r"[T_]|:(?=\d\d:\d\d:\d\d)|,? +(?:at |- )?|[,-]"

STAMP = re.compile(rf"{_WEEKDAY}(?P<date>{_DATE})(?:(?:{_GAP}){_CLOCK}{_TAIL})?", re.IGNORECASE)
"""A date, with or without a time of day."""

CLOCK = re.compile(_CLOCK + _TAIL, re.IGNORECASE)
"""A time of day."""

DURATION = re.compile(r"(?:(\d{1,6}) days?,? )?(?:(\d{1,7}):)?(\d{1,7}):(\d\d?)(?:[.,](\d+))?")
"""Time elapsed, such as 26:03:10 or 03:10.5."""

COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])"
    r"(?:[T_ -]?([01]\d|2[0-4])(?::?([0-5]\d)(?::?([0-5]\d(?:\.\d+)?))?)?(Z|[-+]\d\d:?\d\d)?)?"
)
"""A date without separators, such as 20240301 or 20240301T101500Z."""

_CTIME = re.compile(
    rf"{_WEEKDAY}({_MONTH} +\d\d?) (\d[\d:.]+(?: [ap]m)?(?: \S+)??) (\d{{4}})", re.IGNORECASE
)
_HALVES = {"上午": "AM", "下午": "PM", "午前": "AM", "午後": "PM", "오전": "AM", "오후": "PM"}
_LEADING_HALF = re.compile(rf"({'|'.join(_HALVES)}) ?([\d:.]+)")


def match_stamp(cell: str) -> re.Match[str] | None:
    """Match `STAMP`, after putting the rarer forms into its terms."""
    if match := STAMP.fullmatch(cell):
        return match
    cell = tidy_time(cell)
    if compact := COMPACT.fullmatch(cell):
        year, month, day, hour, minute, second, zone = compact.groups()
        cell = f"{year}-{month}-{day} {hour or 0}:{minute or 0}:{second or 0}{zone or ''}"
    elif ctime := _CTIME.fullmatch(cell):
        cell = f"{ctime[1]} {ctime[3]} {ctime[2]}"
    return STAMP.fullmatch(cell)


def tidy_time(cell: str) -> str:
    """A date or time without brackets or odd spaces, and with AM or PM at its end."""
    cell = " ".join(cell.strip("[]'").split())
    return _LEADING_HALF.sub(lambda match: f"{match[2]} {_HALVES[match[1]]}", cell)


def is_clock(cell: str) -> bool:
    """Whether a cell is a time without a date, and cannot be a number."""
    if ":" not in cell and cell.count(".") < 2 and "h" not in cell:
        return False
    return bool(CLOCK.fullmatch(tidy_time(cell)) or DURATION.fullmatch(cell))


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date, a time or both, and cannot be a number."""
    return not cell.replace(".", "", 1).isdigit() and bool(match_stamp(cell) or is_clock(cell))
