"""Read a column of numbers, deciding its decimal mark and unit from all of its cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.logs.cells import Form, fold, parse_number
from scenarios.logs.options import Cell
from scenarios.logs.row_account import Cells, Floats, Mask, RowAccount, name_lines

_CERTAIN = {".": Form.POINT, ",": Form.COMMA}
_OPEN = {".": Form.OPEN_POINT, ",": Form.OPEN_COMMA}
_OTHER = {".": ",", ",": "."}
_ASK = 'Set `decimal` to "." or ",".'
_MOST_UNITS = 255


@dataclass(frozen=True)
class DecimalHints:
    """What is known of the decimal mark from outside a column.

    Attributes:
        declared: The `decimal` key.
        seen: The marks that the other cells of the first rows prove.
        delimiter: The character between cells.
    """

    declared: str | None
    seen: frozenset[str]
    delimiter: str


@dataclass(frozen=True)
class Numbers:
    """A column of numbers.

    Attributes:
        values: (rows,) NaN where the cell is blank or text.
        blank: (rows,) whether the cell is empty or says so, as NaN does.
        mark: The decimal mark, if any cell has one.
        unit: The unit written in the cells, if any.
    """

    values: Floats
    blank: Mask
    mark: str
    unit: str


def proven_marks(cells: Iterable[str]) -> frozenset[str]:
    """The decimal marks of those cells that can be read in only one way."""
    forms = {parse_number(cell)[1] for cell in cells}
    return frozenset(mark for mark, form in _CERTAIN.items() if form in forms)


def read_numbers(cells: Cells, hints: DecimalHints, account: RowAccount) -> Numbers:
    """Read every cell. Only the rows that are still kept have a say in mark and unit."""
    units = {"": 0}

    def code(unit: str) -> int:
        full = len(units) >= _MOST_UNITS
        return units.get(unit, _MOST_UNITS) if full else units.setdefault(unit, len(units))

    rows = ((value, form, code(unit)) for value, form, unit in map(parse_number, cells))
    parsed = np.fromiter(rows, [("value", "f8"), ("form", "u1"), ("unit", "u1")], len(cells))
    values, forms = parsed["value"].copy(), parsed["form"]
    blank = forms == Form.BLANK

    voters = account.kept & ~np.isnan(values)
    unit = int(np.bincount(parsed["unit"][voters], minlength=1)[:_MOST_UNITS].argmax())
    foreign = parsed["unit"] != unit
    if unit and (rival := voters & foreign & (parsed["unit"] > 0)).any():
        raise InputError(
            f"a column mixes units: {account.cite(cells, voters & ~foreign)} and "
            f"{account.cite(cells, rival)}. Pick the rows of one unit with `where`, list stray "
            "cells under `missing`, or convert the file to one unit."
        )
    values[foreign] = np.nan

    mark = hints.declared or _decide_mark(
        cells, values, forms * (voters & ~foreign), hints, account
    )
    if mark:
        grouped = forms == _OPEN[_OTHER[mark]]
        values[grouped] = np.round(values[grouped] * 1000)
    if hints.declared:
        values[forms == _CERTAIN[_OTHER[mark]]] = np.nan
    return Numbers(values, blank, mark, list(units)[unit])


def _decide_mark(
    cells: Cells, values: Floats, forms: NDArray[np.uint8], hints: DecimalHints, account: RowAccount
) -> str:
    """The column's decimal mark, or nothing where no cell depends on one."""
    proven = [mark for mark, form in _CERTAIN.items() if (forms == form).any()]
    unproven = [mark for mark, form in _OPEN.items() if (forms == form).any()]
    if len(proven) == 2:
        both = " and ".join(account.cite(cells, forms == form) for form in _CERTAIN.values())
        if unproven:
            raise InputError(f"a column has both decimal marks: {both}. {_ASK}")
        account.warnings.append(f"both marks were read as decimal, as in {both}; see `decimal`")
        return ""
    if not unproven:
        return "".join(proven)

    written = unproven[0] if len(unproven) == 1 or not proven else _OTHER[proven[0]]
    doubtful = forms == _OPEN[written]
    example = account.cite(cells, doubtful)
    question = InputError(f"the mark in {example} may be decimal or separate thousands. {_ASK}")
    sure = (forms == Form.WHOLE) | (forms == Form.POINT) | (forms == Form.COMMA)
    thousands = _nearer_as_thousands(values[doubtful], values[sure])
    if proven:
        if proven != [written] and not thousands:
            raise question
        return proven[0]
    if len(unproven) == 2:
        raise question
    if hints.seen == {_OTHER[written]}:
        if thousands is False:
            raise question
        if not thousands:
            account.warnings.append(
                f"the mark in {example} was read as separating thousands, since other columns "
                f'have the decimal mark "{_OTHER[written]}"; if it is not, set `decimal`'
            )
        return _OTHER[written]
    if thousands:
        raise question
    if hints.seen == {written} or (written == "." and hints.delimiter != ";"):
        return written
    if hints.delimiter != ";":
        raise question
    if thousands is None:
        account.warnings.append(
            f"the mark in {example} was read as decimal; if it separates thousands, set "
            f'`decimal: "{_OTHER[written]}"`'
        )
    return written


