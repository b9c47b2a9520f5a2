"""The size check, against the memory that is really taken."""

import tracemalloc

import numpy as np
import pytest

from scenarios import InputError, load_scenario
from scenarios.checks.sizes import largest_arrays
from scenarios.propagation import named_channel

NARROW = {"ofdm.subcarriers": 2, "ofdm.symbols_per_frame": 40, "ris.elements": 65_536}
PHYSICAL = {"channel.model": "physical"}
ONE_ANTENNA = {"bs.antennas": 1, "ris.elements": 65_536}


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            NARROW | PHYSICAL | {"bs.antennas": 256, "channel.ris_profile": "cdl-d"},
            "13 taps would take 218,103,808",
        ),
        (NARROW | PHYSICAL | {"bs.antennas": 128, "channel.ris_profile": "C"}, "24 taps"),
        (NARROW | {"bs.antennas": 512}, "6 taps"),
        (ONE_ANTENNA | {"ofdm.subcarriers": 256, "channel.speed": 1}, "the surface's paths"),
        (
            {"ofdm.subcarriers": 1024, "bs.antennas": 1024, "channel.speed": 1},
            "the blocks' paths",
        ),
        (ONE_ANTENNA | {"ofdm.symbols_per_frame": 4096, "ris.ramp_steps": 4}, "elements' states"),
        (
            ONE_ANTENNA | {"ofdm.subcarriers": 128, "channel.waveform": True, "ris.ramp_steps": 4},
            "channel.waveform: a symbol",
        ),
        (
            {"ofdm.prefix": 65_536, "ofdm.symbols_per_frame": 4096, "channel.waveform": True},
            "channel.waveform: a frame",
        ),
    ],
)
def test_a_large_array_is_refused_in_little_memory_and_each_key_named_shrinks_it(keys, message):
    def load():
        with pytest.raises(InputError, match=message) as refusal:
            load_scenario({}, keys)
        return str(refusal.value)

    advice = load().rpartition("Lower ")[2].replace(" or ", ", ").split(", ")
    assert peak_bytes(load) < 2**24
    smaller = [{key: keys[key] // 4} for key in advice if keys.get(key, 0) >= 4]
    assert smaller
    for change in smaller:
        load_scenario({}, keys | change)


@pytest.mark.parametrize("profile", [None, "los", "C", "D", "cdl-c", "cdl-d"])
@pytest.mark.parametrize("speed", [None, 1])
def test_drawing_a_channel_takes_a_few_times_the_largest_array(profile, speed):
    keys = NARROW | {"ris.elements": 512, "bs.antennas": 128, "channel.speed": speed}
    scenario = load_scenario(
        {}, keys | (PHYSICAL | {"channel.ris_profile": profile} if profile else {})
    )
    largest = max(array.values for array in largest_arrays(scenario))
    peak = peak_bytes(lambda: named_channel(scenario, np.random.SeedSequence(1)).at(0))
    assert 1 <= peak / (16 * largest) < 6
