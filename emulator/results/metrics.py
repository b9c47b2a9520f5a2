"""What a sweep measures, and how it is taken from a run's summary."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple


class Metric(NamedTuple):
    """A measured quantity.

    Attributes:
        counts: for a proportion, the columns of its events and its trials. Any other metric is a
            mean over replications.
        error_rate: whether the events are errors, which are drawn on a logarithmic axis.
        censored: for a time, the column that says whether the end of a run cut it short.
    """

    label: str
    unit: str = ""
    counts: tuple[str, str] | None = None
    error_rate: bool = False
    censored: str | None = None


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
        "latency_s": max((duration if time is None else time for time in medians), default=None),
        "latency_censored": int(None in medians),
        "age_s": max((age for age in ages if age is not None), default=None),
        "recovery_s": max((time for time, _ in recoveries), default=None),
        "recovery_censored": int(any(is_censored for _, is_censored in recoveries)),
        "snr_db": summary["snr_db"],
        "duration_s": duration,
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