def _nearer_as_thousands(doubtful: Floats, sure: Floats) -> bool | None:
    """Whether the likes of 1.234 lie nearer to the column's other values as 1234, if it has any."""
    sure = sure[sure != 0]
    if not len(sure):
        return None
    return bool(
        np.abs(sure).max() > np.abs(doubtful).min() * 1000**0.5
        and np.median(np.abs(sure)) > np.abs(doubtful).min() * 10
    )


# The digits of what loggers write for "no reading", with the point anywhere: nines, the limits
# of integer types, overflows, and the choices of a few makers.
_MARKER = re.compile(
    r"-?(?:[679]?999+|99|3276[78]|65535|214748364[78]|4294967295|\d+e\+(?:[3-9]\d|\d{3}))"
    r"|-9|-127|-200"
)
_ENDS_JUDGED = 5


def read_values(
    cells: Cells, label: str, missing: tuple[Cell, ...], hints: DecimalHints, account: RowAccount
) -> Floats:
    """(rows,) the values, which are finite in every row that the account still keeps."""
    if missing:
        texts = {fold(str(marker)) for marker in missing}
        marked = np.fromiter((fold(cell) in texts for cell in cells), np.bool_, len(cells))
        account.skip(marked, "marked missing")
    numbers = read_numbers(cells, hints, account)
    account.skip(np.isin(numbers.values, [_as_number(m) for m in missing]), "marked missing")
    account.skip(numbers.blank, "empty")

    text = account.kept & np.isnan(numbers.values)
    if text.any():
        example = account.cite(cells, text)
        if 2 * text.sum() > account.kept.sum():
            raise InputError(
                f"column {label} holds mostly text, such as {example}. Choose another `column`, "
                "check `decimal` and `delimiter`, or list that text under `missing`."
            )
        account.skip(text, "not a number", f"not a number, such as {example}; see `missing`")
    if not account.kept.any():
        raise InputError(f"column {label} holds no values. Check `column` and `missing`.")

    unit = f", in {numbers.unit!r}" if numbers.unit else ""
    mark = f', decimal mark "{numbers.mark}"' if numbers.mark else ""
    account.notes.append(f"values: column {label}{unit}{mark}")
    _warn_of_markers(numbers.values, account)
    return numbers.values


def _as_number(marker: Cell) -> float:
    value, _, unit = parse_number(str(marker))
    return np.nan if unit else value


def _warn_of_markers(values: Floats, account: RowAccount) -> None:
    """Point out the usual markers well outside the other values, and any that recurs far out."""
    levels, counts = np.unique(values[account.kept], return_counts=True)
    ends = {*levels[:_ENDS_JUDGED], *levels[-_ENDS_JUDGED:]}
    markers = [end for end in ends if _MARKER.fullmatch(f"{end:.15g}".replace(".", ""))]
    if len(others := levels[~np.isin(levels, markers)]):
        markers = [marker for marker in markers if _lies_outside(marker, others, 0.1)]
    for end, rest in ((0, others[1:]), (-1, others[:-1])) if len(others) > _ENDS_JUDGED else ():
        if counts[levels == others[end]][0] > 1 and _lies_outside(others[end], rest, 3):
            markers.append(others[end])
    for marker in sorted(markers)[:3]:
        lines = name_lines(account.lines[account.kept & (values == marker)])
        account.warnings.append(
            f"{marker:.15g} at {lines} was read as a value; if it means no reading, set "
            f"`missing: {marker:.15g}`"
        )


def starts_far_out(cells: list[str]) -> bool:
    """Whether a column's first number lies far outside all the others."""
    first, *rest = (parse_number(cell)[0] for cell in cells)
    others = np.sort([value for value in rest if not np.isnan(value)])
    return len(others) >= _ENDS_JUDGED and _lies_outside(first, others, 3)


def _lies_outside(value: float, others: Floats, spans: float) -> bool:
    return bool(max(others[0] - value, value - others[-1]) > spans * (others[-1] - others[0]))
