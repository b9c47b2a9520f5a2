"""What ``telemetry_weight`` buys in RIS BER and costs in sum rate.

M=8, K=32, B=20, N=80 at 5 dBW, detected by ``bmp``. Every weight sees the same channels, bits and
noise. Run it with ``python -m benchmarks.telemetry_weight [PLOT.png]``.
"""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import bootstrap
from threadpoolctl import threadpool_limits

from algorithms import BlockChannel, Bmp, optimize_phases, sum_rate
from algorithms.arrays import FloatArray
from benchmarks.support.paper_link import BLOCKS, NOISE, draw, send, watts
from benchmarks.support.table import table

POWER = watts(5)
# The weights were chosen on channels with lower seeds.
FIRST_SEED = 2000


class TradeOff(NamedTuple):
    """One weight against weight 0. Low and high bound 95% intervals over the channel draws."""

    weight: float
    sum_rate_bound: float
    loss_percent: float
    loss_low: float
    loss_high: float
    ris_ber: float
    times_lower: float
    times_low: float
    times_high: float


def measure(
    weights: Sequence[float] = (1, 2, 3, 4.7, 8), channels: int = 400, symbols: int = 1000
) -> tuple[list[TradeOff], str]:
    """Return a row for weight 0 and for each of ``weights``, and the rows as text."""
    seeds = range(FIRST_SEED, FIRST_SEED + channels)
    with threadpool_limits(1):
        trials = [[_trial(seed, weight, symbols) for seed in seeds] for weight in (0, *weights)]
    (plain_rates, plain_bers), *weighted = np.transpose(trials, (0, 2, 1))
    rows = [TradeOff(0, plain_rates.mean(), 0, 0, 0, plain_bers.mean(), 1, 1, 1)]
    for weight, (rates, bers) in zip(weights, weighted, strict=True):
        loss, gain = _ratio(100 * (plain_rates - rates), plain_rates), _ratio(plain_bers, bers)
        rows.append(TradeOff(weight, rates.mean(), *loss, bers.mean(), *gain))
    return rows, table(rows)


def plot(rows: Sequence[TradeOff], path: str) -> None:
    """Draw the trade-off with its intervals."""
    _, _, loss, loss_low, loss_high, _, gain, gain_low, gain_high = np.transpose(rows)
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    across, up = [loss - loss_low, loss_high - loss], [gain - gain_low, gain_high - gain]
    axes.errorbar(loss, gain, up, across, "o-", markersize=4, capsize=2)
    for row in rows:
        place = row.loss_percent, row.times_lower
        axes.annotate(f"w = {row.weight:g}", place, (7, -9), textcoords="offset points")
    axes.set(xlabel="Loss of sum rate (Gaussian upper bound), %", ylabel="RIS BER, times lower")
    axes.set_yscale("log")
    axes.set_yticks([1, 2, 5, 10, 20], ["1", "2", "5", "10", "20"])
    axes.margins(0.12)
    axes.grid(alpha=0.3)
    figure.savefig(path, dpi=130)


def _trial(seed: int, weight: float, symbols: int) -> tuple[float, float]:
    """Return the sum rate and the RIS BER on one channel."""
    csi, rng = draw(seed), np.random.default_rng(seed)
    link: dict[str, Any] = {"power": POWER, "noise": NOISE, "blocks": BLOCKS}
    theta = optimize_phases(csi, method="lbfgs", telemetry_weight=weight, rng=rng, **link).theta
    channel = BlockChannel.from_csi(csi, theta, blocks=BLOCKS)
    sent = send(channel, POWER, symbols, rng)
    found = Bmp(channel, power=POWER).detect(sent.samples, NOISE)
    return sum_rate(csi, theta, **link), float(np.mean(found.ris_bits != sent.ris))


def _ratio(above: FloatArray, below: FloatArray) -> tuple[float, float, float]:
    """Return the ratio of two means, and its interval from resampling the pairs."""
    low, high = bootstrap(
        (above, below),
        lambda a, b, axis: a.mean(axis) / b.mean(axis),
        paired=True,
        method="percentile",
        random_state=0,
    ).confidence_interval
    return above.mean() / below.mean(), low, high


if __name__ == "__main__":
    figures, text = measure()
    print(text)
    if sys.argv[1:]:
        plot(figures, sys.argv[1])
