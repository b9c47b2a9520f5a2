from itertools import islice

import numpy as np
import pytest

from emulator.testing import RisBench
from nodes.ris.sensors import Weather, replay


def test_a_log_is_sampled_at_its_own_times_over_the_speedup():
    bench = RisBench(sources={"temperature": replay([0, 60, 600], [1.0, 2.0, 3.0], speedup=60)})
    bench.advance("5 s")
    held = [(reading.sampled, reading.steps) for reading in bench.node.held_readings()]
    assert held == [(0, 100), (10**9, 200)]


def test_the_weather_drifts_with_its_stated_spread_and_memory(rng):
    samples = Weather(mean=5, swing=0, drift=2, memory=3).samples(1.0, speedup=10, rng=rng)
    times, values = np.array(list(islice(samples, 20_000))).T
    assert times[:3] == pytest.approx([0, 0.1, 0.2])
    assert (values.mean(), values.std()) == pytest.approx((5, 2), abs=0.1)
    assert np.corrcoef(values[3:], values[:-3])[0, 1] == pytest.approx(1 / np.e, abs=0.03)
