"""The dotted paths to the numbers in a run's summary, which a sweep can take as metrics.

They are listed here so that a misspelt one is refused before anything runs. A test holds the list
to real summaries.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import Literal, get_args

from scenarios.document.keys import KeyPath, Problem, closest
from scenarios.schema.scenario import Scenario
from scenarios.schema.study import MetricName

Range = Literal["share", "time", "amount", "any"]
"""Where a number can lie: from 0 to 1, from 0 to the run's duration, from 0 up, or anywhere."""

_RUN: dict[Range, str] = {
    "share": "pilot_share user.ber user.frame_error_rate ris.ber ris.out_of_band_share",
    "any": "snr_db",
    "time": """user.waiting_s telemetry.alarms.latency_s.p50 telemetry.alarms.latency_s.p90
        telemetry.alarms.latency_s.p95 telemetry.alarms.latency_s.p99
        telemetry.alarms.latency_s.max""",
    "amount": """duration_s measured_s frames left_out.frames wrong_belief_frames
        user.bits user.bit_errors user.payload_bits user.throughput_bps user.backlog
        ris.bits ris.bit_errors ris.payload_bits ris.throughput_bps ris.packets
        telemetry.generated telemetry.delivered telemetry.dropped telemetry.pending
        telemetry.alarms.generated telemetry.alarms.delivered
        telemetry.unmatched control.sent control.delivered control.lost control.bits""",
}
_SENSOR: dict[Range, str] = {
    "share": "delivery_ratio",
    "time": """latency_s.p50 latency_s.p90 latency_s.p95 latency_s.p99 latency_s.max
        age_s.mean age_s.peak""",
    "amount": """generated delivered dropped pending queue_depth.mean queue_depth.max
        error.rms error.max dropped_by.overflow dropped_by.superseded dropped_by.reboot
        dropped_by.air dropped_by.withheld""",
}
_FAULT: dict[Range, str] = {"time": "start_s recovery_s", "amount": "end_s"}
_SAMPLING: dict[Range, str] = {
    "time": "emulated_s dead_s resolution_s",
    "amount": "emulated_frames full_frames sampled_frames windows weight_scale",
}
_ESTIMATED = """frames snr_db wrong_belief_frames pilot_share
    user.ber user.throughput_bps user.frame_error_rate ris.ber ris.packets"""
_ENDS: dict[Range, str] = {"any": "low high", "share": "unreliable"}


def summary_paths(scenarios: Iterable[Scenario]) -> dict[str, Range]:
    """Return each path that a run's summary can have a number at, and the range of that number.

    Args:
        scenarios: the points of a sweep. A path counts if any of them has it.

    >>> summary_paths([Scenario()])["pilot_share"]
    'share'
    """
    sections = {"": _RUN}
    early: dict[str, Range] = {}
    for scenario in scenarios:
        sections |= {f"telemetry.sensors.{s.name}.": _SENSOR for s in scenario.ris.sensors}
        early |= {f"left_out.readings.{s.name}": "amount" for s in scenario.ris.sensors}
        sections |= {f"recovery.{index}.": _FAULT for index in range(len(scenario.timeline))}
        if scenario.fast_forward:
            sections["fast_forward."] = _SAMPLING
            sections |= {f"fast_forward.estimates.{name}.": _ENDS for name in _ESTIMATED.split()}
    return early | {
        start + name: kind
        for start, section in sections.items()
        for kind, names in section.items()
        for name in names.split()
    }


def metric_problems(
    scenarios: Collection[Scenario], names: Collection[str] = ()
) -> Iterator[Problem]:
    """Yield each entry of ``metrics`` and ``stop_when.metrics`` that is not known.

    Args:
        scenarios: the points of a sweep, which all have the same entries.
        names: those of the metrics that are given from Python.
    """
    study, paths = next(iter(scenarios)), summary_paths(scenarios)
    lists: dict[KeyPath, tuple[str, ...]] = {
        ("metrics",): study.metrics,
        ("stop_when", "metrics"): study.stop_when.metrics,
    }
    for key, entries in lists.items():
        for index, entry in enumerate(entries):
            if message := unknown_metric(entry, [*names, *get_args(MetricName), *paths]):
                yield Problem((*key, index), message)


def unknown_metric(name: str, known: Collection[str]) -> str | None:
    """Return what is wrong with a metric, naming the known ones at the step where it goes astray.

    Args:
        name: a metric's name or dotted path.
        known: those that are valid.

    >>> unknown_metric("user.rate", ["frames", "user.bits", "user.errors"])
    "'user.rate' is no metric and no number in the summary. After user. use one of bits, errors"
    """
    if name in known:
        return None
    steps = name.split(".")
    starts = (".".join([*steps[:count], ""]) for count in range(len(steps), -1, -1))
    start = next(start for start in starts if any(path.startswith(start) for path in known))
    rests = (path.removeprefix(start).partition(".") for path in known if path.startswith(start))
    choices = dict.fromkeys(step + ".*" * bool(dot) for step, dot, _ in rests)
    hint = f"Did you mean {guess}? " if (guess := closest(name, known)) else ""
    return (
        f"{name!r} is no metric and no number in the summary. "
        f"{hint}{f'After {start} use' if start else 'Use'} one of {', '.join(choices)}"
    )
