"""From a file, whatever its name, to readings."""

import math
import os
import re
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.body import Body
from scenarios.logs.cells import cell_at, filled_width
from scenarios.logs.columns import (
    RowFilter,
    check_one_device,
    find_column,
    is_device_name,
    only_value_column,
)
from scenarios.logs.delimited import DelimitedFile
from scenarios.logs.header import TableLayout, find_layout
from scenarios.logs.numbers import DecimalHints, proven_marks, read_values, starts_far_out
from scenarios.logs.options import LogOptions, as_tuple
from scenarios.logs.row_account import Floats, Integers, RowAccount, quote
from scenarios.logs.sources import (
    MAX_FILE_BYTES,
    SAMPLE_ROWS,
    Source,
    TextFile,
    take_sample,
    unpacked,
)
from scenarios.logs.time_columns import find_time_columns
from scenarios.logs.time_values import read_times
from scenarios.logs.workbook import Workbook

_MOST_DEVICE_COLUMNS = 4


@dataclass(frozen=True, eq=False)
class SensorLog:
    """The readings of one sensor, oldest first.

    Attributes:
        times: (readings,) seconds from the log's first row, never decreasing.
        values: (readings,) finite values.
        rows: The rows below the header: the readings and the skipped rows together.
        skipped: How many rows gave no reading, by cause.
        warnings: What was read as it stands but deserves a look.
        notes: How the file was understood, as lines of text.
        start: The date and time of the first row, if the log has dates.
    """

    times: Floats
    values: Floats
    rows: int
    skipped: Mapping[str, int]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    start: datetime | None = None

    def describe(self) -> list[str]:
        """Say in plain lines how the log was understood. The warnings are not among them."""
        causes = ", ".join(f"{count:,} {cause}" for cause, count in self.skipped.items())
        return [
            *self.notes,
            f"rows: {self.rows:,}, giving {len(self.values):,} readings",
            f"skipped: {causes or 'none'}",
            f"span: {self.times[-1]:,.15g} s",
            f"range: {self.values.min():.15g} to {self.values.max():.15g}"
            f" (first {self.values[0]:.15g}, last {self.values[-1]:.15g})",
        ]


def read_log(path: Path, options: LogOptions, *, interval: float | None = None) -> SensorLog:
    """Read one column of a delimited text file, which gzip may have packed, or an xlsx workbook.

    Args:
        path: The log.
        options: Which column to read, and whatever the file itself leaves open.
        interval: The seconds between rows. If it is given, no time column is read.

    Raises:
        InputError: The file cannot be read, or can be read in more than one way.
    """
    try:
        if interval is not None and not 0 < interval < math.inf:
            raise InputError(f"`interval` must be a positive time, not {interval}.")
        # Absurd numbers overflow quietly, and are then refused by the checks on their results.
        with open_source(path, options) as source, np.errstate(over="ignore", invalid="ignore"):
            return _read(source, options, interval)
    except InputError as error:
        problem = str(error)
    except OSError as error:
        problem = f"cannot be read: {error.strerror or error}. Check `file`."
    except MemoryError:
        problem = "does not fit in the memory that is free. Split or thin the log."
    raise InputError(f"{path}: {problem}")


def _read(source: Source, options: LogOptions, interval: float | None) -> SensorLog:
    account = RowAccount()
    layout = _layout(source, options)
    where = RowFilter(layout, options)
    chosen = [] if options.column is None else [find_column(layout, options.column, "column")]
    wanted_rows = replace(layout, body=list(filter(where.accepts, layout.body)) or layout.body)
    taken = chosen + where.columns
    clock = [] if interval else find_time_columns(wanted_rows, options, taken, account)
    column = chosen[0] if chosen else only_value_column(layout, clock + where.columns)
    free = [c for c in range(layout.width) if c not in (column, *clock, *where.columns)]
    devices = [c for c in free if is_device_name(layout.name(c))][:_MOST_DEVICE_COLUMNS]

    wanted = list(dict.fromkeys([column, *clock, *devices]))
    cells = Body(source, layout, wanted, where, account).read()
    header = f"line {layout.header[0]}" if layout.header else "none"
    account.notes += [source.describe(), f"header: {header}; data from line {layout.first_line}"]
    if where.columns:
        account.notes.append(f"filter: {where.describe()}")
    _check_layout(layout, column, source.delimiter, options, account)

    marks = proven_marks(cell for row in layout.body for cell in row)
    hints = DecimalHints(options.decimal, marks, source.delimiter)
    values = read_values(
        cells[column], layout.label(column), as_tuple(options.missing), hints, account
    )
    check_one_device(wanted_rows, column, free, {c: cells[c] for c in devices}, account)
    if interval:
        rows, times, start = *_space_evenly(interval, account), None
    else:
        columns = {c: cells[c] for c in clock}
        rows, times, start = read_times(columns, layout, options, hints, account)

    values = values[rows]
    times.flags.writeable = values.flags.writeable = False
    return SensorLog(
        times,
        values,
        rows=len(rows) + account.skipped.total(),
        skipped=dict(account.skipped),
        warnings=tuple(account.warnings),
        notes=tuple(account.notes),
        start=start,
    )


