"""A point's metrics from its replications, the rule that stops it, and the warnings about them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from algorithms import intervals
from algorithms.arrays import FloatArray
from algorithms.intervals import IntervalEstimate
from emulator.advice.foresight import warnings
from emulator.assembly.plan import resolve
from emulator.results.metrics import METRICS, Metric
from emulator.sweep.jobs import Tally
from emulator.sweep.user_metrics import IS_BOOLEAN, UNREAD, VALUE, WARNING
from scenarios.document.keys import dotted
from scenarios.grid import GridPoint
from scenarios.schema.scenario import Scenario
from scenarios.schema.study import SAME_AS, StopWhen

Metrics = Mapping[str, Metric]

_FEWEST, _FEWEST_IF_FADING = 5, 200
"""The replications that can show a tail, as for the error rates."""

_LATE_BY = 4.0
"""The factor by which an unseen time may pass the longest, as a retransmission multiplies it."""

_FADING_DB = 1.0
"""The standard deviation of the replications' SNRs above which the channel counts as fading."""

NOTHING_READ = "Nothing read"
_MOST_SHOWN = 20


def estimate(tally: Tally, name: str, metrics: Metrics = METRICS) -> IntervalEstimate:
    """Return a metric over the replications that count, in its own unit.

    Args:
        tally: one point's replications.
        name: one of ``metrics``.
        metrics: those of the sweep.
    """
    found = _sampled_estimate(tally, name, metrics)
    is_flattered = _is_censored(tally, metrics[name]) or _is_partial(tally, name, metrics)
    return found._replace(unreliable=found.unreliable or is_flattered)


def values_of(tally: Tally, name: str) -> FloatArray:
    """Return a metric's value in each replication, shape (count,), with NaN where it has none.

    Args:
        tally: one point's replications.
        name: that of a user's metric, or of a built-in one that is a mean.
    """
    return tally[name if name in METRICS else VALUE + name]


def open_mean(values: FloatArray, *, fades: bool, signed: bool) -> IntervalEstimate:
    """Return the mean of a quantity with no known limit, of which a rare value may be far out.

    An unseen draw is 0 or four times the largest value. If the values have both signs, it lies
    three times their range beyond them. The mean is unreliable until its tail has shown.

    Args:
        values: one for each replication, shape (n,).
        fades: whether the channel's strength differs much between draws.
        signed: whether the quantity might cross 0 although these values do not.

    >>> [round(end, 2) for end in open_mean(np.ones(100), fades=False, signed=False)]
    [1.0, 0.96, 1.11, 0]
    """
    if len(values) < 2 or not values.any():  # Zeros give no scale for an interval.
        return IntervalEstimate(float(values.mean()), unreliable=True)
    least, most = float(values.min()), float(values.max())
    if least < 0 < most:
        margin = (_LATE_BY - 1) * (most - least)
        least, most = least - margin, most + margin
    else:
        least, most = _LATE_BY * min(least, 0), _LATE_BY * max(most, 0)
    _, low, high, _ = intervals.bounded_mean(values - least, most - least)
    low, high = least + low, least + high
    fewest = _FEWEST_IF_FADING if fades else _FEWEST
    has_tail = len(values) >= fewest and intervals.is_spread(abs(values))
    if signed and intervals.is_spread(abs(values)):
        plain = intervals.mean_of(values)
        low, high = min(low, plain.low), max(high, plain.high)
    return IntervalEstimate(float(values.mean()), low, high, not has_tail)


