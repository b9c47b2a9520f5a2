"""The keys that say how to read a log."""

import io
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, StrictBool, StrictInt, StrictStr, field_validator

from scenarios.section import Section

Position = Annotated[StrictInt, Field(ge=1)]
ColumnKey = Position | StrictStr
Cell = StrictBool | StrictInt | float | StrictStr
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]
DateOrder = Literal["dmy", "mdy", "ymd"]

_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


def as_tuple(given: Cell | tuple[Cell, ...]) -> tuple[Cell, ...]:
    """The values of a key that takes one value or a list."""
    return given if isinstance(given, tuple) else (given,)


class LogOptions(Section):
    """How to read a log. Whatever is left out is told from the file, or asked for."""

    column: ColumnKey | None = None
    """The column of values: a name, a unique part of one, or a position counted from 1."""

    time_column: ColumnKey | tuple[ColumnKey, ...] | None = None
    """The column of times, or a list: date and time, or year, month, day, hour and so on."""

    time_unit: TimeUnit | None = None
    """The unit of times that are plain numbers; spreadsheet serial dates are in `d`."""

    date_order: DateOrder | None = None
    """The order of day, month and year in dates such as 01/02/03."""

    time_format: str | None = None
    """A `strptime` pattern, such as `%Y-%j %H%M`, for times in an unusual form."""

    timezone: str | None = None
    """The zone of times that state none, such as `Europe/Berlin`, to undo daylight saving."""

    sort: bool = False
    """Put the rows in order of time instead of refusing a log whose time runs backwards."""

    missing: Cell | tuple[Cell, ...] = ()
    """A number or text that marks a missing value, or a list of them."""

    where: dict[ColumnKey, Cell | tuple[Cell, ...]] = Field(default_factory=dict)
    """Read only the rows that hold a value, or one of a list, in a column: `{device: A}`."""

    sheet: ColumnKey | None = None
    """The sheet of an xlsx workbook: a name, or a position counted from 1."""

    encoding: str | None = None
    """The text encoding, such as `cp1251` or `shift_jis`."""

    delimiter: str | None = None
    """The character between cells, or `comma`, `semicolon`, `tab` or `space`."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark; the other of the two then separates thousands."""

    header: StrictBool | Annotated[StrictInt, Field(ge=0)] | None = None
    """The line that holds the column names, counted from 1, or `false` if there is none."""

    @field_validator("time_unit", mode="before")
    @classmethod
    def _spell_micro(cls, unit: object) -> object:
        return "us" if unit in ("µs", "μs") else unit

    @field_validator("time_column")
    @classmethod
    def _check_length(cls, columns: object) -> object:
        if isinstance(columns, tuple) and not 1 <= len(columns) <= 6:
            raise ValueError("give one to six columns")
        return columns

    @field_validator("timezone")
    @classmethod
    def _check_zone(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a zone such as Europe/Berlin or UTC") from None
        return name

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                io.TextIOWrapper(io.BytesIO(), name).read()
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding such as utf-8 or cp1252") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _spell_delimiter(cls, name: str | None) -> str | None:
        if name is None:
            return None
        delimiter = _DELIMITER_NAMES.get(name.lower(), name)
        if len(delimiter) != 1 or delimiter in '"\r\n\0':
            raise ValueError("give one character, or comma, semicolon, tab or space")
        return delimiter
