"""The keys that only a sweep reads."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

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

SAME_AS: dict[str, MetricName] = {
    "user.ber": "user_ber",
    "ris.ber": "ris_ber",
    "user.frame_error_rate": "user_frame_error_rate",
    "user.throughput_bps": "user_throughput_bps",
    "ris.throughput_bps": "ris_throughput_bps",
    "snr_db": "snr_db",
}
"""The paths in a run's summary that a built-in metric already estimates."""


class StopWhen(Section):
    """When a point of a sweep has had enough replications. Either rule suffices for a metric.

    Neither stops on a figure that is unreliable for want of replications.
    """

    errors: Integer | None = Field(None, ge=1)
    """Stop at this many errors in each of the metrics, once many replications share them."""

    width: Probability | None = Field(None, gt=0)
    """Stop when each metric's 95% interval is no wider than this share of its estimate."""

    metrics: tuple[str, ...] = Field(("user_ber", "ris_ber"), min_length=1)
    """The metrics to watch, by name or by a dotted path into the summary. One that a point does
    not have is passed over."""

    min_replications: Integer = Field(10, ge=2)
    """Never stop before this many, since one bad draw can hold any number of errors."""

    @model_validator(mode="after")
    def _errors_can_be_counted(self) -> Self:
        others = [
            name for name in self.metrics if SAME_AS.get(name, name) not in get_args(ErrorRate)
        ]
        if self.errors and not self.width and others:
            raise ValueError(f"{others[0]} has no errors to count. Give a width for it")
        return self