def has_enough(rule: StopWhen, tally: Tally, metrics: Metrics = METRICS) -> bool:
    """Tell whether each watched metric that the point has is reliable and meets one of the rules.

    Errors count only once they are spread over the replications. Otherwise a point would tend to
    stop just after a bad draw, which biases its rate upwards.

    Args:
        rule: the scenario's ``stop_when``.
        tally: one point's replications.
        metrics: those of the sweep.
    """
    if tally.count < rule.min_replications or not (rule.errors or rule.width):
        return False
    verdicts = []
    for name in rule.metrics:
        metric = metrics[name]
        value, low, high, unreliable = _sampled_estimate(tally, name, metrics)
        if not math.isnan(value):
            is_met = rule.width is not None and high - low <= rule.width * abs(value)
            if rule.errors is not None and metric.counts and metric.error_rate:
                errors = tally[metric.counts[0]]
                is_met |= errors.sum() >= rule.errors and intervals.is_spread(errors)
            verdicts.append(is_met and not unreliable)
    return bool(verdicts) and all(verdicts)


def _is_censored(tally: Tally, metric: Metric) -> bool:
    """Tell whether a run ended before the time that the metric measures was over."""
    return metric.censored is not None and bool((tally[metric.censored] > 0).any())


def _is_partial(tally: Tally, name: str, metrics: Metrics) -> bool:
    """Tell whether the metric is a mean over only some of the replications."""
    missing = int(np.isnan(values_of(tally, name)).sum())
    return metrics[name].counts is None and 0 < missing < tally.count


def _sampled_estimate(tally: Tally, name: str, metrics: Metrics) -> IntervalEstimate:
    """Return the metric, unreliable only for a reason that more replications would remove."""
    name = SAME_AS.get(metrics[name].path or "", name)
    metric = metrics[name]
    if metric.counts is not None:
        events, trials = (tally[column] for column in metric.counts)
        if metric.error_rate:
            return intervals.error_rate_of(events, trials, fades=_fades(tally))
        return intervals.proportion_of(events, trials)
    values = values_of(tally, name)
    if not len(values := values[~np.isnan(values)]):
        return IntervalEstimate()
    if metric.range == "share" or (metric.range and np.nanmin(tally[IS_BOOLEAN + name])):
        return intervals.bounded_mean(values, 1)
    if metric.range in ("amount", "any"):
        return open_mean(values, fades=_fades(tally), signed=metric.range == "any")
    if metric.unit == "bit/s":
        return intervals.bounded_mean(values, _best_throughput(tally, name))
    if metric.unit == "s":
        limit = float(tally["duration_s"].max())
        return intervals.tailed_mean(values, limit, fades=_fades(tally), beyond=_LATE_BY)
    return intervals.mean_of(values)


def _fades(tally: Tally) -> bool:
    levels = tally["snr_db"]
    levels = levels[~np.isnan(levels)]
    return len(levels) < 2 or float(levels.std(ddof=1)) > _FADING_DB


def _best_throughput(tally: Tally, name: str) -> float:
    """Return what a draw that loses nothing may carry, in bit/s.

    If nothing at all arrived, only the raw bit rate bounds it.
    """
    if name == "user_throughput_bps":
        bits, offered = tally["user_bits"], tally["user_frames"].sum()
        arrived = offered - tally["user_frame_errors"].sum()
    else:
        bits, offered, arrived = (
            tally["ris_bits"],
            tally["generated"].sum(),
            tally["delivered"].sum(),
        )
    if not offered:
        return 0.0
    seconds = tally["measured_s"]
    rates = bits / np.where(seconds > 0, seconds, np.inf)
    values, raw = tally[name], float(rates.max())
    lossless = min(raw, values.mean() * offered / arrived) if arrived else raw
    # Where the traffic itself is random, so is what a draw is offered.
    is_steady = name == "user_throughput_bps" and not np.ptp(rates)
    return float(max(lossless, values.max() + (0 if is_steady else np.ptp(values) / 2)))


def warnings_before(scenario: Scenario) -> list[str]:
    """Return the warnings that a point has before it runs.

    Args:
        scenario: the point's.
    """
    found, rule = warnings(resolve(scenario)), scenario.stop_when
    if scenario.replications == 1:
        found.append("One replication gives no interval. Raise replications.")
    if (rule.errors or rule.width) and scenario.replications <= rule.min_replications:
        found.append(
            f"stop_when has no effect until replications is above {rule.min_replications}, "
            "its min_replications."
        )
    if scenario.channel.model == "file":
        found.append(
            "Every replication meets the same channels, those of channel.file, so the intervals "
            "hold for those channels only."
        )
    return found


