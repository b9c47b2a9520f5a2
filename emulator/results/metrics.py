"""What a sweep measures, and how it is taken from a run's summary."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from scenarios.files import digest
from scenarios.schema.study import SAME_AS
from scenarios.summary_paths import Range


class Metric(NamedTuple):
    """A measured quantity.

    Args:
        label: its name in plots and pages.
        unit: ``s``, ``bit/s``, ``dB``, or empty for none that is known.
        counts: for a proportion, the columns of its events and its trials. Any other metric is a
            mean over replications.
        error_rate: whether the events are errors, which are drawn on a logarithmic axis.
        censored: for a time, the column that says whether the end of a run cut it short.
        path: for a user's metric, where it is in the summary, or None if it is a function.
        range: for a user's metric, where its values can lie. A built-in one has None.
    """

    label: str
    unit: str = ""
    counts: tuple[str, str] | None = None
    error_rate: bool = False
    censored: str | None = None
    path: str | None = None
    range: Range | None = None


METRICS = {
    "user_ber": Metric("User BER", counts=("user_bit_errors", "user_bits"), error_rate=True),
    "ris_ber": Metric("RIS BER", counts=("ris_bit_errors", "ris_bits"), error_rate=True),
    "user_frame_error_rate": Metric(
        "User frame error rate", counts=("user_frame_errors", "user_frames"), error_rate=True
    ),
    "user_throughput_bps": Metric("User throughput", "bit/s"),
    "ris_throughput_bps": Metric("RIS throughput", "bit/s"),
    "delivery_ratio": Metric("Share of readings delivered", counts=("delivered", "generated")),
    "latency_s": Metric("Median latency, worst sensor", "s", censored="latency_censored"),
    "age_s": Metric("Mean age of information, worst sensor", "s"),
    "recovery_s": Metric("Longest recovery from a fault", "s", censored="recovery_censored"),
    "snr_db": Metric("Measured SNR", "dB"),
}


def user_metric(name: str, path: str | None, within: Range) -> Metric:
    """Return the description of a metric that a user has added.

    Args:
        name: that of its column.
        path: where it is in the summary, or None if it is a function.
        within: where its values can lie.

    >>> user_metric("goodput", "user.throughput_bps", "amount").unit
    'bit/s'
    """
    if path in SAME_AS:
        return METRICS[SAME_AS[path]]._replace(label=name, path=path, range=within)
    is_time = within == "time" or (path or "").endswith("_s")
    return Metric(name, "s" if is_time else "", path=path, range=within)


def plot_file(name: str) -> str:
    """Return where in a sweep's folder a metric is plotted.

    Args:
        name: the metric's. One that a file cannot have on every system is told apart by a digest.

    >>> plot_file("user_ber"), plot_file("control.lost"), plot_file("../A")
    ('plots/user_ber.png', 'plots/control.lost.metric.png', 'plots/___a-80dd8502.metric.png')
    """
    if name in METRICS:
        return f"plots/{name}.png"
    if not re.fullmatch("[a-z0-9_][a-z0-9_.-]{0,99}", name):
        name = f"{re.sub('[^a-z0-9]', '_', name.lower())[:80]}-{digest(name.encode())[:8]}"
    return f"plots/{name}.metric.png"


def measurements(
    summary: dict[str, Any], latencies: Mapping[str, Sequence[float]]
) -> dict[str, float]:
    """Return the counts and values behind the metrics. One that does not apply is left out.

    What a run waited for in vain counts as late, since leaving it out would reward a failure.

    Args:
        summary: the run's, as in ``summary.json``.
        latencies: for each sensor's name, those of its delivered readings, in seconds.
    """
    user, ris, telemetry = summary["user"], summary["ris"], summary["telemetry"]
    duration = summary["duration_s"]
    measured = summary.get("measured_s", duration)
    sensors = {name: each for name, each in telemetry["sensors"].items() if each["generated"]}
    medians = [_median(latencies.get(name, ()), sensors[name]["generated"]) for name in sensors]
    ages = [sensor["age_s"]["mean"] for sensor in sensors.values()]
    recoveries = list(_recoveries(summary["recovery"], duration))
    found = {
        "user_bit_errors": user["bit_errors"],
        "user_bits": user["bits"],
        "ris_bit_errors": ris["bit_errors"],
        "ris_bits": ris["bits"],
        "user_frame_errors": round((user["frame_error_rate"] or 0) * summary["frames"]),
        "user_frames": summary["frames"],
        "user_throughput_bps": user["throughput_bps"],
        "ris_throughput_bps": ris["throughput_bps"],
        "delivered": telemetry["delivered"],
        "generated": telemetry["generated"],
        "latency_s": max((measured if time is None else time for time in medians), default=None),
        "latency_censored": int(None in medians),
        "age_s": max((age for age in ages if age is not None), default=None),
        "recovery_s": max((time for time, _ in recoveries), default=None),
        "recovery_censored": int(any(is_censored for _, is_censored in recoveries)),
        "snr_db": summary["snr_db"],
        "duration_s": duration,
        "measured_s": measured,
    }
    return {name: value for name, value in found.items() if value is not None}


def _median(latencies: Sequence[float], generated: int) -> float | None:
    """Return the time within which half of all the readings arrived, if so many did."""
    half = (generated + 1) // 2
    return sorted(latencies)[half - 1] if len(latencies) >= half else None


def _recoveries(faults: list[dict[str, Any]], duration: float) -> Iterator[tuple[float, bool]]:
    """Yield each fault's recovery time, and whether the end of the run cut it short.

    A fault that is to end after the run has none, however good the link.
    """
    for fault in faults:
        since = fault["start_s"] if fault["end_s"] is None else fault["end_s"]
        if fault["recovery_s"] is not None:
            yield fault["recovery_s"], False
        elif since < duration:
            yield round(duration - since, 9), True
