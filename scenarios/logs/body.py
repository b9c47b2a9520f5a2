"""Gather the wanted columns from the rows below the header."""

import re
from array import array
from collections import Counter, deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.cells import Kind, cell_at, filled_width, fold, kind_of
from scenarios.logs.columns import RowFilter
from scenarios.logs.header import COMMENT, TableLayout
from scenarios.logs.row_account import Cells, RowAccount, name_lines
from scenarios.logs.sources import Row, Source

_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|mean|average|avg|mittelwert|median|min|minimum"
    r"|max|maximum|std|stdev|count)\b.{0,20}"
)
_CHUNK_ROWS = 256  # Rows that live longer keep the garbage collector busy.
_TAIL_ROWS = 30
_FEWEST_PRECEDENTS = 5


class Body:
    """Streams the rows, so that only the wanted cells are ever held, and those compactly."""

    def __init__(
        self,
        source: Source,
        layout: TableLayout,
        columns: list[int],
        where: RowFilter,
        account: RowAccount,
    ) -> None:
        self._source, self._layout, self._where, self._account = source, layout, where, account
        self._columns = columns
        self._lines, self._ragged, self._uneven = array("q"), array("q"), array("q")
        self._tail: deque[Row] = deque(maxlen=_TAIL_ROWS)
        self._header = layout.header[1] if layout.header else []
        self._titles = {
            cell for row in layout.preamble for cell in row if kind_of(cell) is Kind.TEXT
        }

    def read(self) -> dict[int, Cells]:
        """The cells of each wanted column, (rows,), with the same rows entered in the account."""
        chunks: dict[int, list[Cells]] = {column: [] for column in self._columns}
        rows = self._rows()
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            for cells, parts in zip(zip(*chunk, strict=True), chunks.values(), strict=True):
                parts.append(np.array(cells, np.dtypes.StringDType()))
        if not self._lines:
            if self._where.columns:
                raise InputError(f"has no row with {self._where.describe()}. Check `where`.")
            raise InputError("has no rows of data. Check `header`.")

        account = self._account
        account.lines = np.array(self._lines, np.int64)
        account.kept = np.ones(len(self._lines), np.bool_)
        account.skip(np.isin(account.lines, self._footer()), "footer")
        account.skip(
            np.isin(account.lines, self._cut_line()),
            "cut short",
            "the file seems to stop inside this line; if it is whole, end it with a line break",
        )
        width = self._layout.width
        account.skip(
            np.isin(account.lines, self._ragged),
            "ragged",
            f"not {width} cells like the other rows, so the columns cannot be told",
        )
        if len(uneven := account.lines[account.kept & np.isin(account.lines, self._uneven)]):
            account.warnings.append(
                f"read {name_lines(uneven)} from the left, for lack of exactly {width} cells"
            )
        return {column: np.concatenate(chunks.pop(column)) for column in list(chunks)}

    def _rows(self) -> Iterator[list[str]]:
        """The wanted cells of every row of data that passes the filter."""
        layout, columns, titles = self._layout, self._columns, self._titles
        skipped, filtered = self._account.skipped, bool(self._where.columns)
        usual = {length for length, _ in Counter(map(len, layout.body)).most_common(1)}
        for line, row in self._source.rows():
            if line < layout.first_line or not any(row):
                continue
            titled = row[0] in titles or cell_at(row, columns[0]) in titles
            if titled and self._is_header(line, row):
                skipped["repeated header"] += 1
            elif layout.comments and COMMENT.match(row[0]):
                skipped["comment"] += 1
            elif filtered and not self._where.accepts(row):
                skipped["left out by `where`"] += 1
            else:
                self._lines.append(line)
                self._tail.append((line, row))
                if len(row) != layout.width:
                    row = self._even_out(line, row, len(row) in usual)
                yield [row[column] for column in columns]

    def _even_out(self, line: int, row: list[str], is_usual: bool) -> list[str]:
        """The row at its full width, or an empty one if its cells may have shifted."""
        width, last = self._layout.width, max(self._columns)
        if len(row) < width:
            # A capture from a serial port may start in the middle of a line.
            begun_late = line == 1 and not is_usual and bool(self._source.delimiter)
            shifted = begun_late or self._source.delimiter == " "
            doubtful = bool(self._source.delimiter) and len(row) > self._columns[0] and not is_usual
        else:
            # A remark at the end of a row may hold delimiters of its own.
            doubtful = filled_width(row) > width
            remark = width if last == width - 1 else width - 1
            shifted = doubtful and kind_of(row[remark]) is not Kind.TEXT
        if shifted:
            self._ragged.append(line)
            return [""] * width
        if doubtful:
            self._uneven.append(line)
        return row + [""] * (last + 1 - len(row))

    def _is_header(self, line: int, row: list[str]) -> bool:
        if row in self._layout.preamble:
            return True
        shared = set(row) & set(self._header) & self._titles
        if len(shared) < 2 and not (shared and all(kind_of(cell) is Kind.TEXT for cell in row[:2])):
            return False
        if any(kind_of(cell) in (Kind.NUMBER, Kind.STAMP) for cell in row):
            return False
        if any(fold(cell_at(row, c)) != fold(cell_at(self._header, c)) for c in self._columns):
            raise InputError(
                f"line {line} starts a table with other columns. Split the file there, or set "
                f"`header: {line}` to read only the later table."
            )
        return True

    def _footer(self) -> list[int]:
        """The last lines, where they are labelled as totals or the like and the first are not."""
        body = self._layout.body
        ordinary = {cell for row in body[: (len(body) + 1) // 2] for cell in row}
        lines = []
        for line, row in reversed(self._tail):
            label = next(cell for cell in row if cell)
            if label not in ordinary and _SUMMARY.fullmatch(fold(label)):
                lines.append(line)
            elif any(kind_of(cell) is Kind.NUMBER for cell in row):
                break
        return lines

    def _cut_line(self) -> list[int]:
        """The last line, if it has no line end and stops early in a wanted cell."""
        *earlier, (line, row) = self._tail
        last = len(row) - 1
        if line != self._source.unfinished_line or last > max(self._columns) or not earlier:
            return []
        if all(len(row) < len(other) for _, other in earlier):
            return [line]
        lengths = [len(cell) for _, other in earlier if (cell := cell_at(other, last))]
        return (
            [line]
            if len(lengths) >= _FEWEST_PRECEDENTS and 0 < len(row[last]) < min(lengths)
            else []
        )
