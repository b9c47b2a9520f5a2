"""When the base station optimises θ again."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class LinkView:
    """What a policy may look at.

    Args:
        now: the time in nanoseconds.
        optimized_at: when the last optimisation began, in nanoseconds.
        snr_loss_db: how far the user's SINR lies below what that optimisation predicted, in dB.
    """

    now: int
    optimized_at: int
    snr_loss_db: float


class Policy(Protocol):
    """Is asked at each frame, as long as there is CSI that θ has not been optimised for.

    The first optimisation, and one after elements have failed, happen without asking.

    A policy that goes by the clock may also have ``next_due(optimized_at)``, which returns the
    first time at which it would say yes, with both in nanoseconds. Fast-forwarding then emulates
    each optimisation. It leaves them out if the policy also has a ``fixed_period``, at whose
    multiples it is due whenever it last optimised.
    """

    def should_optimize(self, view: LinkView) -> bool:
        """Tell whether to optimise θ now.

        Args:
            view: the state of the link.
        """


@dataclass(frozen=True)
class EachCoherence(Policy):
    """The `Policy` that optimises once in each coherence interval.

    Args:
        coherence_time: the length of the intervals, in nanoseconds. The first starts at time 0.

    >>> policy = EachCoherence(100)
    >>> [policy.should_optimize(LinkView(now, 90, 0.0)) for now in (99, 100)]
    [False, True]
    """

    coherence_time: int

    def should_optimize(self, view: LinkView) -> bool:
        return view.now >= self.next_due(view.optimized_at)

    def next_due(self, optimized_at: int) -> int:
        """Return the start of the next interval, in nanoseconds.

        Args:
            optimized_at: when the last optimisation began, in nanoseconds.
        """
        return (optimized_at // self.coherence_time + 1) * self.coherence_time

    @property
    def fixed_period(self) -> int:
        """The nanoseconds at whose multiples it is due."""
        return self.coherence_time


@dataclass(frozen=True)
class Periodically(Policy):
    """The `Policy` that optimises when a set time has passed since it last did.

    Args:
        period: that time, in nanoseconds.

    >>> policy = Periodically(100)
    >>> [policy.should_optimize(LinkView(now, 90, 0.0)) for now in (189, 190)]
    [False, True]
    """

    period: int

    def should_optimize(self, view: LinkView) -> bool:
        return view.now >= self.next_due(view.optimized_at)

    def next_due(self, optimized_at: int) -> int:
        """Return when the period is over, in nanoseconds.

        Args:
            optimized_at: when the last optimisation began, in nanoseconds.
        """
        return optimized_at + self.period


@dataclass(frozen=True)
class WhenDegraded(Policy):
    """The `Policy` that optimises when the user's SINR has fallen.

    Args:
        threshold_db: how far it must lie below what the last optimisation predicted, in dB.

    >>> WhenDegraded(3.0).should_optimize(LinkView(now=5, optimized_at=0, snr_loss_db=4.0))
    True
    """

    threshold_db: float

    def should_optimize(self, view: LinkView) -> bool:
        return view.snr_loss_db >= self.threshold_db
