"""The keys that only a sweep reads."""

from scenarios.section import Section
from scenarios.units import Integer


class StopWhen(Section):
    """When a point of a sweep has had enough replications."""

    errors: Integer | None = None
    """Stop at this many bit errors."""
