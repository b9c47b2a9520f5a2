import copy
import json
from functools import partial

import pytest

from scenarios.parameters import Parameters, with_parameters

A, B = ("a",), ("inner", "b")


@pytest.mark.parametrize(
    ("read", "unread"),
    [
        (lambda p: ("a" in p, len(p), p["inner"], p.get("absent")), [A, B]),
        (lambda p: p["a"], [B]),
        (lambda p: p.pop("a"), [B]),
        (lambda p: p.setdefault("a", 5), [B]),
        (lambda p: p.get("inner").get("b"), [A]),
        (lambda p: dict(**p["inner"]), [A]),
        (lambda p: {"a": 0} | p, [B]),
        (lambda p: p.copy(), [B]),
        (lambda p: list(p.values()), [B]),
        (copy.deepcopy, []),
        (json.dumps, []),
    ],
)
def test_each_way_of_taking_a_value_counts_as_reading_it(read, unread):
    parameters = Parameters({"a": 1, "inner": {"b": [2]}})
    read(parameters)
    assert list(parameters.unread()) == unread


def test_a_part_cannot_change_the_scenarios_own_values():
    given = {"taps": [1]}
    Parameters(given)["taps"].append(2)
    assert given == {"taps": [1]}


def test_only_a_part_that_names_the_keyword_and_has_not_bound_it_gets_them():
    def asks(first, parameters=None):
        return parameters

    assert with_parameters(asks, {"a": 1})(0) == {"a": 1}
    assert with_parameters(partial(asks, parameters={"a": 2}), {"a": 1})(0) == {"a": 2}
    assert with_parameters(lambda first, **others: others, {"a": 1})(0) == {}
    assert with_parameters(lambda parameters: parameters, {"a": 1})(0) == 0