def warnings_after(point: GridPoint, tally: Tally, metrics: Metrics) -> Iterator[str]:
    """Yield the warnings that a point's replications give.

    Args:
        point: its scenario and swept keys.
        tally: its replications.
        metrics: those of the sweep.
    """
    if tally.failure is not None:
        yield f"Failed: {tally.failure.error}"
    yield from tally.job.parts.warnings if tally.job.parts else ()
    yield from (name.removeprefix(WARNING) for name in tally.names if name.startswith(WARNING))
    if tally.status in ("failed", "unfinished"):
        return
    for key in _unread_parameters(point, tally):
        yield (
            f"{NOTHING_READ} {key}, so sweeping it changes nothing. Check its spelling, and give "
            "the part that needs it the keyword `parameters`."
        )
    rule = point.scenario.stop_when
    applies = (rule.errors or rule.width) and tally.count > rule.min_replications
    if applies and not has_enough(rule, tally, metrics):
        yield "The replications ran out before stop_when was met."
    if not tally["user_frames"].all():
        yield "A replication finished no frame. Lengthen the duration."
    estimates = (_sampled_estimate(tally, name, metrics) for name in metrics)
    if tally.count > 1 and any(found.unreliable and found.value for found in estimates):
        yield (
            "Some figures are marked unreliable, as the replications do not show how bad a rare "
            "draw can be. Raise replications: a fading channel can need hundreds or thousands."
        )
    if _is_censored(tally, METRICS["latency_s"]):
        yield (
            "In some runs fewer than half of a sensor's readings arrived, so latency_s counts "
            "the whole run and is only a lower bound. See delivery_ratio."
        )
    if _is_censored(tally, METRICS["recovery_s"]):
        yield (
            "Some runs ended before the link recovered, so recovery_s counts the time until then "
            "and is only a lower bound. If the link can recover, run longer."
        )
    for name in metrics:
        if name not in METRICS and math.isnan(_sampled_estimate(tally, name, metrics).value):
            yield f"No replication has a value of {name}."
        if _is_partial(tally, name, metrics):
            yield (
                f"Some replications have no {name}, so its mean leaves them out and is marked "
                "unreliable. Run longer."
            )


def _unread_parameters(point: GridPoint, tally: Tally) -> Iterator[str]:
    """Yield the swept values under ``parameters`` that no replication read."""
    swept = [f"{dotted(path)}." for path in point.paths.values()]
    for name in tally.names:
        key = name.removeprefix(UNREAD)
        is_swept = any(f"{key}.".startswith(each) or each.startswith(f"{key}.") for each in swept)
        if key != name and is_swept and (tally[name] == 1).all():
            yield key


def merge_warnings(by_point: Sequence[Iterable[str]], labels: Sequence[str]) -> list[str]:
    """Return each distinct warning once, with the points that it is about.

    Args:
        by_point: each point's warnings.
        labels: each point's swept values.
    """
    points: dict[str, list[int]] = defaultdict(list)
    for number, texts in enumerate(by_point):
        for text in texts:
            points[text].append(number)
    lines = []
    for text in sorted(points, key=lambda text: not text.startswith(("Failed", NOTHING_READ))):
        first, *others = points[text]
        among = f"{1 + len(others)} of the {len(labels)} points, such as " if others else ""
        everywhere = len(points[text]) == len(labels)
        lines.append(text if everywhere else f"At {among}{labels[first]}: {text}")
    if len(lines) > _MOST_SHOWN:
        lines[_MOST_SHOWN:] = [f"There are {len(lines) - _MOST_SHOWN} more warnings."]
    return lines
