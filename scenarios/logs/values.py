"""Read the column of values and account for the cells that give none."""

import numpy as np

from scenarios.errors import InputError
from scenarios.logs.cells import fold, parse_number
from scenarios.logs.ledger import Cells, Floats, Ledger, name_lines
from scenarios.logs.numbers import DecimalHints, read_numbers
from scenarios.logs.options import Cell

# What loggers and archives commonly write for "no reading".
_NINES = (99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 99999, 999999)
_USUAL_MARKERS = (*_NINES, *(-n for n in _NINES), -99, -127, -200, -32768, 32767, 65535, 2**32 - 1)
_OVERFLOW = 1e30


def read_values(
    cells: Cells, label: str, missing: tuple[Cell, ...], hints: DecimalHints, ledger: Ledger
) -> Floats:
    """(rows,) the values, which are finite in every row that the ledger still keeps."""
    if missing:
        texts = {fold(str(marker)) for marker in missing}
        marked = np.fromiter((fold(cell) in texts for cell in cells), np.bool_, len(cells))
        ledger.skip(marked, "marked missing")
    numbers = read_numbers(cells, hints, ledger)
    ledger.skip(np.isin(numbers.values, [_as_number(m) for m in missing]), "marked missing")
    ledger.skip(numbers.blank, "empty")

    text = ledger.kept & np.isnan(numbers.values)
    if text.any():
        example = ledger.cite(cells, text)
        if 2 * text.sum() > ledger.kept.sum():
            raise InputError(
                f"column {label} holds mostly text, such as {example}. Choose another `column`, "
                "check `decimal` and `delimiter`, or list that text under `missing`."
            )
        ledger.skip(text, "not a number", f"not a number, such as {example}; see `missing`")
    if not ledger.kept.any():
        raise InputError(f"column {label} holds no values. Check `column` and `missing`.")

    unit = f", in {numbers.unit!r}" if numbers.unit else ""
    mark = f', decimal mark "{numbers.mark}"' if numbers.mark else ""
    ledger.notes.append(f"values: column {label}{unit}{mark}")
    _warn_of_markers(numbers.values, ledger)
    return numbers.values


def _as_number(marker: Cell) -> float:
    value, _, unit = parse_number(str(marker))
    return np.nan if unit else value


def _warn_of_markers(values: Floats, ledger: Ledger) -> None:
    """Point out the usual markers where they lie well outside the other values."""
    suspect = ledger.kept & (np.isin(values, _USUAL_MARKERS) | (np.abs(values) >= _OVERFLOW))
    others = values[ledger.kept & ~suspect]
    if len(others):
        margin = np.ptp(others) / 10
        suspect &= (values < others.min() - margin) | (values > others.max() + margin)
    for marker in np.unique(values[suspect])[:3]:
        ledger.warnings.append(
            f"{marker:.15g} at {name_lines(ledger.lines[suspect & (values == marker)])} was read "
            f"as a value; if it means no reading, set `missing: {marker:.15g}`"
        )
