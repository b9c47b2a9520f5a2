"""The figures, sized for a journal's one or two columns."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from emulator.paper.catalogue import Experiment
from emulator.paper.draws.setting import OPTIMISED, PHASES, RANDOM
from emulator.paper.tables import Row
from emulator.results.plots import (
    COLOURS,
    bound_key,
    draw_curve,
    draw_error_rates,
    own_style,
    picture,
    unreliable_keys,
)

_ONE_COLUMN, _TWO_COLUMNS, _DPI = 3.5, 7.16, 300
_THEME: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "grid.linewidth": 0.5,
    "axes.linewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "pdf.fonttype": 42,
}
_LABELS = {
    "sum_rate": "Sum rate, Gaussian upper bound\n(bit per subcarrier)",
    "user_ber": "BER of the user",
    "ris_ber": "BER of the RIS",
}
_STYLES = {
    "AO, N = 64": (1, "", "-"),
    "RAO, N = 64": (1, "s", "--"),
    "AO, N = 128": (0, "", "-"),
    "RAO, N = 128": (0, "o", "--"),
    "FRM": (0, "o", "-"),
    "FRM, user rate alone": (0, "o", "--"),
    "ORM": (1, "s", "-"),
    "plain RIS": (2, "D", "-"),
    "no RIS": (7, "^", "-"),
    f"0 dBW, {RANDOM}": (0, "o", "--"),
    f"0 dBW, {OPTIMISED}": (0, "o", "-"),
    f"5 dBW, {RANDOM}": (1, "s", "--"),
    f"5 dBW, {OPTIMISED}": (1, "s", "-"),
    f"FRM, {RANDOM}": (2, "D", "-"),
    f"FRM bound, {RANDOM}": (2, "", "--"),
    f"FRM, {OPTIMISED}": (0, "o", "-"),
    f"FRM bound, {OPTIMISED}": (0, "", "--"),
    f"ORM, {OPTIMISED}": (1, "s", "-"),
    "0 dBW": (0, "o", "-"),
    "3 dBW": (1, "s", "-"),
    "10 dBW": (2, "D", "-"),
}
"""Each curve's colour, marker and line."""

_TICKS = {"antennas": 4, "elements": 32, "blocks": 4, "power_dbw": 5}


def pictures(experiment: Experiment, rows: list[Row]) -> dict[str, bytes]:
    """Return the figure as ``png`` and ``pdf``."""
    with own_style(_THEME):
        figure = _curves(experiment, rows) if experiment.axis else _regions(rows)
        return {kind: picture(figure, kind, _DPI) for kind in ("png", "pdf")}


def _style(curve: str) -> dict[str, Any]:
    colour, marker, line = _STYLES[curve]
    return {
        "color": COLOURS[colour],
        "marker": marker,
        "linestyle": line,
        "markerfacecolor": COLOURS[colour] if line == "-" else "white",
        "markersize": 3.5,
        "markeredgewidth": 0.8,
        "linewidth": 1.0,
        "zorder": 2 if line == "-" else 3,
        "label": curve.replace("N =", "$N$ =").replace("θ", r"$\theta$"),
    }


def _curves(experiment: Experiment, rows: list[Row]) -> Figure:
    """Draw a panel for each quantity and case, two to a row."""
    panels: dict[tuple[str, str], dict[str, list[Row]]] = {}
    for row in rows:
        panel = panels.setdefault((row.sample.quantity, row.sample.case), {})
        panel.setdefault(row.sample.curve, []).append(row)
    across, down = min(len(panels), 2), math.ceil(len(panels) / 2)
    size = (_TWO_COLUMNS if across == 2 else _ONE_COLUMN, 0.6 + 2.5 * down)
    figure = Figure(figsize=size, layout="constrained")
    alike: dict[str, Axes] = {}
    entries: dict[str, Artist] = {}
    for number, ((quantity, case), curves) in enumerate(panels.items()):
        axes = figure.add_subplot(down, across, number + 1, sharey=alike.get(quantity))
        alike[quantity] = axes
        axes.set(xlabel=experiment.label, ylabel=_LABELS[quantity])
        if len(panels) > 1:
            axes.set_title(f"({'abcd'[number]}) {case}".replace("θ", r"$\theta$"), loc="left")
        if experiment.axis in _TICKS:
            axes.xaxis.set_major_locator(MultipleLocator(_TICKS[experiment.axis]))
        for curve, points in curves.items():
            x, style = [row.sample.x for row in points], _style(curve)
            bound = [row.bound if style["marker"] else math.nan for row in points]
            value, low, high, marked = np.array([row.estimate for row in points]).T
            if quantity == "sum_rate":
                entries[curve] = draw_curve(axes, x, value, low, high, marked, **style)
            else:
                entries[curve] = draw_error_rates(axes, x, value, low, high, marked, bound, **style)
    if bounds := [row.bound for row in rows if row.estimate.value == 0]:
        entries["bound"] = bound_key("no errors: bound for independent bits")
    for key in unreliable_keys(*figure.axes):
        entries["unreliable"] = key
    for quantity, axes in alike.items():
        if quantity != "sum_rate":
            seen = [row.estimate.value for row in rows if row.sample.quantity == quantity]
            axes.set_ylim(bottom=min([*filter(None, seen), *(bounds if 0 in seen else ())]) / 2)
    fit_in_a_row = across == 2 and sum(len(str(e.get_label())) for e in entries.values()) < 70
    columns = len(entries) if fit_in_a_row else across + 1
    figure.legend(
        handles=[*entries.values()], loc="outside upper center", ncols=columns, frameon=False
    )
    return figure


def _regions(rows: list[Row]) -> Figure:
    """Draw the pentagon that each system's three mean rates enclose."""
    rates = {row.sample[:3]: row.estimate.value for row in rows}
    figure = Figure(figsize=(_ONE_COLUMN, 3.1), layout="constrained")
    axes = figure.add_subplot()
    for system in ("FRM", "ORM"):
        for case in PHASES:
            user, ris, both = (
                rates[f"{name}_rate", case, system] for name in ("user", "ris", "sum")
            )
            axes.plot(
                [0, min(user, both - ris), user, user],
                [ris, ris, min(ris, both - user), 0],
                color=_style(system)["color"],
                linestyle="--" if case == RANDOM else "-",
                linewidth=1.0,
                label=f"{system}, {case}".replace("θ", r"$\theta$"),
            )
    axes.set_xlabel("User rate, Gaussian upper bound (bit per subcarrier)")
    axes.set_ylabel("RIS rate, Gaussian upper bound\n(bit per subcarrier)")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
