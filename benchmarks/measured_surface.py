"""The physical surface against measurements in an anechoic chamber, with no fitted constant.

The figures are read from S. Tewes, M. Heinrichs, K. Weinberger, R. Kronberger and A. Sezgin,
"A comprehensive dataset of RIS-based channel measurements in the 5GHz band", VTC2023-Spring.
``python -m benchmarks.measured_surface FILE.png`` draws the manual's plot.
"""

import sys
from typing import NamedTuple

import numpy as np

from algorithms import Geometry, PhysicalChannel, Surface
from benchmarks.support.table import table

SURFACE = Surface(columns=16, pitch=(0.025, 0.02), facing=(0, 1, 0))
HORNS_AND_AMPLIFIER_DB = 3 * 16.8
RECEIVER_ANGLE, RECEIVER_DISTANCES = 45, (1, 2, 3)


class Group(NamedTuple):
    """S21 in dB, with a row for each receiver distance and a column for each transmitter's."""

    angle: float
    distances: tuple[float, ...]
    s21: tuple[tuple[float, ...], ...]


GROUPS = {
    "metal plate": Group(
        -45, (1, 2, 3), ((-0.2, -3.9, -7.7), (-3.1, -7.4, -10.8), (-5.6, -9.5, -12.6))
    ),
    "optimised 1-bit": Group(
        0,
        (1, 1.5, 2, 3, 5, 7),
        (
            (-2.5, -5.5, -7.6, -10.9, -15.2, -17.9),
            (-7.9, -10.4, -12.8, -16.1, -19.9, -22.7),
            (-11.3, -13.7, -16.4, -19.0, -24.0, -25.9),
        ),
    ),
}


class Fit(NamedTuple):
    """Measured less modelled."""

    surface: str
    points: int
    offset_db: float
    deviation_db: float
    largest_db: float


def modelled(name: str) -> np.ndarray:
    """Return the model's S21 in dB for each point of a group."""
    group = GROUPS[name]

    def place(angle: float, distance: float) -> tuple[float, float, float]:
        return distance * np.sin(np.radians(angle)), distance * np.cos(np.radians(angle)), 0

    def s21(sent: float, received: float) -> float:
        ends = {"user": place(group.angle, sent), "bs": place(RECEIVER_ANGLE, received)}
        channel = PhysicalChannel(
            subcarriers=1,
            antennas=1,
            elements=256,
            seed=0,
            geometry=Geometry(carrier=5.375e9, ris=(0, 0, 0), **ends),
            ris_profile="los",
            surface=SURFACE,
        )
        cascade = channel.at(0).csi.stay[0, 0]
        # The best signs split the elements by a line through 0, so one that passes each is tried.
        signs = np.where((cascade * cascade.conj()[:, None]).imag >= 0, 1, -1)
        sums = cascade.sum() if name == "metal plate" else signs @ cascade
        return 20 * np.log10(np.max(np.abs(sums))) + HORNS_AND_AMPLIFIER_DB

    return np.array([[s21(tx, rx) for tx in group.distances] for rx in RECEIVER_DISTANCES])


def measure() -> tuple[list[Fit], str]:
    """Return a row for each group, one for all points about one offset, and the rows as text."""
    rows, groups = [], {name: (g.s21 - modelled(name)).ravel() for name, g in GROUPS.items()}
    for name, gaps in (groups | {"both": np.concatenate(list(groups.values()))}).items():
        largest = np.abs(gaps - gaps.mean()).max()
        rows.append(Fit(name, gaps.size, gaps.mean(), gaps.std(ddof=1), largest))
    return rows, table(rows)


def draw(path: str) -> None:
    """Plot the measurements as dots, and the model less each group's offset as lines."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.3), layout="constrained")
    for axes, fit in zip(figure.subplots(1, 2, sharey=True), measure()[0][:-1], strict=True):
        group = GROUPS[fit.surface]
        for rx, seen, model in zip(
            RECEIVER_DISTANCES, group.s21, modelled(fit.surface), strict=True
        ):
            (line,) = axes.plot(group.distances, model + fit.offset_db, label=f"receiver at {rx} m")
            axes.plot(group.distances, seen, "o", color=line.get_color())
        title = f"{fit.surface}: model {fit.offset_db:+.1f} dB (lines), measured (dots)"
        axes.set(xlabel="transmitter's distance (m)")
        axes.set_title(title, fontsize=9)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("S21 (dB)")
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    draw(sys.argv[1])
