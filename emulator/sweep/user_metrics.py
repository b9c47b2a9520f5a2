"""The metrics that a user adds to a sweep: paths into a run's summary, and functions of it.

They are worked out here from the summaries that the folder keeps, and never on a worker. So a
sweep that resumes with other metrics reuses every run, and no value can be left from older code.
"""

import math
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from numbers import Real
from typing import Any

import numpy as np

from emulator.results.metrics import METRICS, Metric, user_metric
from emulator.sweep.jobs import Failure, Values
from scenarios.errors import InputError
from scenarios.schema.scenario import Scenario
from scenarios.summary_paths import summary_paths, unknown_metric

MetricSource = str | Callable[[dict[str, Any]], float | None]
GivenMetrics = Mapping[str, MetricSource] | Iterable[MetricSource]

VALUE, IS_BOOLEAN, WARNING, UNREAD = "value: ", "boolean: ", "warning: ", "unread: "
"""How the names of the values that `UserMetrics.measure` adds to a tally start."""

_EXAMPLE = 'as in metrics={"loss": lambda summary: summary["control"]["lost"]}'


def named_metrics(given: GivenMetrics | None) -> dict[str, MetricSource]:
    """Return the metrics that are given from Python, each under its name.

    Args:
        given: a mapping from names, or a list in which a path or function is its own name.
    """
    entries: Any = [given] if isinstance(given, str) or callable(given) else given or ()
    if not isinstance(entries, Iterable):
        raise InputError(f"metrics: {given!r} is no list or mapping. Give one, {_EXAMPLE}")
    pairs = entries.items() if isinstance(entries, Mapping) else ((_name(e), e) for e in entries)
    named: dict[str, MetricSource] = {}
    for name, source in pairs:
        if not (isinstance(source, str) or callable(source)):
            raise InputError(f"metrics: {source!r} is no path or function. Give one, {_EXAMPLE}")
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise InputError(
                f"metrics: one has no name that can head a column. Name it, {_EXAMPLE}"
            )
        if named.setdefault(name, source) != source:
            raise InputError(f"metrics: two are called {name}. Name each, {_EXAMPLE}")
    return named


class UserMetrics:
    """Those that a sweep has beside the built-in ones.

    Args:
        scenarios: the points. Their ``metrics`` and ``stop_when.metrics`` count too.
        given: from `named_metrics`.

    Attributes:
        sources: the path or function of each, by its name.
        all: every metric of the sweep, the built-in ones first.
    """

    def __init__(self, scenarios: Sequence[Scenario], given: Mapping[str, MetricSource]) -> None:
        study, paths = scenarios[0], summary_paths(scenarios)
        self.sources: dict[str, MetricSource] = {}
        self.all: dict[str, Metric] = dict(METRICS)
        listed = {name: name for name in (*study.metrics, *study.stop_when.metrics)}
        for name, source in (listed | dict(given)).items():
            if name in METRICS and source == name:
                continue
            if name in METRICS or (name in paths and source != name):
                raise InputError(f"metrics: {name} already means another number. Rename yours")
            known = [*METRICS, *paths] if source == name else paths
            if isinstance(source, str) and (message := unknown_metric(source, known)):
                raise InputError(f"metrics: {message}")
            path = source if isinstance(source, str) else None
            self.sources[name] = source
            self.all[name] = user_metric(name, path, paths.get(path or "", "any"))

    def measure(self, details: dict[str, Any]) -> Values | Failure:
        """Return one run's values, with a 1 for each of its warnings and unread parameters.

        Args:
            details: its ``summary``, ``warnings`` and ``unread``.
        """
        values: Values = {WARNING + text: 1 for text in details["warnings"]}
        values |= {UNREAD + key: 1 for key in details["unread"]}
        numbers = dict(numbers_in(details["summary"])) if self.sources else {}
        for name, source in self.sources.items():
            try:
                if isinstance(source, str):
                    value = _at(source, numbers)
                else:
                    value = source(deepcopy(details["summary"]))
            except Exception as error:
                cause = f"the metric {name} raised {type(error).__name__}: {error}"
                return Failure(f"{cause}. Mend it and resume", traceback.format_exc())
            if value is None:
                continue
            if not isinstance(value, Real | np.bool_) or math.isinf(value):
                cause = f"the metric {name} returned {value!r:.60}"
                return Failure(f"{cause}. Return a finite number, or None if the run has none")
            values[VALUE + name] = float(value)
            values[IS_BOOLEAN + name] = int(isinstance(value, bool | np.bool_))
        return values


def numbers_in(figures: Any, start: str = "") -> Iterator[tuple[str, float]]:
    """Yield each number in a summary with its dotted path.

    Args:
        figures: the summary, or a part of it.
        start: the path of that part, with a dot at its end.

    >>> dict(numbers_in({"user": {"ber": 0.1}, "snr_db": None, "recovery": [{"start_s": 2}]}))
    {'user.ber': 0.1, 'recovery.0.start_s': 2}
    """
    for key, item in figures.items() if isinstance(figures, dict) else enumerate(figures):
        if isinstance(item, dict | list):
            yield from numbers_in(item, f"{start}{key}.")
        elif isinstance(item, int | float):
            yield f"{start}{key}", item


def _at(path: str, numbers: Mapping[str, float]) -> float | None:
    """A summary leaves out a cause by which a sensor dropped nothing, and that is a count of 0."""
    sensor, is_cause, _ = path.rpartition(".dropped_by.")
    return numbers.get(path, 0 if is_cause and f"{sensor}.dropped" in numbers else None)


def _name(source: object) -> str | None:
    name = source if isinstance(source, str) else getattr(source, "__name__", None)
    return None if name == "<lambda>" else name
