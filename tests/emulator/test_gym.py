"""The Gymnasium environment."""

import copy
import importlib
import pickle
import sys
import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from algorithms import PaperChannel, PhaseResult, optimize_phases
from emulator import InputError, Parts, load_scenario, run
from emulator.scoring.observer import Observer
from nodes import RisController

ID = "emulator.gym:FrmLink-v0"
SMALL = {
    "duration": "60 ms",
    "ofdm": {"subcarriers": 16},
    "user": {"power": "22 dBW"},
    "bs": {"antennas": 4},
    "channel": {"coherence_time": "40 ms"},
    "ris": {"elements": 16, "blocks": 8, "sensors": [{"interval": "7 ms"}]},
}
PAYLOAD_BITS = 14 * 15 * 2 - 32
FRAME_S = 0.049 / 30
ACTIONS = ["reoptimize", "phases"]


def make(overrides=None, **keywords):
    return gymnasium.make(ID, scenario=load_scenario(SMALL, overrides), **keywords)


def play(env, actions=None, seed=1, **options):
    """Return each step's five results. The actions are 0 after those given, or else random."""
    env.reset(seed=seed, options=options)
    env.action_space.seed(5)
    steps, given = [], iter(actions or ())
    while not (steps and steps[-1][3]):
        steps.append(env.step(env.action_space.sample() if actions is None else next(given, 0)))
        assert steps[-1][0] in env.observation_space and not steps[-1][2]
    return steps


def rewards(steps):
    return [step[1] for step in steps]


def seen(steps, key):
    return [step[0][key].item() for step in steps]


@pytest.mark.parametrize("action", ACTIONS)
def test_it_passes_check_env_without_a_warning(action):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(make(action=action).unwrapped)


@pytest.mark.parametrize("action", ACTIONS)
def test_a_seed_repeats_its_episode_and_those_after_it(action):
    one, other = (make({"control.loss": 0.3}, action=action) for _ in range(2))
    assert not data_equivalence(play(one, seed=4), first := play(other, seed=3))
    assert data_equivalence(play(one, seed=3), first, exact=True)
    drawn = [[env.reset()[1]["seed"] for _ in range(2)] for env in (one, other)]
    assert drawn[0] == drawn[1] and len(set(drawn[0])) == 2 and min(drawn[0]) >= 2**32


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_give_the_episodes_of_single_ones(mode):
    # A process that is forked from the test run would share its threads' locks.
    how = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(ID, 2, mode, vector_kwargs=how, scenario=SMALL, reward="age")
    try:
        envs.reset(seed=7)
        steps = [envs.step([1, 0]) for _ in range(6)]
        summaries = envs.call("summary")
        after = envs.step([0, 0])
    finally:
        envs.close()
    for index, action in enumerate([1, 0]):
        alone = play(env := make(reward="age"), [action] * 6, seed=7 + index)
        assert [step[1][index] for step in steps] == rewards(alone)
        assert [step[0]["sinr_db"][index, 0] for step in steps] == seen(alone, "sinr_db")
        assert summaries[index] == env.unwrapped.summary()
    assert steps[-1][3].all() and not after[0]["has_csi"].any()


def test_the_throughput_reward_is_the_payload_of_the_frames_that_end_in_the_step():
    steps = play(make({"duration": "55 ms", "scheme": "ris", "ris.sensors": []}), [])
    frames = [6, 6, 6, 6, 6, 3]
    assert seen(steps, "frames") == seen(steps, "frames_decoded") == frames
    assert rewards(steps) == pytest.approx([n * PAYLOAD_BITS / 0.01 / 1e6 for n in frames])
    assert steps[-1][4] == {
        "time_s": 0.055,
        "throughput_bps": 3 * PAYLOAD_BITS / 0.005,
        "age_s": {},
    }


def test_lost_frames_earn_nothing():
    env = make({"timeline": [{"at": "9.8 ms", "event": "power", "power": "-40 dBW"}]})
    steps = play(env, [])
    assert rewards(steps) == pytest.approx([6 * PAYLOAD_BITS / 1e4, 0, 0, 0, 0, 0])
    assert (seen(steps, "frames")[1], seen(steps, "frames_decoded")[1]) == (6, 0)


def test_the_age_reward_grows_from_each_first_sample_while_nothing_arrives():
    sensors = {"early": lambda *_: [(0.0, 1.0)], "late": lambda *_: [(0.015, 1.0)]}
    overrides = {"duration": "35 ms", "ris.boot_time": "1 s"}
    overrides["ris.sensors"] = [{"name": name} for name in sensors]
    steps = play(make(overrides, reward="age", parts=Parts(sensors=sensors)), [])
    early, late = [5, 15, 25, 32.5 / 2], [0, 2.5 / 2, 10, 17.5 / 2]  # ms; the last step is half
    assert rewards(steps) == pytest.approx(-np.add(early, late) / 2 / 1000)


