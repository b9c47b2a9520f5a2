"""What a reader of a sweep's figures should be warned of."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from emulator.assembly.budget import warnings
from emulator.results.metrics import METRICS
from emulator.sweep.engine.tally import Tally
from emulator.sweep.estimates import has_enough, is_censored, is_partial, sampled_estimate
from scenarios.schema.scenario import Scenario

_MOST_SHOWN = 20


def foreseen(scenario: Scenario) -> list[str]:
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


def observed(scenario: Scenario, tally: Tally) -> Iterator[str]:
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


def gathered(by_point: Sequence[Iterable[str]], labels: Sequence[str]) -> list[str]:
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
