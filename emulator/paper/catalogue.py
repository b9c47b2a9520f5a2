"""The seven figures."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from emulator.paper.draws import errors, rates
from emulator.sweep.engine.jobs import Values
from emulator.sweep.replication import run_seed


class Experiment(NamedTuple):
    """A figure.

    Attributes:
        axis: the CSV column of what runs along the horizontal axis, and ``label`` its label.
        draws: how many are made by default.
    """

    draw: Callable[[int], rates.Samples]
    axis: str
    label: str
    draws: int = 200


FIGURES = {
    "optimizer-convergence": Experiment(rates.optimizer_convergence, "iteration", "Iteration", 40),
    "rate-region": Experiment(rates.rate_region, "", ""),
    "rate-vs-antennas": Experiment(rates.rate_vs_antennas, "antennas", "BS antennas $M$"),
    "rate-vs-elements": Experiment(rates.rate_vs_elements, "elements", "RIS elements $N$"),
    "detector-convergence": Experiment(errors.detector_convergence, "iteration", "Iteration", 100),
    "ber-vs-power": Experiment(errors.ber_vs_power, "power_dbw", "Transmit power $P$ (dBW)"),
    "ber-vs-blocks": Experiment(errors.ber_vs_blocks, "blocks", "RIS blocks $B$", 100),
}


def one_draw(settings: dict[str, Any], replication: int, _paths: Mapping[str, Path]) -> Values:
    """Return all that one channel draw adds to a figure."""
    samples = FIGURES[settings["figure"]].draw(run_seed(settings["seed"], replication))
    return {sample.name: value for sample, value in samples}
