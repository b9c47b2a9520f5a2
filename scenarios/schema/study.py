"""The keys that only a sweep reads."""

from typing import Literal

from pydantic import Field

from scenarios.section import Section
from scenarios.units import Integer, Probability

ErrorRate = Literal["user_ber", "ris_ber", "user_frame_error_rate"]
MetricName = Literal[
    ErrorRate,
    "user_throughput_bps",
    "ris_throughput_bps",
    "delivery_ratio",
    "latency_s",
    "age_s",
    "recovery_s",
    "snr_db",
]


class StopWhen(Section):
    """When a point of a sweep has had enough replications. Either rule suffices for a metric."""

    errors: Integer | None = Field(None, ge=1)
    """Stop at this many errors in each of the metrics."""

    width: Probability | None = Field(None, gt=0)
    """Stop when each metric's 95% interval is no wider than this share of its estimate."""

    metrics: tuple[MetricName, ...] = Field(("user_ber", "ris_ber"), min_length=1)
    """The metrics to watch. One that a point does not have is passed over."""

    min_replications: Integer = Field(10, ge=2)
    """Never stop before this many, since one bad draw can hold any number of errors."""
