import pytest

from nodes import EachCoherence, LinkView, Periodically, WhenDegraded


@pytest.mark.parametrize(
    ("policy", "before", "after"),
    [
        (EachCoherence(100), LinkView(199, 150, 9.0), LinkView(200, 150, 0.0)),
        (Periodically(100), LinkView(249, 150, 9.0), LinkView(250, 150, 0.0)),
        (WhenDegraded(3.0), LinkView(10**12, 0, 2.9), LinkView(1, 0, 3.0)),
    ],
)
def test_each_policy_turns_at_its_own_edge(policy, before, after):
    assert not policy.should_optimize(before)
    assert policy.should_optimize(after)
