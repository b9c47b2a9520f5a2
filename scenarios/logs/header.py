"""Find the header and the start of the data, and match the names to the columns."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from scenarios.logs.cells import (
    Kind,
    cell_at,
    filled_width,
    fold,
    is_clock,
    is_empty,
    kind_of,
    parse_number,
)
from scenarios.logs.options import ColumnKey, LogOptions
from scenarios.logs.row_account import quote
from scenarios.logs.sources import Row
from scenarios.logs.time_names import is_date_name, is_time_name

# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|%|```")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[^\s(\[]{0,2}[°%].{0,4}|\w{1,4}/\w{1,3}|deg ?\w?|units?|ts|rn|avg|smp|-"
    r"|[mkμnh]?(?:s|v|a|w|m|g|pa|hz|bar)|sec|min|h|c|k|f|pp[mb]|lu?x|dbm?|[ymdhs]{2,4}[-/:.].*"
)


@dataclass(frozen=True)
class TableLayout:
    """Where a table lies and what its columns are. Columns are counted from 0.

    Attributes:
        header: The line of the names and its cells as written, if there is one.
        names: One for each column, or none at all.
        units: What the rows between header and data hold for each column.
        aligned: Whether it is certain which name belongs to which column.
        preamble: The rows above the data.
        first_line: Where the data starts.
        body: The first rows of data.
        kinds: The columns that hold numbers or times in a typical row.
        width: The number of cells in a full row.
        comments: Whether rows that start like a comment are comments.
    """

    header: Row | None
    names: list[str]
    units: list[str]
    aligned: bool
    preamble: list[list[str]]
    first_line: int
    body: list[list[str]]
    kinds: dict[int, Kind]
    width: int
    comments: bool

    def name(self, column: int) -> str:
        """The column's name, or nothing."""
        return cell_at(self.names, column) if self.aligned else ""

    def names_origin(self) -> str:
        """The line that the names came from."""
        return f"line {self.header[0] if self.header else self.first_line}"

    def full_name(self, column: int) -> str:
        """The column's name followed by its unit."""
        return f"{self.name(column)} {cell_at(self.units, column)}".strip()

    def label(self, column: int) -> str:
        """The column as messages name it."""
        return f"{column + 1} {quote(self.name(column))}" if self.name(column) else f"{column + 1}"

    def sample(self, column: int) -> list[str]:
        """The column's first cells that are not blank."""
        cells = (cell_at(row, column) for row in self.body)
        return [cell for cell in cells if kind_of(cell) is not Kind.BLANK]


def mentions(names: list[str], key: ColumnKey | None) -> bool:
    """Whether a key is part of any of the names."""
    return isinstance(key, str) and any(fold(key) in fold(name) for name in names)


