"""A point's metrics from its replications, and the rule that stops it early."""

import math

from emulator.sweep.engine.tally import Tally
from emulator.sweep.intervals import Estimate, mean_of, proportion_of
from emulator.sweep.metrics import METRICS
from scenarios.schema.study import StopWhen


def estimate(tally: Tally, name: str) -> Estimate:
    """Return the metric ``name`` over the replications that count."""
    metric = METRICS[name]
    if metric.counts is not None:
        return proportion_of(*(tally[column] for column in metric.counts))
    mean = mean_of(tally[name])
    return mean._replace(low=0.0) if mean.low < 0 and not metric.signed else mean


def has_enough(rule: StopWhen, tally: Tally) -> bool:
    """Tell whether each watched metric that the point has meets one of the rules."""
    if tally.count < rule.min_replications or not (rule.errors or rule.width):
        return False
    verdicts = []
    for name in rule.metrics:
        metric, (value, low, high) = METRICS[name], estimate(tally, name)
        if not math.isnan(value):
            errors = tally[metric.counts[0]].sum() if metric.counts and metric.error_rate else 0
            narrow = rule.width is not None and high - low <= rule.width * abs(value)
            verdicts.append(narrow or (rule.errors is not None and errors >= rule.errors))
    return bool(verdicts) and all(verdicts)
