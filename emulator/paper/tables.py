"""A figure's points, averaged over its draws."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from algorithms.intervals import Estimate, binomial, error_rate_of, mean_of
from emulator.paper.catalogue import Experiment
from emulator.paper.draws.errors import BLOCKS, SYMBOLS, USER_BITS
from emulator.paper.draws.setting import Sample
from emulator.results.tables import csv_line
from emulator.sweep.engine.tally import Tally


class Row(NamedTuple):
    """A point. ``bound`` is for a BER of 0: its upper bound if errors were independent."""

    sample: Sample
    estimate: Estimate
    bound: float = math.nan


def rows_of(experiment: Experiment, tally: Tally) -> Iterator[Row]:
    """Yield each point. The paper's channel has too many paths to fade as a whole."""
    for name in tally.names:
        sample = Sample.named(name)
        if not sample.quantity.endswith("_ber"):
            yield Row(sample, mean_of(tally[name]))
            continue
        blocks = sample.x if experiment.axis == "blocks" else BLOCKS
        bits = float(SYMBOLS * (USER_BITS if sample.quantity == "user_ber" else blocks))
        found = error_rate_of(np.rint(tally[name] * bits), np.full(tally.count, bits), fades=False)
        yield Row(sample, found, math.nan if found.value else binomial(0, bits * tally.count).high)


def figure_table(experiment: Experiment, rows: list[Row], draws: int) -> str:
    """Return the figure's CSV file. A rate's name says that it is a Gaussian upper bound."""
    axis = [experiment.axis] if experiment.axis else []
    header = ["quantity", "case", "curve", *axis, "value", "low", "high", "high_independent"]
    lines = [csv_line([*header, "draws", "unreliable"])]
    for (quantity, case, curve, x), estimate, bound in rows:
        quantity = quantity.replace("_rate", "_rate_gaussian_upper_bound")
        place = [x if x % 1 else int(x) for _ in axis]
        cells = [*estimate[:3], bound, draws, int(estimate.unreliable)]
        lines.append(csv_line([quantity, case, curve, *place, *cells]))
    return "".join(lines)