def find_layout(
    sample: list[Row], options: LogOptions, *, spaced: bool = False
) -> TableLayout | None:
    """The layout of the table, or None if no row holds a number or a time.

    The commonest pattern of numbers and times among the rows is taken for that of the data, and
    the header is the likeliest row of names above the first row with that pattern.
    """
    header = sample[0] if options.header and sample else None
    rows = sample[1:] if header else sample
    uncommented = [(line, row) for line, row in rows if not COMMENT.match(row[0])]
    comments = any(_pattern(row) for _, row in uncommented)
    data = uncommented if comments else rows
    kinds = _typical_pattern([row for _, row in data])
    if not kinds:
        return None
    typical = [row for _, row in data if _pattern(row) == kinds]
    width = Counter(map(filled_width, typical)).most_common(1)[0][0]
    anchor = min(kinds, key=lambda column: (kinds[column] is not Kind.STAMP, column))
    model = typical[len(typical) // 2]

    def fits(row: list[str], column: int) -> bool:
        """Above bare numbers, `Unnamed: 0` and `10 cm` are names."""
        cell = cell_at(row, column)
        return kind_of(cell) is kinds[column] and _is_worded(cell) <= _is_worded(model[column])

    def is_anchored(row: list[str]) -> bool:
        return fits(row, anchor) and len(row) >= min(2, width)

    def fit(row: list[str]) -> int:
        return sum(fits(row, column) for column in kinds)

    if options.header is None:
        start = next(n for n, row in data if is_anchored(row) and 2 * fit(row) > len(kinds))
        above = [
            (line, row)
            for line, row in rows
            if line < start and (not is_anchored(row) or mentions(row, options.column))
        ]
        header = _likeliest_header(above, kinds, width, options.column)

    top = header[0] if header else 0
    first_line = next(
        line
        for line, row in data
        if line > top
        and (
            options.header == 0
            or is_anchored(row)
            or (header and 2 * fit(row) >= len(kinds))
            or (width == 1 and not _is_units(row))
        )
    )
    body = [row for line, row in data if line >= first_line and filled_width(row)]
    names = split_names(header[1], spaced) if header else []
    units = next(
        (split_names(row, spaced) for line, row in rows if 0 < top < line < first_line), []
    )
    names, units = place_names(names, units, typical[0], width)
    aligned = not names or is_aligned(names, typical, width, spaced)
    if not (names and aligned) and any(labels := value_labels(typical)):
        header, names, units, aligned = None, labels, [], True
    preamble = [row for line, row in sample if line < first_line]
    width = max(width, len(names) if aligned else 0)
    if not names and not spaced:
        width = max(width, Counter(map(len, typical)).most_common(1)[0][0])
    return TableLayout(
        header, names, units, aligned, preamble, first_line, body, kinds, width, comments
    )


def _pattern(row: list[str]) -> dict[int, Kind]:
    kinds = enumerate(map(kind_of, row))
    return {column: kind for column, kind in kinds if kind in (Kind.NUMBER, Kind.STAMP)}


def _is_worded(cell: str) -> bool:
    """Whether a cell is text, or a number with a label or a unit."""
    kind = kind_of(cell)
    return kind is Kind.TEXT or (kind is Kind.NUMBER and bool(parse_number(cell)[2]))


def _typical_pattern(rows: list[list[str]]) -> dict[int, Kind]:
    """A repeated time and value outweigh any number of lines such as "Serial number,1234"."""
    counts = Counter(tuple(_pattern(row).items()) for row in reversed(rows))
    return dict(
        max(counts, key=lambda p: (len(p) > 1 and counts[p] > 1, len(p) * counts[p]), default=())
    )


def _likeliest_header(
    above: list[Row], kinds: dict[int, Kind], width: int, wanted: ColumnKey | None
) -> Row | None:
    def named(row: list[str]) -> int:
        return sum(not is_empty(cell) for cell in row)

    def rank(candidate: Row) -> tuple[int, ...]:
        line, row = candidate
        return (
            named(row) >= min(2, width),
            mentions(row, wanted),
            not _is_units(row),
            any(map(is_time_name, row)),
            not COMMENT.match(row[0]),
            not _pattern(row),
            line,
        )

    candidates = [
        (line, row)
        for line, row in above
        if len(row) >= min(2, width)
        and (named(row) >= len(kinds) / 2 or line == above[-1][0])
        and any(map(_is_worded, row))
    ]
    # Details of the export have fewer cells than the header, which names nearly every column.
    full = [(line, row) for line, row in candidates if named(row) >= width - 1]
    return max(full or candidates, key=rank, default=None)


def _is_units(row: list[str]) -> bool:
    cells = [fold(cell) for cell in row if cell]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


_LABEL = re.compile(r"([^\W\d][\w ]{0,40}?) ?[:=]")


def split_names(row: list[str], spaced: bool) -> list[str]:
    """The cells without a comment sign, and with `T (K)` whole although spaces part the cells."""
    first = row[0].lstrip("#%/ ")
    names = [first or ("" if spaced else row[0]), *row[1:]]
    if spaced:
        joined: list[str] = []
        for name in filter(None, names):
            if joined and name[0] in "([" and joined[-1][0] not in "([":
                joined[-1] += f" {name}"
            else:
                joined.append(name)
        return joined
    return names


def value_labels(rows: list[list[str]]) -> list[str]:
    """The names that every row gives its own values, as in `temp:21.5` or `Temp: 21.5`."""

    def labels(row: list[str]) -> Iterator[str]:
        for before, cell in pairwise(["", *row]):
            match = _LABEL.match(cell) or _LABEL.fullmatch(before)
            yield match[1] if match and kind_of(cell) is Kind.NUMBER else ""

    columns = zip(*map(labels, rows), strict=False)
    return [column[0] if len(set(column)) == 1 else "" for column in columns]


def place_names(
    names: list[str], units: list[str], row: list[str], width: int
) -> tuple[list[str], list[str]]:
    """Mend a header that has one name too few or too many, where the place of the time shows it."""
    stamps = [column for column, cell in enumerate(row) if kind_of(cell) is Kind.STAMP]
    if not stamps:
        return names, units
    first, after = stamps[0], stamps[0] + 1
    if len(names) == width - 1 and (gap := _unnamed_column(names, row, stamps)) is not None:
        return [*names[:gap], "", *names[gap:]], [*units[:gap], "", *units[gap:]]
    two_names = is_date_name(cell_at(names, first)) and is_time_name(cell_at(names, after))
    if len(names) == len(row) + 1 and two_names and ":" in row[first] and after not in stamps:
        return names[:after] + names[after + 1 :], units[:after] + units[after + 1 :]
    return names, units


def _unnamed_column(names: list[str], row: list[str], stamps: list[int]) -> int | None:
    named = [column for column, name in enumerate(names) if is_time_name(name)]
    if stamps[0] - 1 in named and stamps[0] not in named:
        return 0  # R writes row labels and no name above them.
    if stamps[0] == 0 and not named and len(stamps) == 1:
        return 0
    if stamps[:2] == [stamps[0], stamps[0] + 1] and is_clock(row[stamps[1]]):
        return stamps[1] if stamps[0] in named and stamps[1] not in named else None
    return None


def is_aligned(names: list[str], typical: list[list[str]], width: int, spaced: bool) -> bool:
    """Whether it is certain which name belongs to which column."""
    if spaced:
        return len(names) == width
    # Text beyond the last name is a remark; numbers there may be the halves of decimal commas.
    return all(kind_of(cell) is not Kind.NUMBER for cell in typical[0][filled_width(names) :]) or (
        len(names) >= width
    )
