"""Point out tables that could have been taken apart in another way."""

import re

from scenarios.errors import InputError
from scenarios.logs.cells import filled_width
from scenarios.logs.ledger import Ledger, quote
from scenarios.logs.options import LogOptions
from scenarios.logs.table.layout import Layout


def check_layout(
    layout: Layout, column: int, delimiter: str, options: LogOptions, ledger: Ledger
) -> None:
    """Refuse or warn where the values of `column` may not be the ones that the user means."""
    if not layout.aligned:
        ledger.warnings.append(
            f"the names at {layout.names_origin()} do not line up with the rows; check that "
            f"column {column + 1} is the one meant, and that no decimal comma was taken for the "
            "`delimiter`"
        )
    elif delimiter and filled_width(layout.names) > max(map(len, layout.body)):
        ledger.warnings.append(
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
    if counts_columns and options.header is None and (layout.width > 2 or "." in "".join(lines)):
        ledger.warnings.append(
            f"line {layout.first_line} was read as data, but may number the columns, as pandas "
            f"does; set `header` to {layout.first_line} or to false"
        )
