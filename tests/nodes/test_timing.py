import math
from fractions import Fraction

import pytest
import simpy

from nodes import Link
from nodes.timing import Moment, Turn


def test_events_at_one_instant_go_in_turn_whatever_the_order_of_scheduling():
    env, order = simpy.Environment(), []
    for turn in reversed(Turn):
        Moment(env, 5, turn).callbacks.append(lambda _, turn=turn: order.append(turn.name))
    env.run()
    assert order == ["FRAME_END", "PAUSE", "TIMELINE", "TIMER", "CONTROL", "STOP", "FRAME_START"]


def test_all_that_follows_from_one_turn_is_over_before_the_next():
    env, order = simpy.Environment(), []

    def chain():
        yield Moment(env, 5, Turn.FRAME_END)
        yield env.timeout(0)
        order.append("follow-up")

    env.process(chain())
    Moment(env, 5, Turn.TIMELINE).callbacks.append(lambda _: order.append("next turn"))
    env.run()
    assert order == ["follow-up", "next turn"]


@pytest.mark.parametrize("time", [-1, math.nan])
def test_a_moment_cannot_be_in_the_past_or_undefined(time):
    with pytest.raises(ValueError, match="cannot wait"):
        Moment(simpy.Environment(), time)


def test_frame_boundaries_do_not_drift():
    clock, slot = Link().clock, 10**12 + 1
    exact = Fraction(14 * (32 + 12), 32 * 15_000) * 10**9 * slot
    assert clock.start(slot) == math.floor(exact)
    assert clock.first_slot(clock.start(slot)) == slot
    assert clock.first_slot(clock.start(slot) + 1) == slot + 1
