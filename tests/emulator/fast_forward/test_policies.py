"""θ is as old in a fast-forwarded run as in a full one, or the run says that it may not be."""

import numpy as np
import pytest

from emulator import Emulation, InputError, Parts, load_scenario, run
from nodes import Periodically

MS = 10**6
DRIFTING = {
    "duration": "60 s",
    "fast_forward": True,
    "scheme": "ris",
    "ofdm": {"subcarriers": 8},
    "user": {"total_power": "23 dBm", "traffic": {"model": "periodic", "interval": "23 ms"}},
    "bs": {"antennas": 1, "reoptimize": "periodic", "reoptimize_period": "300 ms"},
    "channel": {
        "model": "physical",
        "coherence_time": "300 ms",
        "carrier": "3.5 GHz",
        "ris_profile": "A",
        "direct_loss": "40 dB",
        "positions": {"bs": [0, 0, 25], "ris": [100, 20, 6], "user": [110, 5, 1.5]},
    },
    "ris": {"elements": 64, "blocks": 1},
}
"""Each optimisation waits for a frame, so they drift through the blocks of the fading."""

QUICK = {"ris.elements": 4, "bs.optimizer": "random", "duration": "1 h", "sampling.windows": 30}


class OnlyAsked:
    def should_optimize(self, view):
        return view.now - view.optimized_at >= 300 * MS


class Timed(OnlyAsked):
    def next_due(self, optimized_at):
        return optimized_at + 300 * MS


class Hasty(Periodically):
    def should_optimize(self, view):
        return True


def optimizations(result):
    return [e["time_s"] for e in result.events() if e["event"] == "optimization_started"]


def warnings_of(keys, policy=None):
    parts = Parts(policy=policy and (lambda scenario: policy))
    with Emulation(load_scenario(DRIFTING, QUICK | keys), parts=parts) as emulation:
        return " ".join(emulation.summary()["warnings"])


def test_the_intervals_hold_the_full_run_under_periodic_optimisation():
    full, fast = (run(load_scenario(DRIFTING, {"fast_forward": on})) for on in (False, True))
    assert optimizations(fast) == optimizations(full)
    estimates, user = fast.summary["fast_forward"]["estimates"], full.summary["user"]
    true = {"snr_db": full.summary["snr_db"], "user.frame_error_rate": user["frame_error_rate"]}
    for name, value in true.items():
        assert estimates[name]["low"] < value < estimates[name]["high"]
    assert len(fast.frames) < len(full.frames) / 2


def test_ones_own_policy_that_says_when_it_is_due_is_followed():
    scenario = load_scenario(DRIFTING, QUICK | {"duration": "20 s", "sampling.windows": 8})
    own = run(scenario, parts=Parts(policy=lambda scenario: Timed()))
    assert np.diff(optimizations(own)) == pytest.approx(0.31, abs=0.015)
    assert own.summary["fast_forward"]["estimates"]
    assert not any("sampling.warm_up" in text for text in own.summary["warnings"])


@pytest.mark.parametrize(
    ("keys", "parts"),
    [({}, None), ({"sampling.warm_up": "600 ms"}, Parts(policy=lambda scenario: OnlyAsked()))],
)
def test_optimisations_that_are_not_followed_fall_anywhere_in_a_block(keys, parts):
    result = run(load_scenario(DRIFTING, QUICK | keys), parts=parts)
    frames, began = result.frames, np.array(optimizations(result))
    firsts = frames["time_s"][1:][(frames["weight"][1:] > 1) & (frames["weight"][:-1] == 0)]
    last = began[np.searchsorted(began, firsts) - 1]
    for times in (last % 0.3, firsts - last):
        assert np.histogram(times, 3, (0, 0.33))[0].min() >= 4


def test_too_many_optimisations_to_follow_are_warned_of_and_the_advice_helps():
    assert "Keep the run under 25 min" in warnings_of({})
    assert "fast_forward" not in warnings_of({"duration": "25 min"})
    assert "fast_forward" not in warnings_of({"bs": {"antennas": 1, "reoptimize": "coherence"}})


@pytest.mark.parametrize("policy", [OnlyAsked(), Hasty(300 * MS)])
def test_a_policy_with_no_timetable_for_its_own_rule_needs_a_warm_up(policy):
    assert "Set sampling.warm_up" in warnings_of({}, policy)
    assert "fast_forward" not in warnings_of({"sampling.warm_up": "1 s"}, policy)


def test_a_timetable_that_gives_no_time_is_refused():
    class Vague(OnlyAsked):
        def next_due(self, optimized_at):
            return "soon"

    with pytest.raises(InputError, match="next_due returned 'soon'"):
        warnings_of({}, Vague())
