"""What no single key can tell: pairs that do not go together, sizes, and the files' contents.

A message names the other keys that it depends on, so that it is left out when one of those is
itself at fault.
"""

from collections.abc import Iterator

from scenarios.checks.channel import channel_problems
from scenarios.checks.clocks import clock_problems
from scenarios.checks.pairs import pair_problems
from scenarios.checks.sizes import size_problems
from scenarios.checks.telemetry import sensor_problems, timeline_problems
from scenarios.document import Problem
from scenarios.schema.scenario import Scenario


def problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield everything that keeps ``scenario`` from running."""
    yield from pair_problems(scenario)
    yield from channel_problems(scenario)
    yield from clock_problems(scenario)
    yield from size_problems(scenario)
    yield from sensor_problems(scenario)
    yield from timeline_problems(scenario)