def _layout(source: Source, options: LogOptions) -> TableLayout:
    sample = take_sample(source.rows(), options.header)
    if not sample and not options.header:
        raise InputError("is empty. Check `file`.")
    layout = find_layout(sample, options, spaced=source.delimiter == " ")
    if layout is None:
        raise InputError(
            f"has no row of numbers among its first {SAMPLE_ROWS}. If there is data, check "
            "`header`, `delimiter` and `encoding`."
        )
    return layout


def _space_evenly(interval: float, account: RowAccount) -> tuple[Integers, Floats]:
    """A row without a value keeps its place in time."""
    rows = np.flatnonzero(account.kept)
    account.notes.append(f"time: one row every {interval:.15g} s, in the order of the file")
    return rows, rows * np.float64(interval)


def _check_layout(
    layout: TableLayout, column: int, delimiter: str, options: LogOptions, account: RowAccount
) -> None:
    """Refuse or warn where the values of `column` may not be the ones that the user means."""
    if not layout.aligned:
        account.warnings.append(
            f"the names at {layout.names_origin()} do not line up with the rows; check that "
            f"column {column + 1} is the one meant, and that no decimal comma was taken for the "
            "`delimiter`"
        )
    elif delimiter and filled_width(layout.names) > max(map(len, layout.body)):
        account.warnings.append(
            f"{layout.names_origin()} has more names than the rows have cells, so they were "
            f"matched from the left; check that column {layout.label(column)} is the one meant"
        )
    if layout.header:
        return
    lines = [",".join(row) for row in layout.body]
    guessed = delimiter == "," and not (options.delimiter or options.decimal)
    if guessed and column == 0 and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines):
        raise InputError(
            f"rows such as {quote(max(lines, key=len))} may hold one number or two. Set "
            '`decimal: ","` or `delimiter: comma`.'
        )
    counts_columns = lines[0] == ",".join(map(str, range(layout.width)))
    odd = [c for c in layout.kinds if starts_far_out([cell_at(row, c) for row in layout.body])]
    if counts_columns and (layout.width > 2 or "." in "".join(lines)):
        doubt = "may number the columns, as pandas does"
    elif column in odd or 2 * len(odd) > len(layout.kinds):
        doubt = "lies far outside the rest, and may be a header of numbers"
    else:
        return
    if options.header is None:
        account.warnings.append(
            f"line {layout.first_line} was read as data, but {doubt}; set `header` to "
            f"{layout.first_line} or to false"
        )


_UNREAD_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an xls or a password-protected workbook. Save it as plain xlsx or CSV",
    rb"\x1f\x8b": "packed with gzip twice. Unpack it first",
    rb"(?s).{257}ustar[\0 ]": "a tar archive. Unpack it, and set `file` to the log inside",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file that it stands for",
}


@contextmanager
def open_source(path: Path, options: LogOptions) -> Iterator[Source]:
    """The file's table, for as long as the context lasts."""
    if "\0" in os.fspath(path):
        raise InputError("is not a file name. Check `file`.")
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a folder, pipe or device. Set `file` to a regular file.")
    if status.st_size > MAX_FILE_BYTES:
        raise InputError(f"is larger than {MAX_FILE_BYTES:,} bytes. Split or thin the log.")
    with path.open("rb", buffering=0) as file:
        is_workbook = file.read(4) == b"PK\x03\x04"
        with unpacked(file) as stream:
            head = stream.read(512)
        for magic, what in _UNREAD_FORMATS.items():
            if re.match(magic, head):
                raise InputError(f"is {what}.")
        if is_workbook:
            yield Workbook(file, options)
        elif options.sheet is not None:
            raise InputError("is text, not an xlsx workbook. Remove `sheet`.")
        else:
            yield DelimitedFile(TextFile(file, options.encoding), options)
