"""When the base station optimises θ again."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class LinkView:
    """What a policy may look at. Times are in nanoseconds.

    Attributes:
        optimized_at: when the last optimisation began.
        snr_loss_db: how far the user's SINR lies below what that optimisation promised.
    """

    now: int
    optimized_at: int
    snr_loss_db: float


class Policy(Protocol):
    """Is asked at each frame, as long as there is CSI that θ has not been optimised for.

    The first optimisation, and one after elements have failed, happen without asking.
    """

    def should_optimize(self, view: LinkView) -> bool: ...


@dataclass(frozen=True)
class EachCoherence:
    """Once in each coherence interval."""

    coherence_time: int

    def should_optimize(self, view: LinkView) -> bool:
        return view.now // self.coherence_time > view.optimized_at // self.coherence_time


@dataclass(frozen=True)
class Periodically:
    """When ``period`` has passed."""

    period: int

    def should_optimize(self, view: LinkView) -> bool:
        return view.now - view.optimized_at >= self.period


@dataclass(frozen=True)
class WhenDegraded:
    """When the user's SINR has fallen by ``threshold_db``."""

    threshold_db: float

    def should_optimize(self, view: LinkView) -> bool:
        return view.snr_loss_db >= self.threshold_db
