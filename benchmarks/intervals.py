"""How often the 95% intervals of sweeps and of the paper's figures hold the truth.

Replications are drawn with replacement from a pool of real runs, whose own figure is then the
truth. A cell is one metric at one point. Shares are in percent: `held` is over all intervals, and
`held unmarked` over those not marked unreliable. `worst` is the lowest `held` of any cell, and
`worst missed` the highest share of a cell's intervals that miss with no mark. `width` is the median
over the unmarked, in percent of the truth. `bias` is the most, in the same unit, that stopping
moves a cell's mean estimate from what all 300 replications would have given.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from algorithms.intervals import IntervalEstimate
from benchmarks.support.table import table
from emulator.paper.averages import rows_of
from emulator.paper.claims import compared
from emulator.paper.experiments import FIGURES, one_draw
from emulator.results.metrics import METRICS
from emulator.sweep.estimates import estimate, has_enough
from emulator.sweep.jobs import Failure, Job, Tally, Values, execute
from emulator.sweep.runner import job_of
from scenarios.loading import load_scenario
from scenarios.schema.study import StopWhen

Pool = Sequence[Values]
PoolMaker = Callable[[Job, int], Pool]
Reader = Callable[[Tally], Mapping[Any, IntervalEstimate]]

_FADING = {
    "frames": 20,
    "scheme": "none",
    "ofdm": {"subcarriers": 8, "spacing": "30 kHz"},
    "bs": {"antennas": 2},
    "channel": {
        "model": "physical",
        "carrier": "3.5 GHz",
        "profile": "C",
        "direct_loss": "10 dB",
        "positions": {"bs": [0, 0, 25], "ris": [100, 20, 6], "user": [110, 5, 1.5]},
    },
    "ris": {"elements": 16, "blocks": 2},
}
_SHADOW = {"event": "block_direct", "loss": "3 dB", "duration": "1 ms"}
_FADING_TELEMETRY = _FADING | {
    "scheme": "frm",
    "ofdm": {"subcarriers": 16, "spacing": "30 kHz"},
    "ris": {"elements": 16, "blocks": 8, "code": "none", "sensors": [{"interval": "3 ms"}]},
    "timeline": [{"at": "3 ms", **_SHADOW}],
}
_PAPER = {
    "frames": 30,
    "ofdm": {"subcarriers": 16},
    "bs": {"antennas": 4, "optimizer": "random"},
    "ris": {"elements": 16, "blocks": 16, "sensors": [{"interval": "8 ms"}]},
    "timeline": [{"at": "10 ms", **_SHADOW}],
}
CASES = {
    "heavy tail": (_FADING, ("15 dBm",), 3000),
    "fading, sensor": (_FADING_TELEMETRY, ("26 dBm", "31 dBm"), 400),
    "paper's channel": (_PAPER, ("17 dBW", "19 dBW"), 400),
}
"""Each scenario, its powers, and the runs in the pool at each."""

_DRAWS = 200
_COUNTS = (5, 10, 30, 100, 300)
_RULES = {
    "errors: 100": {"errors": 100},
    "width: 2%": {"width": 0.02},
    "width: 30%": {"width": 0.3},
}


class Coverage(NamedTuple):
    """The cells of one case, at a number of replications or under a rule that allows 300."""

    case: str
    replications: str
    cells: int
    held: float
    worst: float
    marked: float
    held_unmarked: float
    worst_missed: float
    width: float
    bias: float


def run_pool(job: Job, runs: int) -> Pool:
    """Return the values of the job's first replications."""
    pool = []
    for replication in range(runs):
        if isinstance(outcome := execute(job, replication), Failure):
            raise RuntimeError(outcome.error)
        pool.append(outcome)
    return pool


def measure(resamples: int = 200, make_pool: PoolMaker = run_pool) -> tuple[list[Coverage], str]:
    """Resample each pool ``resamples`` times for each row, or half as often under a rule."""
    rows = [row for case in CASES for row in sweep_rows(case, resamples, make_pool)]
    rows += paper_rows(resamples, make_pool)
    return rows, table(rows)


