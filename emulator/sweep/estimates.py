"""A point's metrics from its replications, the rule that stops it, and the warnings about them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from algorithms import intervals
from algorithms.intervals import Estimate
from emulator.assembly.budget import warnings
from emulator.results.metrics import METRICS
from emulator.sweep.jobs import Tally
from scenarios.schema.scenario import Scenario
from scenarios.schema.study import StopWhen

_LATE_BY = 4.0
"""The factor by which an unseen time may pass the longest, as a retransmission multiplies it."""

_FADING_DB = 1.0
"""The standard deviation of the replications' SNRs above which the channel counts as fading."""

_MOST_SHOWN = 20


def estimate(tally: Tally, name: str) -> Estimate:
    """Return the metric ``name`` over the replications that count."""
    found = sampled_estimate(tally, name)
    is_flattered = is_censored(tally, name) or is_partial(tally, name)
    return found._replace(unreliable=found.unreliable or is_flattered)


def is_censored(tally: Tally, name: str) -> bool:
    """Tell whether a run ended before the time that the metric measures was over."""
    column = METRICS[name].censored
    return column is not None and bool((tally[column] > 0).any())


def is_partial(tally: Tally, name: str) -> bool:
    """Tell whether the metric is a mean over only some of the replications."""
    return METRICS[name].counts is None and 0 < int(np.isnan(tally[name]).sum()) < tally.count


def sampled_estimate(tally: Tally, name: str) -> Estimate:
    """Return the metric, unreliable only for a reason that more replications would remove."""
    metric = METRICS[name]
    if metric.counts is not None:
        events, trials = (tally[column] for column in metric.counts)
        if metric.error_rate:
            return intervals.error_rate_of(events, trials, fades=_fades(tally))
        return intervals.proportion_of(events, trials)
    values = tally[name]
    if not len(values := values[~np.isnan(values)]):
        return Estimate()
    if metric.unit == "bit/s":
        return intervals.bounded_mean(values, _best_throughput(tally, name))
    if metric.unit == "s":
        limit = float(tally["duration_s"].max())
        return intervals.tailed_mean(values, limit, fades=_fades(tally), beyond=_LATE_BY)
    return intervals.mean_of(values)


def has_enough(rule: StopWhen, tally: Tally) -> bool:
    """Tell whether each watched metric that the point has is reliable and meets one of the rules.

    Errors count only once they are spread over the replications. Otherwise a point would tend to
    stop just after a bad draw, which biases its rate upwards.
    """
    if tally.count < rule.min_replications or not (rule.errors or rule.width):
        return False
    verdicts = []
    for name in rule.metrics:
        metric, (value, low, high, unreliable) = METRICS[name], sampled_estimate(tally, name)
        if not math.isnan(value):
            is_met = rule.width is not None and high - low <= rule.width * abs(value)
            if rule.errors is not None and metric.counts and metric.error_rate:
                errors = tally[metric.counts[0]]
                is_met |= errors.sum() >= rule.errors and intervals.is_spread(errors)
            verdicts.append(is_met and not unreliable)
    return bool(verdicts) and all(verdicts)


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
    values, raw = tally[name], float((bits / tally["duration_s"]).max())
    lossless = min(raw, values.mean() * offered / arrived) if arrived else raw
    # Where the traffic itself is random, so is what a draw is offered.
    is_steady = name == "user_throughput_bps" and not np.ptp(bits / tally["duration_s"])
    return float(max(lossless, values.max() + (0 if is_steady else np.ptp(values) / 2)))


def warnings_before(scenario: Scenario) -> list[str]:
    """Return the warnings that a point has before it runs."""
    found, rule = warnings(scenario), scenario.stop_when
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


def warnings_after(scenario: Scenario, tally: Tally) -> Iterator[str]:
    """Yield the warnings that a point's replications give."""
    if tally.failure is not None:
        yield f"Failed: {tally.failure.error}"
    if tally.status in ("failed", "unfinished"):
        return
    rule = scenario.stop_when
    applies = (rule.errors or rule.width) and tally.count > rule.min_replications
    if applies and not has_enough(rule, tally):
        yield "The replications ran out before stop_when was met."
    if not tally["user_frames"].all():
        yield "A replication finished no frame. Lengthen the duration."
    estimates = (sampled_estimate(tally, name) for name in METRICS)
    if tally.count > 1 and any(found.unreliable and found.value for found in estimates):
        yield (
            "Some figures are marked unreliable, as the replications do not show how bad a rare "
            "draw can be. Raise replications: a fading channel can need hundreds or thousands."
        )
    if is_censored(tally, "latency_s"):
        yield (
            "In some runs fewer than half of a sensor's readings arrived, so latency_s counts "
            "the whole run and is only a lower bound. See delivery_ratio."
        )
    if is_censored(tally, "recovery_s"):
        yield (
            "Some runs ended before the link recovered, so recovery_s counts the time until then "
            "and is only a lower bound. If the link can recover, run longer."
        )
    for name in METRICS:
        if is_partial(tally, name):
            yield (
                f"Some replications have no {name}, so its mean leaves them out and is marked "
                "unreliable. Run longer."
            )


def merge_warnings(by_point: Sequence[Iterable[str]], labels: Sequence[str]) -> list[str]:
    """Return each distinct warning once, with the points that it is about."""
    points: dict[str, list[int]] = defaultdict(list)
    for number, texts in enumerate(by_point):
        for text in texts:
            points[text].append(number)
    lines = []
    for text in sorted(points, key=lambda text: not text.startswith("Failed")):
        first, *others = points[text]
        more = f" and {len(others)} more of the {len(labels)} points" if others else ""
        everywhere = len(points[text]) == len(labels)
        lines.append(text if everywhere else f"At {labels[first]}{more}: {text}")
    if len(lines) > _MOST_SHOWN:
        lines[_MOST_SHOWN:] = [f"There are {len(lines) - _MOST_SHOWN} more warnings."]
    return lines
