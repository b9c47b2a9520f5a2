"""What a reader of a sweep's figures should be warned of."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from emulator.assembly.budget import warnings
from emulator.sweep.engine.tally import Tally
from emulator.sweep.estimates import has_enough
from emulator.sweep.metrics import METRICS
from scenarios.schema.scenario import Scenario

_FEW_WITH_ERRORS = 5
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
    few = [
        name
        for name, metric in METRICS.items()
        if metric.counts and metric.error_rate and tally.count > 1
        if 0 < np.count_nonzero(tally[metric.counts[0]]) < min(_FEW_WITH_ERRORS, tally.count)
    ]
    if few:
        yield (
            f"Fewer than {_FEW_WITH_ERRORS} replications hold all the errors of a rate. Rarer and "
            "worse draws may exist, so its interval may be too low. Raise replications."
        )
    for name, metric in METRICS.items():
        if metric.counts is None and 0 < np.isnan(tally[name]).sum() < tally.count:
            yield (
                f"Some replications have no {name}, and its mean leaves them out, which may "
                "flatter it. Run longer."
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
