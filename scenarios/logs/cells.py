"""What a single cell holds: a number, a date, a time of day or text."""

import math
import re
import unicodedata
from enum import Enum, IntEnum
from functools import lru_cache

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


class Form(IntEnum):
    """How a number is written, which tells the decimal mark or leaves it open."""

    BLANK = 0
    TEXT = 1
    WHOLE = 2  # 1234
    POINT = 3  # 12.5 or 1,234,567
    COMMA = 4  # 12,5 or 1.234.567
    OPEN_POINT = 5  # 1.234
    OPEN_COMMA = 6  # 1,234


class Kind(Enum):
    """What a cell holds, as far as the shape of a table depends on it."""

    BLANK = 0
    TEXT = 1
    NUMBER = 2
    STAMP = 3


_FORMS = {".": (Form.POINT, Form.OPEN_POINT), ",": (Form.COMMA, Form.OPEN_COMMA)}
_BLANKS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "-", "--", "---"))
_DASHES = str.maketrans("−–—‐‑", "-----")
_PLAIN = re.compile(r"-?[0-9]+(?:([.,])[0-9]+)?")
_OPEN = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_DRESSED = re.compile(
    r"(?P<label>[^\W\d][\w ]*[:=] *)?(?P<sign>[-+]?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,'’ ]*\d)?\.?)(?P<exponent>[eE][-+]?\d+)?"
    r" ?(?P<unit>(?![eE]$)(?:deg |° )?(?:[^\W\d_]|[°%‰*\ufffd]){1,12}(?:/[^\W\d_]{1,4}[23]?)*)?"
)
_GROUPED = {
    form: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+)(?:[{mark}](\d*))?")
    for form, mark, group in ((Form.POINT, ".", ","), (Form.COMMA, ",", "."))
}
_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_LONGEST_VALUE = 100


def parse_number(cell: str) -> tuple[float, Form, str]:
    """The value, form and unit of a cell. The mark in an open form is taken as decimal.

    >>> parse_number("−1.234,5 hPa")
    (-1234.5, <Form.COMMA: 4>, 'hPa')
    """
    if len(cell) > _LONGEST_VALUE:
        return math.nan, Form.TEXT, ""
    return _parse_short(cell)


@lru_cache(maxsize=2**14)  # A sensor's values repeat.
def _parse_short(cell: str) -> tuple[float, Form, str]:
    if not (plain := _PLAIN.fullmatch(cell)):
        return _parse_dressed(cell)
    if not plain[1]:
        return float(cell), Form.WHOLE, ""
    sure, doubtful = _FORMS[plain[1]]
    return float(cell.replace(",", ".")), doubtful if _OPEN.fullmatch(cell) else sure, ""


def _parse_dressed(cell: str) -> tuple[float, Form, str]:
    text = unicodedata.normalize("NFKC", cell).translate(_DASHES).strip().strip("'")
    if text.lower() in _BLANKS or text.lower() == "-nan":
        return math.nan, Form.BLANK, ""
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2]).strip()
    if match := _DRESSED.fullmatch(text):
        label, sign, digits, exponent, unit = match.groups("")
        for form, pattern in _GROUPED.items():
            if _OPEN.fullmatch(digits) and not exponent:
                value, form, _ = parse_number(sign.strip("+") + _ascii(digits))
            elif parts := pattern.fullmatch(digits):
                whole = re.sub(r"\D", "", parts[1])
                value = float(f"{sign}0{whole}.{parts[2] or 0}{exponent}")
                if "." not in digits and "," not in digits:
                    form = Form.WHOLE
                elif exponent and _OPEN.fullmatch(digits) and parts[2] is None:
                    continue  # The comma of 1,234E+05 is decimal.
            else:
                continue
            if math.isfinite(value):
                return value, form, label.strip() + unit
    return math.nan, Form.TEXT, ""


def _ascii(digits: str) -> str:
    return "".join(str(unicodedata.decimal(char, char)) for char in digits)


@lru_cache(maxsize=4096)
def _kind(cell: str) -> Kind:
    if is_stamp(cell):
        return Kind.STAMP
    form = parse_number(cell)[1]
    return {Form.BLANK: Kind.BLANK, Form.TEXT: Kind.TEXT}.get(form, Kind.NUMBER)


def kind_of(cell: str) -> Kind:
    """Tell a number, a date or time, and other text apart."""
    if is_empty(cell):
        return Kind.BLANK
    return Kind.TEXT if len(cell) > _LONGEST_VALUE else _kind(cell.strip())


def is_empty(cell: str) -> bool:
    """Whether a cell holds nothing but spaces and stray separators."""
    return not cell.strip(" \t\xa0,;")


def fold(text: str) -> str:
    """Text without its differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(name: str) -> list[str]:
    """The words of a column's name.

    >>> words("elapsedTime_ms (UTC)")
    ['elapsed', 'time', 'ms', 'utc']
    """
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)))


def cell_at(row: list[str], column: int) -> str:
    """A cell of a row that may be too short to have it."""
    return row[column] if column < len(row) else ""


def filled_width(row: list[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return next((n for n in range(len(row), 0, -1) if not is_empty(row[n - 1])), 0)
