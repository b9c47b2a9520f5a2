"""Read a sheet of an xlsx workbook as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any, BinaryIO

from scenarios.errors import InputError
from scenarios.logs.cells import Form, fold, parse_number
from scenarios.logs.header import find_layout, mentions
from scenarios.logs.options import LogOptions
from scenarios.logs.row_account import quote, quote_some
from scenarios.logs.sources import MAX_FILE_BYTES, Row, take_sample

MAX_SHEET_ROWS = 2**20
MAX_SHEET_CELLS = 50_000_000
MAX_ROW_TAGS = 500_000
MAX_EXPANSION = 100
SMALL_PART_BYTES = 2**24
MAX_STRINGS_BYTES = 2**27


class Workbook:
    """One sheet, with numbers as they are stored, not as they are shown, and dates in ISO 8601."""

    delimiter = ""
    unfinished_line: int | None = None

    def __init__(self, file: BinaryIO, options: LogOptions) -> None:
        import openpyxl

        self._mark = options.decimal or "."
        with _reading_workbook():
            with zipfile.ZipFile(file) as archive:
                _check_expansion(archive, packed=file.seek(0, io.SEEK_END))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            self._sheet = self._choose(book.worksheets, options)

    def describe(self) -> str:
        """The sheet's name."""
        return f"workbook: sheet {quote(self._sheet.title)}"

    def rows(self) -> Iterator[Row]:
        """Every row, with its cells stripped of spaces."""
        return self._rows(self._sheet)

    def _rows(self, sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # Some writers state a size that leaves rows out.
        rows = enumerate(sheet.iter_rows(values_only=True), 1)
        size = 0
        while True:
            with _reading_workbook():
                line, row = next(rows, (0, ()))
                cells = [self._text(value) for value in row]
            size += len(cells)
            if line > MAX_SHEET_ROWS or size > MAX_SHEET_CELLS:
                raise InputError(
                    f"has a sheet of more than {MAX_SHEET_ROWS:,} rows or {MAX_SHEET_CELLS:,} "
                    "cells. Save it as CSV."
                )
            if not line:
                return
            yield line, cells

    def _text(self, value: object) -> str:
        if isinstance(value, float):
            text = repr(value)
            # A further zero keeps a stored 1.234 from ever being taken for 1234.
            text += "0" * (parse_number(text)[1] is Form.OPEN_POINT)
            return text.replace(".", self._mark)
        if isinstance(value, datetime | date | time):
            return value.isoformat()
        if isinstance(value, timedelta):
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        return "" if value is None else str(value).strip()

    def _choose(self, sheets: list[Any], options: LogOptions) -> Any:
        """The sheet asked for, or else the only visible one with a table that has the column."""
        if options.sheet is not None:
            found = [s for s in sheets if fold(s.title) == fold(str(options.sheet))]
            if isinstance(options.sheet, int):
                found = sheets[options.sheet - 1 : options.sheet] or found
            problem = f"has no sheet {options.sheet!r}"
        else:
            tables = [
                (sheet, layout)
                for sheet in sheets
                if sheet.sheet_state == "visible"
                and (layout := find_layout(take_sample(self._rows(sheet), options.header), options))
            ]
            found = [sheet for sheet, layout in tables if mentions(layout.names, options.column)]
            found = found or [sheet for sheet, _ in tables] or sheets[:1]
            problem = "has several sheets that could hold the log"
        if len(found) != 1:
            titles = quote_some(sheet.title for sheet in sheets)
            raise InputError(f"{problem}. Set `sheet` to one of {titles}.")
        return found[0]


@contextmanager
def _reading_workbook() -> Iterator[None]:
    """Silence openpyxl's remarks on styles, and report the many errors of a damaged file as one."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"is a zip archive but not a sound xlsx workbook ({quote(str(error))}). Unpack it, or "
            "save it again as xlsx or CSV."
        ) from None


def _check_expansion(archive: zipfile.ZipFile, packed: int) -> None:
    """Judge by the declared sizes, beyond which `zipfile` never unpacks."""
    parts = archive.infolist()
    total = sum(part.file_size for part in parts)
    if total > min(MAX_FILE_BYTES, max(SMALL_PART_BYTES, MAX_EXPANSION * packed)):
        raise InputError(
            f"unpacks to {total:,} bytes, more than {MAX_FILE_BYTES:,} or {MAX_EXPANSION} times "
            "its size. Save the sheet as CSV."
        )
    for part in parts:
        if re.search(r"worksheets/[^/]*$", part.filename):
            _check_rows(archive, part)
            continue
        # These are never opened; the rest is held in memory whole.
        if re.search(r"media/|charts/|pivotCache/|calcChain", part.filename):
            continue
        limit = MAX_STRINGS_BYTES if "sharedStrings" in part.filename else SMALL_PART_BYTES
        if part.file_size > limit:
            raise InputError(
                f"has a part, {quote(part.filename)}, that unpacks to more than {limit:,} bytes. "
                "Save the sheet as CSV."
            )


def _check_rows(archive: zipfile.ZipFile, sheet: zipfile.ZipInfo) -> None:
    """A sheet is streamed by rows, and each row takes a hundred times its size in memory."""
    tags = 0
    with archive.open(sheet) as stream:
        while block := stream.read(2**16):
            _, row_end, rest = block.rpartition(b"row>")
            tags = (0 if row_end else tags) + rest.count(b"<")
            if tags > MAX_ROW_TAGS:
                raise InputError(
                    f"has more than {MAX_ROW_TAGS:,} XML tags in one row of a sheet, or around "
                    "the rows. Save the sheet as CSV."
                )