def sweep_rows(case: str, resamples: int, make_pool: PoolMaker) -> Iterator[Coverage]:
    """Yield the rows of one of ``CASES``."""
    rng, (scenario, powers, runs) = np.random.default_rng(0), CASES[case]
    jobs = [job_of(load_scenario(scenario, {"user.power": power})) for power in powers]
    pools = [make_pool(job, runs) for job in jobs]
    for count in _COUNTS:
        cells = [cell for pool in pools for cell in _cells(pool, _metrics, count, resamples, rng)]
        yield _row(case, str(count), cells)
    for label, keys in _RULES.items():
        cells = [cell for pool in pools for cell in _stopped_cells(pool, keys, resamples // 2, rng)]
        yield _row(case, label, cells)


def paper_rows(resamples: int, make_pool: PoolMaker) -> Iterator[Coverage]:
    """Yield the rows of two of the paper's figures: their points, and what is read off them."""
    rng = np.random.default_rng(0)
    figures = {
        name: make_pool(Job(one_draw, {"figure": name, "seed": 1}), _DRAWS)
        for name in ("ber-vs-power", "rate-region")
    }
    for case, read in (("paper, curves", _points), ("paper, comparison", _claims)):
        for count in (5, 30, 300):
            cells = [
                cell
                for name, pool in figures.items()
                for cell in _cells(pool, partial(read, name), count, resamples, rng)
            ]
            yield _row(case, str(count), cells)


def _metrics(tally: Tally, names: Sequence[str] = tuple(METRICS)) -> dict[str, IntervalEstimate]:
    return {name: estimate(tally, name) for name in names}


def _points(figure: str, tally: Tally) -> dict[Any, IntervalEstimate]:
    return {row.key: row.estimate for row in rows_of(FIGURES[figure], tally)}


def _claims(figure: str, tally: Tally) -> dict[str, IntervalEstimate]:
    return {text: found for text, _, found in compared(figure, tally)}


def _tally(pool: Pool, picks: Any, enough: Callable[[Tally], bool] = lambda _: False) -> Tally:
    tally = Tally(Job(one_draw, {}), len(picks), enough)
    for replication, pick in enumerate(picks):
        tally.add(replication, pool[pick])
    return tally


def _cells(
    pool: Pool,
    read: Reader,
    most: int,
    resamples: int,
    rng: np.random.Generator,
    enough: Callable[[Tally], bool] | None = None,
) -> Iterator[np.ndarray]:
    """Yield each cell's estimates in units of its truth, shape (resamples, 5).

    The last column is the value with no stopping. A truth of 0 is passed over, since every
    interval holds it, and so is an estimate that has no interval.
    """
    truths = read(_tally(pool, range(len(pool))))
    if truths := {name: found.value for name, found in truths.items() if abs(found.value) > 1e-12}:
        picks = rng.integers(len(pool), size=(resamples, most))
        full = [read(_tally(pool, pick)) for pick in picks]
        stopped = [read(_tally(pool, pick, enough)) for pick in picks] if enough else full
    for name, truth in truths.items():
        rows = [[*early[name], late[name].value] for early, late in zip(stopped, full, strict=True)]
        cell = np.array(rows) / [truth, truth, truth, 1, truth]
        cell[:, 1:3].sort()
        if len(cell := cell[~np.isnan(cell).any(axis=1)]):
            yield cell


def _stopped_cells(
    pool: Pool, keys: dict[str, Any], resamples: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Let each metric in turn be the one that stops the point."""
    for name, metric in METRICS.items():
        if metric.error_rate or "errors" not in keys:
            enough = partial(has_enough, StopWhen(**keys, metrics=(name,)))
            read = partial(_metrics, names=[name])
            yield from _cells(pool, read, _COUNTS[-1], resamples, rng, enough)


def _row(case: str, replications: str, cells: list[np.ndarray]) -> Coverage:
    def holds(cell: np.ndarray) -> np.ndarray:
        return (cell[:, 1] <= 1 + 1e-9) & (cell[:, 2] >= 1 - 1e-9)

    pooled = np.concatenate(cells)
    unmarked = pooled[pooled[:, 3] == 0]
    shares = (
        holds(pooled).mean(),
        min(holds(cell).mean() for cell in cells),
        pooled[:, 3].mean(),
        holds(unmarked).mean() if len(unmarked) else math.nan,
        max((~holds(cell) & (cell[:, 3] == 0)).mean() for cell in cells),
        np.median(unmarked[:, 2] - unmarked[:, 1]) if len(unmarked) else math.nan,
        max(((cell[:, 0] - cell[:, 4]).mean() for cell in cells), key=abs),
    )
    return Coverage(case, replications, len(cells), *(round(100 * float(x), 1) for x in shares))
