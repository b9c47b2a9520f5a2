"""Draws the paper's figures into a folder, sized for a journal's one or two columns."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from emulator.paper.averages import FigurePoint, figure_table, rows_of
from emulator.paper.claims import comparison_table
from emulator.paper.experiments import FIGURES, OPTIMISED, PHASES, RANDOM, Experiment, one_draw
from emulator.results.locking import locked
from emulator.results.plots import (
    COLOURS,
    bound_key,
    draw_curve,
    draw_error_rates,
    own_style,
    picture,
    unreliable_keys,
)
from emulator.sweep.jobs import Failure, Job, Tally
from emulator.sweep.pools import open_pool
from emulator.sweep.scheduling import claim_folder, job_manifest, run_jobs, writing_results
from scenarios.files import write_whole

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


def redraw(
    folder: Path,
    *,
    draws: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Failure]:
    """Write each figure and ``comparison.csv``, and return the figures that failed.

    ``draws`` replaces each figure's own number. The other arguments are those of a sweep.
    """
    tallies = {
        name: Tally(Job(one_draw, {"figure": name, "seed": 1}), draws or experiment.draws)
        for name, experiment in FIGURES.items()
    }
    jobs = [tally.job for tally in tallies.values()]

    def failures() -> dict[str, Failure]:
        return {name: tally.failure for name, tally in tallies.items() if tally.failure}

    def save(*, complete: bool = False) -> None:
        summary = job_manifest(jobs) | {
            "complete": complete,
            "draws": {name: tally.count for name, tally in tallies.items()},
            "failures": {name: failure._asdict() for name, failure in failures().items()},
        }
        write_whole(folder / "paper.json", json.dumps(summary, indent=2) + "\n")

    with open_pool(workers, scheduler) as pool, locked(folder):
        claim_folder(folder, "paper", jobs, force=force)
        save()
        run_jobs(folder, list(tallies.values()), pool, save, progress)
        done = {name: tally for name, tally in tallies.items() if tally.status == "done"}
        with writing_results():
            for name, tally in done.items():
                rows = list(rows_of(FIGURES[name], tally))
                write_whole(folder / f"{name}.csv", figure_table(FIGURES[name], rows, tally.count))
                for kind, content in pictures(FIGURES[name], rows).items():
                    write_whole(folder / f"{name}.{kind}", content)
            write_whole(folder / "comparison.csv", comparison_table(done))
            save(complete=not failures())
    return failures()


def pictures(experiment: Experiment, rows: list[FigurePoint]) -> dict[str, bytes]:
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


def _curves(experiment: Experiment, rows: list[FigurePoint]) -> Figure:
    """Draw a panel for each quantity and case, two to a row."""
    panels: dict[tuple[str, str], dict[str, list[FigurePoint]]] = {}
    for row in rows:
        panel = panels.setdefault((row.key.quantity, row.key.case), {})
        panel.setdefault(row.key.curve, []).append(row)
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
            x, style = [row.key.x for row in points], _style(curve)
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
            seen = [row.estimate.value for row in rows if row.key.quantity == quantity]
            axes.set_ylim(bottom=min([*filter(None, seen), *(bounds if 0 in seen else ())]) / 2)
    fit_in_a_row = across == 2 and sum(len(str(e.get_label())) for e in entries.values()) < 70
    columns = len(entries) if fit_in_a_row else across + 1
    figure.legend(
        handles=[*entries.values()], loc="outside upper center", ncols=columns, frameon=False
    )
    return figure


def _regions(rows: list[FigurePoint]) -> Figure:
    """Draw the pentagon that each system's three mean rates enclose."""
    rates = {row.key[:3]: row.estimate.value for row in rows}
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
