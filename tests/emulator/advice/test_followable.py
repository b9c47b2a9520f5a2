"""Whatever a warning or a refusal says to change, the scenario must allow.

The advice is read from its words, as a user reads it, and is then tried on the scenario.
"""

import random
import re
from functools import reduce

import numpy as np
import pytest

from emulator import InputError, load_scenario, run
from emulator.advice.foresight import warnings
from emulator.advice.outcome import outcome_warnings
from emulator.assembly.plan import resolve

KEY = r"(?:ofdm|user|bs|channel|control|ris)(?:\.[a-z_]+)+"
ADVICE = re.compile(
    rf"\b(raise|lower|lengthen|shorten|set) ({KEY}(?:(?:,| and| or) {KEY})*)(?: to (\w+))?",
    re.IGNORECASE,
)
CAUSES = {
    "user": ["noise", "stale CSI", "pilots", "unknown"],
    "ris": ["noise", "stale CSI", "blocks look alike", "overload", "control line", "booting"],
}
CHOICES = {
    "scheme": ["frm", "frm", "orm"],
    "ofdm.symbols_per_frame": [14, 3, 200],
    "ofdm.spacing": [15e3, 15e3, 1e9],
    "user.code": ["none", "convolutional"],
    "user.traffic": [{}, {"model": "periodic", "interval": 1e-4}, {"model": "poisson"}],
    "bs.csi": ["perfect", "estimated", "tracked"],
    "bs.csi_interval": [None, 1e-6, 0.03],
    "bs.block_pilot_interval": [None, None, 1e-3],
    "bs.pilot_repeats": [1, 1, 9],
    "bs.optimize_time": [0, 0.1],
    "control.latency": [0, 0.2],
    "control.bit_rate": [1e6, 100],
    "control.loss": [0, 0.9],
    "ris.blocks": [1, 8],
    "ris.adaptive": [False, True],
    "ris.ramp_steps": [None, None, 4, 65_536],
    "ris.min_amplitude": [1, 1, 0.3],
    "ris.phase_bits": [None, 1],
    "ris.boot_time": [0, 0.01],
    "ris.timing_offset": [0, 0, 0, 0, 6e-5],
    "timeline": [[], [{"at": 0, "event": "reboot"}], [{"at": 0, "event": "control_outage"}]],
}
SMALL = {"ofdm": {"subcarriers": 16}, "bs": {"antennas": 1}, "ris": {"elements": 8, "blocks": 8}}


@pytest.fixture(scope="module")
def channels(tmp_path_factory):
    file = tmp_path_factory.mktemp("channel") / "h.npz"
    np.savez(file, direct=np.ones((16, 1)), user_ris=np.ones((16, 8)), ris_bs=np.ones((16, 1, 8)))
    physical = {"model": "physical"}
    moving = [{"doppler": 300}, physical | {"speed": "30 km/h"}]
    return [{}, {"coherence_time": 1e-3}, physical, *moving, {"model": "file", "file": str(file)}]


@pytest.fixture(scope="module")
def figures():
    return run(SMALL | {"frames": 10}).summary


def value_of(scenario, key):
    return reduce(getattr, key.split("."), scenario)


def steps(text, scenario):
    """Yield each key that ``text`` says to change, with a value one small step that way."""
    for verb, keys, named in ADVICE.findall(text):
        for key in re.findall(KEY, keys):
            old, sign = value_of(scenario, key), 1 if verb.lower() in ("raise", "lengthen") else -1
            if verb.lower() == "set":
                if isinstance(old, bool | str):
                    yield key, named or True
            elif isinstance(old, int):
                yield key, old + sign
            elif isinstance(old, float):
                yield key, old * (1 + sign / 100)
            elif old is None and key not in ("bs.csi_interval", "ofdm.prefix"):
                yield key, None  # These two have a value that is worked out, and no other has.


def refusals(keys):
    try:
        load_scenario(SMALL, keys)
    except InputError as error:
        return str(error)
    return ""


def advice_on(scenario, figures):
    plan = resolve(scenario)
    yield from warnings(plan)
    for stream, causes in CAUSES.items():
        for cause in causes:
            lost = {"control": {"sent": 9, "lost": 9 * (scenario.control.loss > 0)}}
            outcome = figures | lost | {"limited_by": {"user": None, "ris": None, stream: cause}}
            yield from outcome_warnings(plan, outcome, own_detector=False)


def test_every_change_that_is_advised_can_be_made(channels, figures):
    draw, seen = random.Random(1), set()
    for _ in range(90):
        keys = {key: draw.choice(values) for key, values in CHOICES.items()}
        keys["channel"] = draw.choice(channels)
        if refused := refusals(keys):
            for key, value in steps(refused, load_scenario(SMALL)):
                if isinstance(value, bool | str):
                    seen.add(key)
                    assert f"{key}:" not in refusals(keys | {key: value}), refused
            continue
        scenario = load_scenario(SMALL, keys)
        texts = set(advice_on(scenario, figures))
        for (key, value), text in {s: t for t in texts for s in steps(t, scenario)}.items():
            seen.add(key)
            assert value != value_of(scenario, key), text
            assert not refusals(keys | {key: value}), text
    assert len(seen) > 15


@pytest.mark.parametrize(
    ("keys", "absent"),
    [
        ({"control.loss": 1, "control.burst": 3}, "Lengthen"),
        ({"ofdm": {"subcarriers": 2, "symbols_per_frame": 1}, "user.modulation": "64qam"}, "modul"),
        ({"ofdm.subcarriers": 16_384, "ris.elements": 65_536}, "bs.antennas"),
        ({"bs.csi": "estimated", "ofdm.subcarriers": 4096, "ris.elements": 16_384}, "repeats"),
    ],
    ids=str,
)
def test_a_refusal_leaves_out_the_change_that_cannot_mend_it(keys, absent):
    assert refusals(keys) and absent not in refusals(keys)


def test_an_interval_is_only_to_be_quoted_where_there_is_one(figures):
    estimates = {
        "frames": {"low": 5, "high": 20, "unreliable": True},
        "snr_db": {"low": None, "high": None, "unreliable": True},
    }
    scenario = load_scenario(SMALL, {"duration": "1 h", "fast_forward": True})
    sampled = {"emulated_s": 9, "windows": 8, "estimates": estimates}
    outcome = figures | {"duration_s": 3600, "fast_forward": sampled}
    quote, none, *_ = outcome_warnings(resolve(scenario), outcome, own_detector=False)
    assert "pin down frames," in quote and "Quote the interval" in quote
    assert none.endswith("give no interval for snr_db. Turn fast_forward off.")
