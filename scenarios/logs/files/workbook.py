"""Read a sheet of an xlsx workbook as rows of text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any, BinaryIO

from scenarios.errors import InputError
from scenarios.logs.cells import Form, fold, parse_number
from scenarios.logs.files.source import MAX_FILE_BYTES, Row, take_sample
from scenarios.logs.ledger import quote, quote_some
from scenarios.logs.options import LogOptions
from scenarios.logs.table.layout import find_layout, mentions

MAX_SHEET_ROWS = 2**20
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
        with reading_workbook():
            _check_expansion(file)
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
        while True:
            with reading_workbook():
                line, row = next(rows, (0, ()))
                cells = [self._text(value) for value in row]
            if line > MAX_SHEET_ROWS:
                raise InputError(f"has a sheet of more than {MAX_SHEET_ROWS:,} rows. Use CSV.")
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
def reading_workbook() -> Iterator[None]:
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


def _check_expansion(file: BinaryIO) -> None:
    """Judge by the declared sizes, beyond which `zipfile` never unpacks."""
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
    total = sum(part.file_size for part in parts)
    packed = file.seek(0, 2)
    if total > min(MAX_FILE_BYTES, max(SMALL_PART_BYTES, MAX_EXPANSION * packed)):
        raise InputError(
            f"unpacks to {total:,} bytes, more than {MAX_FILE_BYTES:,} or {MAX_EXPANSION} times "
            "its size. Save the sheet as CSV."
        )
    for part in parts:
        # Sheets are streamed and these others are never opened; the rest is held in memory whole.
        if re.search(r"worksheets/[^/]*$|media/|charts/|pivotCache/|calcChain", part.filename):
            continue
        limit = MAX_STRINGS_BYTES if "sharedStrings" in part.filename else SMALL_PART_BYTES
        if part.file_size > limit:
            raise InputError(
                f"has a part, {quote(part.filename)}, that unpacks to more than {limit:,} bytes. "
                "Save the sheet as CSV."
            )
