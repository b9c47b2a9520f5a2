"""Surfaces of one and two bits on the tracked link, with a user who moves."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms import BlockChannel, Bmp
from benchmarks import tracking
from emulator import Emulation, Parts, load_scenario, run
from nodes import Estimate, PerfectCsi

SMALL = {"ofdm.subcarriers": 32, "duration": "160 ms", "channel.waypoints.1.at": 3}
STILL = {"ofdm.subcarriers": 32, "channel.waypoints": [], "bs.csi": "perfect", "duration": "20 ms"}


@pytest.mark.parametrize(
    ("case", "target"),
    [
        ("2 bits, QPSK", 0.9),
        ("2 bits, 16-QAM", 0.9),
        ("2 bits, min_amplitude 0.2", 0.85),
        ("1 bit", 0.8),
    ],
)
def test_one_small_case_of_each_target(case, target):
    found = tracking.outcome(SMALL | {"measure_after": "35 ms"} | tracking.CASES[case])
    assert 1 - found.lost / found.frames >= target
    assert (found.readings, found.wrong) == (1, 0)


@pytest.mark.parametrize("min_amplitude", [1, 0.2])
def test_the_tracker_times_the_ramp_to_a_tenth_of_a_sample(min_amplitude):
    def lateness(offset):
        keys = {"ris.timing_offset": offset, "ris.min_amplitude": min_amplitude, "duration": 0.02}
        with Emulation(load_scenario("walk", SMALL | keys | {"ofdm.prefix": 4})) as emulation:
            found = []
            emulation.base_station.listeners.append(found.append)
            emulation.run()
        return found[-1].estimate.channel.harmonics.lateness

    assert lateness("1 us") - lateness(0) == pytest.approx(0.03, abs=0.1 / 32)


def test_an_error_at_the_edges_of_the_band_does_not_feed_on_itself():
    keys = tracking.SITES["2.6 GHz, K=96, CDL"] | tracking.PACES[30]
    fixed = {"duration": "190 ms", "ris.adaptive": False, "ris.blocks": 8}
    frames = run(load_scenario("walk", keys | fixed)).frames
    assert frames["csi_error_db"][frames["time_s"] > 0.08].max() < -28


def blind(channel, **link):
    return Bmp(replace(channel, harmonics=None), **link)


def test_an_own_detector_may_ignore_the_harmonics_or_write_into_them():
    def scribbling(channel, **link):
        detector = Bmp(channel, **link)
        channel.harmonics.responses[:] = 0
        return detector

    scenario = load_scenario("walk", STILL | {"ris.phase_bits": 1, "ris.ramp_steps": 2})
    usual, ignoring, writing = (
        run(scenario, parts=Parts(detector=one)).frames for one in (None, blind, scribbling)
    )
    assert usual["user_crc_ok"][-20:].all() and not ignoring["user_crc_ok"][-20:].any()
    assert np.array_equal(writing["csi_error_db"], usual["csi_error_db"])


def test_an_own_estimator_can_ask_for_the_harmonics():
    class Sums(PerfectCsi):
        def predict(self, slot, configuration):
            known = super().predict(slot, configuration).channel
            return Estimate(BlockChannel(known.direct, known.stay, known.hop), self.power)

    class Asking(Sums):
        def predict(self, slot, configuration):
            channel = super().predict(slot, configuration).channel
            return Estimate(channel.with_harmonics(self.link.ramp_steps), self.power)

    scenario = load_scenario("walk", STILL)
    without, asked = (run(scenario, parts=Parts(estimator=one)).frames for one in (Sums, Asking))
    assert np.median(without["csi_error_db"][-10:]) > -14
    assert asked["csi_error_db"][-10:].max() < -35
    assert asked["user_crc_ok"][-20:].all()
