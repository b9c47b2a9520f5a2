"""The built-in policy that a scenario names. `check` needs it, and so it imports nothing slow."""

from nodes.base_station.policies import EachCoherence, Periodically, Policy, WhenDegraded
from scenarios.schema.scenario import Scenario
from scenarios.units import nanoseconds


def built_in_policy(scenario: Scenario) -> Policy | None:
    """Return the policy that ``bs.reoptimize`` names, or None if that is an installed one."""
    bs = scenario.bs
    policies: dict[str, Policy] = {
        "coherence": EachCoherence(nanoseconds(scenario.channel.coherence_time)),
        "periodic": Periodically(nanoseconds(bs.reoptimize_period)),
        "degraded": WhenDegraded(bs.reoptimize_threshold),
    }
    return policies.get(bs.reoptimize)
