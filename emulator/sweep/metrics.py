"""What a sweep measures, and how it is taken from a run's summary."""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Metric(NamedTuple):
    """A measured quantity.

    Attributes:
        counts: for a proportion, the columns of its events and its trials. Any other metric is a
            mean over replications.
        error_rate: whether the events are errors, which are drawn on a logarithmic axis.
        signed: whether it can be negative.
    """

    label: str
    unit: str = ""
    counts: tuple[str, str] | None = None
    error_rate: bool = False
    signed: bool = False


METRICS = {
    "user_ber": Metric("User BER", counts=("user_bit_errors", "user_bits"), error_rate=True),
    "ris_ber": Metric("RIS BER", counts=("ris_bit_errors", "ris_bits"), error_rate=True),
    "user_frame_error_rate": Metric(
        "User frame error rate", counts=("user_frame_errors", "user_frames"), error_rate=True
    ),
    "user_throughput_bps": Metric("User throughput", "bit/s"),
    "ris_throughput_bps": Metric("RIS throughput", "bit/s"),
    "delivery_ratio": Metric("Share of readings delivered", counts=("delivered", "generated")),
    "latency_s": Metric("Median latency, worst sensor", "s"),
    "age_s": Metric("Mean age of information, worst sensor", "s"),
    "recovery_s": Metric("Longest recovery from a fault", "s"),
    "snr_db": Metric("Measured SNR", "dB", signed=True),
}


def measurements(summary: dict[str, Any]) -> dict[str, float]:
    """Return the counts and values behind the metrics. One that the run leaves open is left out."""
    user, ris, telemetry = summary["user"], summary["ris"], summary["telemetry"]
    sensors = telemetry["sensors"].values()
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
        "latency_s": _worst(sensor["latency_s"]["p50"] for sensor in sensors),
        "age_s": _worst(sensor["age_s"]["mean"] for sensor in sensors),
        "recovery_s": _worst(fault["recovery_s"] for fault in summary["recovery"]),
        "snr_db": summary["snr_db"],
    }
    return {name: value for name, value in found.items() if value is not None}


def _worst(values: Iterable[Any]) -> float | None:
    listed = list(values)
    return None if None in listed else max(listed, default=None)
