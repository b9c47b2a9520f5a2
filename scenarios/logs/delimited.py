"""Split lines of text into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from scenarios.errors import InputError
from scenarios.logs.cells import Kind, is_stamp, kind_of
from scenarios.logs.header import find_layout
from scenarios.logs.options import LogOptions
from scenarios.logs.sources import MAX_COLUMNS, MAX_ROW_CHARACTERS, Row, TextFile, take_sample

_ONE_COLUMN = "\0"  # No decoded line holds it.
# In order of preference: a comma or a space is often part of a cell, a tab hardly ever.
_NAMES = {
    "\t": "tab",
    ";": "semicolon",
    "|": "bar",
    ",": "comma",
    _ONE_COLUMN: "none",
    " ": "space",
}
_DECLARATION = re.compile(r'"?sep=([^"\n])"?[,;\t]*\s*', re.IGNORECASE)
_STRUCTURED = re.compile(r'\s*(?:\[?\s*\{\s*(?:"|$)|\[\s*$|<[?!]|<html|<table)', re.IGNORECASE)
# What a terminal puts before each line: the Arduino serial monitor's time, or Tera Term's.
_PREFIX = re.compile(r"([\d:.]{8,15}) -> ?|\[([^\]]{5,40})\] ?(?![,;\t])")
_QUOTED_LINE = re.compile(r'"((?:[^"]|"")*)"\s*')
_LINES_JUDGED = 20
_UNSPLIT = re.compile(r".*\d\s*[,;|\t ]\s*-?\d.*")


class DelimitedFile:
    """A table in a text file. Spaces as the delimiter stand for any run of spaces and tabs."""

    def __init__(self, text: TextFile, options: LogOptions) -> None:
        self._text = text
        self.unfinished_line: int | None = None
        head = [line for line in islice(text.lines(), _LINES_JUDGED) if line.strip()]
        first = "".join(islice(text.lines(), 1))[:100]
        self._prefixed = 2 * sum(bool(_split_prefix(line)[0]) for line in head) > len(head)
        self._wrapped = all(map(_QUOTED_LINE.fullmatch, head)) and any(
            kind_of(line.strip('"\n')) is Kind.TEXT for line in head[-1:]
        )
        if _STRUCTURED.match(first):
            raise InputError("holds JSON, XML or HTML, not a table. Export it as CSV or xlsx.")
        declared = _DECLARATION.fullmatch(first)
        self._declared = bool(declared)
        self.delimiter = options.delimiter or (declared[1] if declared else self._sniff(options))

    def describe(self) -> str:
        """The encoding and the delimiter."""
        delimiter = _NAMES.get(self.delimiter, repr(self.delimiter))
        return f"encoding: {self._text.describe()}; delimiter: {delimiter}"

    def rows(self) -> Iterator[Row]:
        """Every row, with its cells stripped of spaces."""
        return self._split(self.delimiter, keep_prefix=True)

    def _split(self, delimiter: str, keep_prefix: bool = False) -> Iterator[Row]:
        start, size, prefix = 1, 0, ""

        def lines() -> Iterator[str]:
            nonlocal size, prefix
            for line in self._text.lines():
                size += len(line)
                if size > MAX_ROW_CHARACTERS:
                    raise csv.Error
                if not line.endswith("\n"):
                    self.unfinished_line = start
                if self._prefixed:
                    prefix, line = _split_prefix(line)
                elif self._wrapped and (quoted := _QUOTED_LINE.fullmatch(line)):
                    line = quoted[1].replace('""', '"') + "\n"
                if delimiter == "," and line.endswith(";\n"):
                    line = line.rstrip(";\n") + "\n"
                yield " ".join(line.split()) + "\n" if delimiter == " " else line

        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=delimiter != " ")
        try:
            for row in reader:
                if len(row) > MAX_COLUMNS:
                    raise InputError(
                        f"line {start} has more than {MAX_COLUMNS:,} cells. A log needs one line "
                        "for each reading."
                    )
                if reader.line_num > start:
                    _check_quotes(row, delimiter, start)
                if keep_prefix and prefix:
                    # The time beside a header or a banner is not that of a reading.
                    row.insert(0, prefix * any(kind_of(cell) is Kind.NUMBER for cell in row))
                if start > 1 or not self._declared:
                    yield start, list(map(str.strip, row))
                start, size = reader.line_num + 1, 0
        except csv.Error:
            raise InputError(
                f"line {start} is too long: the limits are {MAX_ROW_CHARACTERS:,} characters for a "
                f"row and {csv.field_size_limit():,} for a cell. Look for a quote left open."
            ) from None

    def _sniff(self, options: LogOptions) -> str:
        """The delimiter under which the first rows look most like a table."""
        ranks = {}
        faults = []
        for delimiter in _NAMES:
            try:
                sample = take_sample(self._split(delimiter), options.header)
            except InputError as fault:
                faults.append(fault)
                continue
            if rank := _rank(sample, delimiter, options):
                ranks[delimiter] = rank
        best = max(ranks, key=ranks.__getitem__, default=None)
        # A line that is at fault as cells is no better as a single cell.
        if faults and (best is None or best == _ONE_COLUMN or not ranks[best][0]):
            raise faults[0]
        return best or ","


def _split_prefix(line: str) -> tuple[str, str]:
    """The time that a terminal put before a line, if it did, and the rest of the line."""
    match = _PREFIX.match(line)
    if match and is_stamp(time := match[1] or match[2]):
        return time, line[match.end() :]
    return "", line


def _rank(sample: list[Row], delimiter: str, options: LogOptions) -> tuple[bool, ...] | None:
    layout = find_layout(sample, options, spaced=delimiter == " ")
    if layout is None:
        return None
    if delimiter == _ONE_COLUMN:
        if layout.kinds != {0: Kind.NUMBER}:
            return None
    elif layout.width == 1:
        return None
    unsplit = sum(
        any(kind_of(cell) is Kind.TEXT and _is_unsplit(cell) for cell in row) for row in layout.body
    )
    clean = 2 * unsplit <= len(layout.body)
    named = bool(layout.names) and layout.aligned
    return clean, named, delimiter != options.decimal, len(layout.kinds) > 1


def _is_unsplit(cell: str) -> bool:
    """Whether a cell is several numbers that another delimiter would part."""
    return not any(map(str.isalpha, cell.replace("T", ""))) and bool(_UNSPLIT.fullmatch(cell[:200]))


def _check_quotes(row: list[str], delimiter: str, start: int) -> None:
    """Refuse a quoted cell that has swallowed rows of the table."""
    for cell in row:
        for line in cell.split("\n")[1:]:
            kinds = [kind_of(part) for part in line.split(delimiter)]
            numbers = kinds.count(Kind.NUMBER)
            if numbers and numbers + kinds.count(Kind.STAMP) > 1 and len(kinds) >= len(row):
                raise InputError(
                    f"a quote that opens at line {start} takes in the rows after it. Close or "
                    "remove the quote."
                )
