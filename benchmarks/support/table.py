"""Figures as a Markdown table."""

from collections.abc import Sequence
from typing import NamedTuple


def table(rows: Sequence[NamedTuple]) -> str:
    """Return one line for each row, under the names of the rows' fields."""
    names = [name.replace("_", " ") for name in rows[0]._fields]
    body = [[f"{v:.4g}" if isinstance(v, float) else str(v) for v in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(names, *body, strict=True)]
    lines = [names, ["-" * width for width in widths], *body]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
