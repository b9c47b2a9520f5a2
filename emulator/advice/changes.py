"""Changes to a scenario, which are only named where the scenario allows them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from scenarios.errors import InputError
from scenarios.loading import load_scenario
from scenarios.schema.scenario import Scenario


class Change(NamedTuple):
    """Advice in ``words``, with dotted ``keys`` whose values are one way to follow it."""

    words: str
    keys: Mapping[str, Any]

    def applied(self, scenario: Scenario) -> Scenario | None:
        """Return the changed scenario, or None if it is refused or is what it was."""
        try:
            changed = load_scenario(scenario, self.keys)
        except InputError:
            return None
        return None if changed.model_dump() == scenario.model_dump() else changed


def offer(scenario: Scenario, *changes: Change | None) -> str:
    """Return a sentence with those of ``changes`` that can be made, or nothing if none can.

    >>> lower = Change("lower control.loss", {"control.loss": 0})
    >>> offer(Scenario(), lower, Change("set ris.adaptive", {"ris.adaptive": True}))
    'Set ris.adaptive.'
    """
    words = ", or ".join(one.words for one in changes if one and one.applied(scenario))
    return words and f"{words[0].upper()}{words[1:]}."


def scaled(scenario: Scenario, verb: str, key: str, factor: float) -> Change | None:
    """Return the advice to ``verb`` the number at ``key``, or None if that is 0 or not set."""
    section, name = key.split(".")
    if not (value := getattr(getattr(scenario, section), name)):
        return None
    return Change(f"{verb} {key}", {key: type(value)(value * factor)})


def setting(key: str, value: Any) -> Change:
    """Return the advice to give ``key`` a value."""
    return Change(f"set {key}" if value is True else f"set {key} to {value}", {key: value})
