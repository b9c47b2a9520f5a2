"""A channel from Python is not judged by the model that it replaces."""

import gymnasium
import numpy as np
import pytest

from algorithms import Links, PaperChannel, PathGains
from emulator import InputError, Parts, load_scenario, run
from emulator.sweep import sweep

ALWAYS = "scenario.yaml does not hold", "No data packet"
BEHIND = {
    "channel": {"model": "physical", "positions": {"ris": [25, 30, 50]}},
    "ris": {"facing": [0, 1, 0]},
}


class Flat:
    def __init__(self, scenario, seed):
        self.links = Links(*(np.full(s, 1e-2 + 0j) for s in [(32, 8), (32, 80), (32, 8, 80)]))

    def at(self, time_ns):
        return self.links

    def gains(self, time_ns=0):
        return PathGains(direct=1e-4, cascade=1e-8)


def paper(scenario, seed):
    return PaperChannel(subcarriers=32, antennas=8, elements=80, seed=seed)


def own(channel, /, **keys):
    """Return the run's result, its prefix, and the warnings that not every such run has."""
    result = run({"frames": 1} | keys, parts=Parts(channel=channel))
    prefix = round(result.summary["duration_s"] * 15e3 * 32 / 14 - 32)
    warnings = [w for w in result.summary["warnings"] if not w.startswith(ALWAYS)]
    return result, prefix, warnings


def test_the_prefix_is_the_one_that_is_set_or_else_the_usual_one_with_a_warning():
    assert own(Flat, ofdm={"prefix": 1})[1:] == (1, [])
    _, prefix, (warning,) = own(Flat)
    assert prefix == 3 and "usual one, 3 samples. Set ofdm.prefix" in warning


def test_a_channel_that_states_its_length_gets_the_prefix_and_the_estimates_for_it():
    keys = {"frames": 3, "bs": {"csi": "estimated"}}
    assert own(paper, **keys)[0].frames.tolist() == run(keys).frames.tolist()
    assert "too good. Set ofdm.prefix to 12" in own(paper, ofdm={"prefix": 11})[2][0]
    assert own(paper, ofdm={"prefix": 12})[1:] == (12, [])


def test_the_replaced_model_gives_no_warning_but_its_noise_stays():
    assert "not in front" in run({"frames": 1} | BEHIND).summary["warnings"][0]
    result, _, warnings = own(Flat, ofdm={"prefix": 1}, **BEHIND)
    assert (warnings, result.scenario.bs.noise) == ([], "thermal")


def test_the_saved_scenario_repeats_with_the_channel_and_is_refused_without():
    ris = {"adaptive": True, "sensors": [{"interval": "1 ms"}]}
    result = own(Flat, ofdm={"prefix": 1}, ris=ris)[0]
    saved = load_scenario(result.folder / "scenario.yaml")
    assert run(saved, parts=Parts(channel=Flat)).summary == result.summary
    with pytest.raises(InputError, match=r"own stands for .*Parts\(channel="):
        run(saved)


def test_a_sweep_and_an_episode_take_a_short_prefix_too(tmp_path):
    scenario, parts = {"frames": 1, "ofdm": {"prefix": 1}}, Parts(channel=Flat)
    env = gymnasium.make("emulator.gym:FrmLink-v0", scenario=scenario, parts=parts)
    env.reset(seed=1)
    assert env.step(0)[4]["time_s"] == pytest.approx(14 * 33 / 32 / 15e3)
    result = sweep(
        scenario | {"replications": 1}, tmp_path, parts=parts, metrics=["duration_s"], workers=1
    )
    assert result.points["duration_s"][0] == pytest.approx(14 * 33 / 32 / 15e3)


def test_what_a_channel_cannot_give_is_refused():
    assert own(paper, channel={"waveform": True})[1] == 12
    with pytest.raises(InputError, match=r"channel\.waveform: .* have none"):
        own(Flat, channel={"waveform": True})
    with pytest.raises(InputError, match=r"its delay_samples is 1e-06\. Give a whole number"):
        own(type("Seconds", (Flat,), {"delay_samples": 1e-6}))