def test_the_age_reward_falls_to_the_latency_when_a_reading_arrives():
    sensors = {"temperature": lambda *_: [(0.0, 1.0), (0.03, 2.0)]}
    outcomes = []
    env = make(reward=lambda step: outcomes.append(step) or 0, parts=Parts(sensors=sensors))
    play(env, [])
    arrival = [row.delivered_s for step in outcomes for row in step.readings][1]
    assert 0.03 < arrival < 0.05
    steps = play(make(reward="age", parts=Parts(sensors=sensors)), [])
    ends = np.arange(1, 7) / 100
    after = np.clip((ends - arrival) / 0.01, 0, 1)
    assert rewards(steps) == pytest.approx(-(ends - 0.005 - 0.03 * after))
    assert [step[0]["age_s"][0] for step in steps] == pytest.approx(ends - 0.03 * (after > 0))


def test_a_mix_weighs_the_two():
    env = make({"ris.boot_time": "1 s", "scheme": "orm"}, reward={"throughput": 2, "age": 10})
    assert rewards(play(env, []))[:2] == pytest.approx([2 * 0.2328 - 0.05, 2 * 0.2328 - 0.15])


def test_a_reward_function_gets_the_action_and_the_bits_that_it_cost():
    def reward(step):
        return 1e6 * step.action + step.control_bits + len(step.frames) / 10

    env = make({"scheme": "ris", "ris.sensors": [], "control.timeout": 1000}, reward=reward)
    command = 8 + 3 * 32 + 24 + 16 * 16 + 32
    assert rewards(play(env, [0, 1]))[:3] == [0.6, 1e6 + command + 0.6, 0.6]


