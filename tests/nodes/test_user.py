import zlib

import numpy as np
import pytest

from emulator.testing import UserBench
from nodes import Link, PilotPlan, User
from nodes.protocol.framing import read_payload
from nodes.user import OnOff, Periodic, Poisson

MS = 1_000_000


class Zeros(User):
    def payload(self):
        return np.zeros(self.link.payload_bits, dtype=np.uint8)


def slots(bench):
    return [frame.slot for frame in bench.sent]


def test_it_sends_back_to_back(user_bench):
    user_bench.frames(3)
    assert slots(user_bench) == [0, 1, 2]
    assert user_bench.sent[0].symbols.shape == (14, 31)


def test_a_frame_is_its_payload_and_the_crc_32_of_that():
    bench = UserBench(Link(subcarriers=33))
    bench.frames()
    data = np.packbits(bench.sent[0].bits).tobytes()
    assert int.from_bytes(data[-4:]) == zlib.crc32(data[:-4])


@pytest.mark.parametrize("code", ["none", "convolutional"])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam"])
def test_one_wrong_bit_fails_the_crc_unless_the_frame_is_coded(modulation, code):
    bench = UserBench(Link(modulation=modulation, user_code=code), node=Zeros)
    bench.frames()
    llr = 1 - 2.0 * bench.sent[0].bits
    assert not read_payload(bench.link, llr).any()
    llr[3, 5] *= -1
    assert (read_payload(bench.link, llr) is None) == (code == "none")


def test_a_change_of_power_holds_from_the_next_frame(user_bench):
    user_bench.frames()
    user_bench.node.power = 0.5
    user_bench.frames()
    powers = [np.mean(abs(frame.symbols) ** 2) for frame in user_bench.sent]
    assert powers == pytest.approx([10**0.5, 0.5])


def test_periodic_frames_start_in_the_first_slot_after_they_are_ready():
    bench = UserBench(traffic=Periodic(10 * MS))
    bench.advance("35 ms")
    assert slots(bench) == [0, 8, 16, 24]  # a slot lasts 1.2833 ms


def test_poisson_gaps_have_the_mean_and_spread_of_an_exponential(rng):
    bench = UserBench(traffic=Poisson(1000 * MS, rng))
    bench.advance("1500 s")
    gaps = np.diff(slots(bench)) * bench.link.clock.slot_seconds
    assert (gaps.mean(), gaps.std()) == pytest.approx((1, 1), abs=0.1)


@pytest.mark.parametrize("interval", [MS // 4, MS, 3 * MS])
@pytest.mark.parametrize("model", [Periodic, lambda mean: Poisson(mean, np.random.default_rng(2))])
def test_the_backlog_is_what_was_offered_less_what_was_sent(model, interval):
    bench, twin = UserBench(traffic=model(interval)), model(interval)
    arrivals = np.array([twin.next_frame(0) for _ in range(500)])
    for step in range(1, 60):
        bench.advance("1 ms")
        assert bench.node.backlog == (arrivals <= step * MS).sum() - len(bench.sent)


def test_a_huge_backlog_is_counted_and_a_traffic_without_a_queue_has_none(rng):
    assert Poisson(1000, rng).waiting(10**13) == pytest.approx(10**10, rel=1e-4)
    assert UserBench(traffic=OnOff(MS, MS)).node.backlog is None


def test_an_on_off_user_is_silent_in_its_pauses():
    bench = UserBench(traffic=OnOff(3 * MS, 7 * MS))
    bench.advance("20 ms")
    assert slots(bench) == [0, 1, 2, 8, 9, 10]


def test_random_bursts_keep_the_mean_duty_cycle(rng):
    bench = UserBench(traffic=OnOff(5 * MS, 15 * MS, rng))
    bench.advance("8 s")
    assert len(bench.sent) / bench.slot == pytest.approx(0.25, abs=0.04)


def test_pilots_take_slots_from_the_data():
    bench = UserBench(Link(pilots=PilotPlan(element_interval=100 * MS, block_interval=50 * MS)))
    bench.advance("99 ms")
    elements, blocks = (frame.sounding for frame in bench.sent if frame.sounding)
    # Stay and hop each need a Hadamard matrix, of order 84 and of order 24.
    assert (elements.groups, elements.slots, blocks.groups, blocks.slots) == (80, 12, 20, 4)
    assert slots(bench)[:2] == [0, 13]
