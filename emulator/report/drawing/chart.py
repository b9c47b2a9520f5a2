"""A chart on the page's time axis, ready for the template."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from algorithms.arrays import FloatArray
from emulator.report.drawing.axes import Axis
from emulator.report.drawing.curves import Curve

WIDTH, HEIGHT = 4000, 1000
"""The SVG's own units. It is stretched to whatever room the page has."""

PALETTE = (
    "#1f66c1",
    "#d9600f",
    "#14866d",
    "#8a4fc7",
    "#c42f6b",
    "#8c7411",
    "#1399b5",
    "#3b4452",
    "#6aa121",
    "#99543a",
)
USER, RIS, SENSOR = PALETTE[:3]
GREY, RED = "#9aa3b0", "#cf222e"


class Line(NamedTuple):
    """A curve and its look. ``style`` is a class of the style sheet; no label, no legend."""

    curve: Curve
    colour: str
    label: str = ""
    style: str = "line"


@dataclass(frozen=True)
class Chart:
    """Lines from time 0 to ``end``, on an axis that ``scale`` fits to their values."""

    title: str
    lines: Sequence[Line]
    end: float
    scale: Callable[[FloatArray], Axis]
    note: str = ""
    low: bool = False

    def axis(self) -> Axis:
        """Return the vertical axis."""
        values = np.concatenate([[], *(line.curve.values for line in self.lines)])
        return self.scale(values[np.isfinite(values)])

    def path(self, curve: Curve, axis: Axis) -> str:
        """Return ``curve`` as the data of an SVG path. A lone point becomes a dot."""
        across = np.rint(curve.times / self.end * WIDTH).tolist()
        down = np.rint((1 - axis.place(curve.values)) * HEIGHT).tolist()
        steps, pen = [], None
        for x, y in zip(across, down, strict=True):
            if math.isnan(y):
                pen = None
                continue
            x, y = int(x), int(y)
            if pen is None:
                steps.append(f"M{x} {y}h.1")
            elif x == pen[0]:
                steps.append("" if y == pen[1] else f"V{y}")
            else:
                steps.append(f"H{x}" if y == pen[1] else f"L{x} {y}")
            pen = x, y
        return "".join(steps)