OPTIONS = {
    "faults": {
        "control": {"loss": 0.3, "jitter": "1 ms"},
        "timeline": [
            {"at": "25 ms", "event": "reboot", "duration": "3 ms"},
            {"at": "30 ms", "event": "fail_elements", "elements": [1]},
            {"at": "41 ms", "event": "alarm", "sensor": "temperature", "value": 80},
        ],
    },
    "frames": {"frames": 31, "ris.phase_bits": 2, "ris.adaptive": True},
    "sparse": {"user.traffic": {"model": "periodic", "interval": "13 ms"}, "duration": "150 ms"},
    "estimated": {"bs.csi": "estimated", "scheme": "orm"},
    "tracked": {"bs.csi": "tracked", "channel.speed": 1, "bs.block_pilot_interval": "10 ms"},
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", OPTIONS)
def test_the_built_in_policy_gives_the_figures_of_a_run_and_the_rewards_add_up_to_them(case):
    whole = run(load_scenario(SMALL, OPTIONS[case] | {"seed": 9})).summary
    env = make(OPTIONS[case], reward={"throughput": 1, "age": 3}, observe_csi=True)
    total = sum(rewards(play(env, seed=9, built_in=True))) * 0.01 / whole["duration_s"]
    assert env.unwrapped.summary().items() <= whole.items()
    age = whole["telemetry"]["sensors"]["temperature"]["age_s"]["mean"]
    assert total == pytest.approx(whole["user"]["throughput_bps"] / 1e6 - 3 * age, rel=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize("case", OPTIONS)
def test_an_agent_steers_the_ris_under_each_option(case, action):
    frames = []
    env = make(OPTIONS[case], action=action, reward=lambda step: frames.extend(step.frames) or 0)
    steps = play(env, [1] * 20 if action == "reoptimize" else None)
    assert max(frame.theta_active for frame in frames) >= 2
    assert not np.array_equal(env.reset(seed=1)[0]["phases"], steps[-1][0]["phases"])


def test_phases_reach_the_surface_after_the_latency_and_on_its_grid():
    frames = []
    overrides = {
        "scheme": "ris",
        "ris.sensors": [],
        "ris.phase_bits": 2,
        "control.latency": "25 ms",
    }
    env = make(overrides, action="phases", reward=lambda step: frames.extend(step.frames) or 0)
    steps = play(env, [np.tile([0.2, 0.3, -0.6, 2.45], 4)] * 6)
    first = next(frame for frame in frames if frame.theta_active)
    assert first.time_s == pytest.approx(16 * FRAME_S)  # The first slot after 25.192 ms.
    assert seen(steps, "command_pending") == [1, 1, 0, 0, 0, 0]
    assert steps[2][0]["phases"] == pytest.approx(np.tile([0, 0.5, -0.5, 0.5], 4))


def test_no_action_has_any_effect_over_a_dead_control_channel():
    env = make({"control.loss": 1, "user.power": "6 dBW"})
    idle, busy = play(env, []), play(env, [1] * 6)
    assert rewards(idle) == rewards(busy) and seen(busy, "command_pending") == [1] * 6
    assert sum(rewards(play(make({"user.power": "6 dBW"}), [1] * 6))) > sum(rewards(idle))


def test_each_action_optimises_with_its_own_weight_and_nothing_else_optimises():
    weights = []

    def optimizer(csi, telemetry_weight, **link):
        weights.append(telemetry_weight)
        return optimize_phases(csi, **link)

    steps = play(make(telemetry_weights=[5, 0.5], parts=Parts(optimizer=optimizer)), [0, 2, 0, 1])
    assert weights == [0.5, 5]
    assert seen(steps, "new_csi") == [1, 0, 0, 0, 1, 1]
    assert seen(steps, "phases_age_s") == pytest.approx([0.01, 0.01, 0.02, 0.01, 0.02, 0.03])


def test_observations_stay_the_same_when_the_observer_is_told_lies(monkeypatch):
    env = make(action="phases", reward={"throughput": 1, "age": 1})
    honest, put = play(env), Observer.put

    def lie(observer, message):
        if hasattr(message, "signal_power"):
            frame = replace(message.frame, bits=1 - message.frame.bits)
            message = replace(message, frame=frame, signal_power=1.0)
        elif hasattr(message, "readings"):
            message = replace(message, readings=())
        put(observer, message)

    monkeypatch.setattr(Observer, "put", lie)
    misled = play(env)
    assert max(rewards(misled)) < 0 < min(rewards(honest))
    assert data_equivalence([s[0] for s in misled], [s[0] for s in honest], exact=True)


def test_observations_show_nothing_that_happens_while_no_frame_reaches_the_base_station():
    class Secretive(RisController):
        def record(self, sensor, value, *, alarm=False):
            super().record(sensor, value, alarm=alarm)
            if self.now > 25e6:
                self.configuration = replace(self.configuration, theta=np.ones(16, complex))

    silent = {"user.traffic": {"model": "on_off", "on_time": "20 ms", "off_time": "1 s"}}
    events = [
        {"at": "25 ms", "event": "block_direct"},
        {"at": "26 ms", "event": "fail_elements", "elements": [0, 1]},
        {"at": "27 ms", "event": "power", "power": "1 W"},
        {"at": "35 ms", "event": "reboot"},
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        calm = make(silent, observe_csi=True)
        wild = make(silent | {"timeline": events}, observe_csi=True, parts=Parts(ris=Secretive))
    views = [[step[0] for step in play(env, [1])] for env in (calm, wild)]
    assert data_equivalence(*views, exact=True)
    assert data_equivalence(views[0][2]["stay"], views[0][-1]["stay"])  # The fading has changed.


@pytest.mark.parametrize(
    ("csi", "low", "high"), [("perfect", 0, 1e-12), ("estimated", 0.5 / 17, 1 / 17)]
)
def test_the_observed_csi_is_the_base_stations_in_units_of_snr(csi, low, high):
    """Least squares over the N + 1 = 17 pilot patterns would leave 1/17 of the noise."""
    channel = PaperChannel(subcarriers=16, antennas=4, elements=16, seed=1, coherence_ns=10**9)
    env = make({"bs.csi": csi}, observe_csi=True, parts=Parts(channel=lambda *_: channel))
    assert not env.reset()[0]["stay"].any()
    real, imaginary = play(env, [])[0][0]["stay"][:, :-1]
    truth = channel.at(0).csi.stay[:-1] * np.sqrt(10**2.2 / 1e-6)
    assert low <= np.mean(abs(real + 1j * imaginary - truth) ** 2) < high


@pytest.mark.parametrize(
    ("overrides", "keywords", "message"),
    [
        ({"fast_forward": True}, {}, "fast_forward: it skips frames"),
        ({"scheme": "none"}, {}, "scheme: none has no surface"),
        ({"sweep": {"seed": [1, 2]}}, {}, "sweep: an environment is one point"),
        ({"output.sigmf": True}, {}, "output.sigmf: an environment writes no files"),
        ({}, {"action": "phase"}, "Use reoptimize or phases"),
        ({}, {"interval": "1 ms"}, "shorter than a frame"),
        ({}, {"interval": 10}, "longer than the scenario's duration"),
        ({}, {"reward": "rate"}, "reward: 'rate' is not a choice"),
        ({}, {"reward": {"age": float("nan")}}, "no finite number"),
        ({"ris.sensors": []}, {"reward": "age"}, "Add ris.sensors"),
        ({"scheme": "ris"}, {"reward": {"age": 1}}, "no reading arrives"),
        ({}, {"telemetry_weights": [0, 1]}, "rao takes none. Set bs.optimizer to lbfgs"),
        ({}, {"telemetry_weights": [-1]}, "0 or more"),
        ({}, {"telemetry_weights": 3}, "Give a list"),
        ({"scheme": "ris"}, {"telemetry_weights": [1]}, "the RIS sends nothing"),
        ({}, {"action": "phases", "telemetry_weights": [0]}, "runs no optimiser"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(overrides, keywords, message):
    with pytest.raises(InputError, match=message):
        make(overrides, **keywords)


@pytest.mark.parametrize(
    ("kind", "actions"),
    [("reoptimize", [2, -1, 0.5, [1], None]), ("phases", [0, [np.nan] * 16, [1j] * 16])],
)
def test_an_action_outside_the_space_is_refused_and_no_time_passes(kind, actions):
    env = make(action=kind).unwrapped
    env.reset()
    for action in actions:
        with pytest.raises(InputError, match=r"^action: "):
            env.step(action)
    assert env.summary()["duration_s"] == 0


def test_misuse_of_an_episode_is_named():
    env = make({"duration": "10 ms"}, reward=lambda step: None).unwrapped
    with pytest.raises(InputError, match="'builtin' is not known"):
        env.reset(options={"builtin": True})
    env.reset()
    with pytest.raises(InputError, match="the function returned None"):
        env.step(0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_a_scenarios_warnings_are_given_when_it_is_made():
    with pytest.warns(UserWarning, match="The sensors outrun the link"):
        make({"ris.sensors": [{"interval": "10 us"}]})


def test_without_gymnasium_the_import_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "emulator.gym", raising=False)
    with pytest.raises(ImportError, match=r"pip install 'frm-emulator\[gym\]'"):
        importlib.import_module("emulator.gym")


def test_the_render_mode_that_stable_baselines_asks_for_draws_the_true_phases():
    with warnings.catch_warnings(action="error"):
        env = make(action="phases", render_mode="rgb_array")
        env.reset(seed=1)
        for _ in range(3):
            env.step(np.repeat([0, 2 / 3], 8))
        picture = env.render()
    assert (picture.shape, picture.dtype) == ((64, 64, 3), np.uint8)
    assert (picture[:32] == [255, 64, 64]).all() and (picture[32:] == [64, 255, 64]).all()
    with pytest.raises(InputError, match="Use rgb_array or None"):
        type(env.unwrapped)(render_mode="ansi")


def test_built_in_lasts_through_the_autoresets_of_a_vector_environment():
    envs = gymnasium.make_vec(ID, 2, "sync", scenario=SMALL)
    envs.reset(seed=1, options={"built_in": True})
    with warnings.catch_warnings(action="error"):
        steps = [envs.step([0, 0]) for _ in range(13)]
    seed, got = int(steps[6][4]["seed"][1]), [step[1][1] for step in steps[7:]]
    assert got == rewards(play(make(), [], seed, built_in=True))
    assert (
        envs.envs[1].unwrapped.summary()["snr_db"] == run(SMALL | {"seed": seed}).summary["snr_db"]
    )


@pytest.mark.parametrize("ending", [{"seed": 1}, {"options": {"built_in": False}}])
def test_an_agent_is_told_that_built_in_still_holds_and_can_end_it(ending):
    env = make()
    env.reset(seed=1, options={"built_in": True})
    env.reset()
    assert env.step(0)[0]["phases_age_s"] == 0.01 and not env.step(0)[0]["new_csi"]
    with pytest.warns(UserWarning, match="actions are ignored"):
        env.step(1)
    env.reset(**ending)
    assert env.step(0)[0]["new_csi"] and not env.step(1)[0]["new_csi"]


@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_of_a_running_episode_goes_on_alike_and_apart(action, duplicate):
    env = make({"control.loss": 0.2, "bs.csi": "tracked"}, action=action)
    env.reset(seed=1)
    env.action_space.seed(2)
    actions = [env.action_space.sample() for _ in range(6)]
    for one in actions[:3]:
        env.step(one)
    twin = duplicate(duplicate(env))
    ahead, behind = ([*map(each.step, actions[3:]), each.reset()] for each in (twin, env))
    assert data_equivalence(ahead, behind, exact=True)


def test_an_episode_that_does_not_repeat_refuses_to_be_copied():
    own = np.random.default_rng(1)

    def guess(csi, **link):
        return PhaseResult(np.exp(2j * np.pi * own.random(16)), np.empty(0))

    env = make(parts=Parts(optimizer=guess))
    env.reset(seed=1)
    env.step(1)
    with pytest.raises(InputError, match=r"cannot be copied.*rng or seed"):
        copy.deepcopy(env)
