from functools import partial

import numpy as np
import pytest

from algorithms import optimize_phases
from emulator import load_scenario
from emulator.assembly.plan import resolve
from emulator.testing import BaseStationBench, LinkBench
from nodes import (
    Admit,
    BaseStation,
    Command,
    Configuration,
    Fault,
    Feedback,
    Link,
    Reading,
    UplinkFormat,
)


def attached(bench):
    bench.apply(bench.hello())
    bench.upload()
    return bench


def user_ber(bench, frames):
    pairs = zip(bench.sent[-frames:], bench.decoded[-frames:], strict=True)
    return np.mean([sent.bits != decoded.detection.user_bits for sent, decoded in pairs])


def test_it_decodes_the_user_and_steers_but_admits_nobody_before_a_hello(bs_bench):
    bs_bench.frames(5)
    for sent, decoded in zip(bs_bench.sent, bs_bench.decoded, strict=True):
        assert np.array_equal(decoded.payload, sent.bits.ravel()[:-32])
    assert {(type(command), command.session) for command in bs_bench.commands} == {(Command, 0)}


def test_a_hello_is_answered_and_the_answer_repeated_until_it_is_acknowledged(bs_bench):
    admit = bs_bench.hello()
    bs_bench.frames(10)
    bs_bench.transcript.assert_order("hello_received", admit, "command_retried", admit)
    bs_bench.apply(admit)
    bs_bench.upload()
    sent = len(bs_bench.commands)
    bs_bench.frames(20)
    bs_bench.transcript.assert_count("theta_acknowledged", 1)
    assert len(bs_bench.commands) == sent


def test_optimising_takes_its_emulated_time_and_then_theta_is_pushed():
    bench = attached(BaseStationBench(optimize_time=30_000_000))
    bench.advance("30 ms")
    (finished,) = bench.transcript.find("optimization_finished")
    assert finished.time == 30_000_000
    assert bench.transcript.find(bench.commands[-1])[0].time == finished.time
    assert not np.allclose(bench.commands[-1].configuration.theta, bench.link.default.theta)


def test_it_tells_from_the_samples_which_theta_is_active(bs_bench):
    admit = bs_bench.hello()
    bs_bench.frames(5)
    assert bs_bench.node.believed is bs_bench.link.default
    bs_bench.apply(admit)
    bs_bench.frames()
    assert bs_bench.node.believed is admit.configuration
    bs_bench.apply(bs_bench.link.default)
    bs_bench.frames()
    assert bs_bench.node.believed is bs_bench.link.default
    bs_bench.transcript.assert_never("theta_acknowledged")
    assert user_ber(bs_bench, len(bs_bench.decoded)) == 0


def test_it_decodes_badly_when_its_belief_about_theta_is_wrong():
    bench = BaseStationBench(Link(modulation="16qam"))
    admit = bench.hello()
    bench.apply(admit)
    assert bench.upload().packet is not None
    assert user_ber(bench, 3) == 0
    bench.apply(Configuration(9, -admit.configuration.theta, bench.link.uplink))
    assert bench.upload().packet is None
    assert user_ber(bench, 3) > 0.1


def test_a_repeated_reading_is_acknowledged_again_but_passed_on_once(bs_bench):
    first, second, third = (Reading(0, n, 1000 * n, 50 + n) for n in range(3))
    attached(bs_bench)
    assert bs_bench.upload(first).readings == (first,)
    assert bs_bench.upload(third, first=2).readings == (third,)
    assert bs_bench.upload(first, second, third, first=0).readings == (second,)
    bs_bench.transcript.assert_order(Feedback(1), Feedback(1, frozenset({2})), Feedback(3))


def test_it_keeps_the_link_alive_with_nothing_to_acknowledge(bs_bench):
    attached(bs_bench).frames(100)
    assert len(bs_bench.transcript.find(Feedback)) >= 10


def test_a_new_session_is_admitted_afresh(bs_bench):
    attached(bs_bench).apply(bs_bench.link.default)
    admit = bs_bench.hello(session=2)
    assert (type(admit), admit.session, admit.configuration.sequence) == (Admit, 2, 2)


def test_reported_elements_are_left_out_of_the_next_optimisation():
    seen = []

    def optimizer(csi, **link):
        seen.append(np.flatnonzero(~csi.stay.any(axis=(0, 1))).tolist())
        return optimize_phases(csi, **link)

    bench = attached(BaseStationBench(optimizer=optimizer))
    bench.upload(Fault(4, 2))
    assert bench.node.failed_elements == {4, 5}
    assert seen == [[], [4, 5]]


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_commanded_phases_lie_on_the_surfaces_grid(bits):
    theta = BaseStationBench(Link(phase_bits=bits)).hello().configuration.theta
    assert np.allclose(theta ** (2**bits), 1)


def test_an_adaptive_base_station_picks_a_faster_format_on_a_better_link():
    def rate(noise):
        bench = BaseStationBench(adaptive=True, noise=noise)
        uplink = bench.hello().configuration.uplink
        return uplink.size(14) / uplink.frames(14)

    assert rate(1e-8) > rate(3e-6) > rate(3e-5)


def test_a_fixed_format_is_left_alone():
    bench = BaseStationBench(noise=1e-8, optimizer=partial(optimize_phases, method="random"))
    assert bench.hello().configuration.uplink == UplinkFormat()


def manual(link=None, **options):
    bench = LinkBench(link, base_station=partial(BaseStation, **options))
    bench.base_station.manual = True
    bench.frames(12)
    return bench


def test_in_manual_mode_it_admits_the_ris_and_optimises_nothing():
    bench = manual()
    bench.ris.fail_elements([3])
    bench.until(lambda: bench.base_station.failed_elements)
    bench.frames(2)
    assert np.array_equal(bench.ris.configuration.theta, bench.link.default.theta)
    bench.transcript.assert_never("optimization_started")
    bench.base_station.manual = False
    bench.frames()
    bench.transcript.assert_count("optimization_started", 1)


def test_set_phases_are_rounded_sent_once_and_repeated_only_when_lost():
    bench = manual(Link(phase_bits=2))
    bench.drop(1, kind=Command)
    for _ in range(20):
        bench.base_station.set_phases(np.tile([0.7, 0.8, -1.4, 9.0], 20))
        bench.frames()
    assert np.allclose(bench.ris.configuration.theta, np.tile([1, 1j, -1j, -1], 20))
    assert bench.ris.configuration.sequence == 2
    bench.transcript.assert_count("command_retried", 1)


def test_set_phases_outlive_an_optimisation_that_was_under_way():
    bench = manual(optimize_time=5_000_000)
    bench.base_station.reoptimize()
    bench.base_station.reoptimize()
    bench.base_station.set_phases(np.zeros(80))
    bench.advance("20 ms")
    bench.transcript.assert_count("optimization_finished", 1)
    assert np.allclose(bench.ris.configuration.theta, 1)


def test_requests_wait_for_csi_and_for_each_other_and_the_last_one_counts():
    weights = []

    def optimizer(csi, telemetry_weight="its own", **link):
        weights.append(telemetry_weight)
        return optimize_phases(csi, method="random", **link)

    bench = BaseStationBench(optimizer=optimizer, optimize_time=5_000_000)
    bench.node.manual = True
    bench.node.reoptimize()
    assert weights == [] and bench.node.status().optimizing
    bench.frames()
    bench.node.reoptimize(1)
    bench.node.reoptimize(2)
    bench.advance("20 ms")
    assert weights == ["its own", 2]
    assert [e.time for e in bench.transcript.find("optimization_finished")] == [5e6, 10e6]


def test_the_status_follows_a_command_and_gives_the_sinr_of_the_believed_theta():
    bench = manual(Link(scheme="ris"), noise=1e-7)
    station = bench.base_station
    before = station.status()
    assert (before.new_csi, before.optimized_at, before.snr_loss_db) == (True, None, None)
    asked = bench.now
    station.reoptimize()
    bench.advance("1 ms")
    during = station.status()
    assert (during.new_csi, during.optimized_at, during.command_pending) == (False, asked, True)
    assert during.sinr_db == before.sinr_db
    bench.frames(6)
    after, csi = station.status(), station.estimator.csi()
    gain = np.mean(abs(csi.direct + csi.stay @ bench.ris.configuration.theta)[:-1] ** 2)
    assert after.sinr_db == pytest.approx(10 * np.log10(bench.link.power * gain / 1e-7))
    assert (after.command_pending, after.optimizing, after.snr_loss_db) == (False, False, 0)


def test_a_caller_who_outruns_the_line_under_tracking_builds_no_queue(rng):
    link = resolve(load_scenario({"bs": {"csi": "tracked"}, "control": {"bit_rate": 1e5}})).link
    bench = manual(link)
    bench.until(lambda: bench.ris.state == "attached")
    before = len(bench.transcript.find(Command))
    for _ in range(100):
        bench.base_station.set_phases(rng.uniform(0, 6, 80))
        bench.advance(link.command_time // 25)
    assert 3 <= len(bench.transcript.find(Command)) - before <= 5


@pytest.mark.parametrize(
    ("scheme", "call", "message"),
    [
        ("frm", lambda bs: bs.set_phases(np.ones(80, complex)), "np.angle"),
        ("frm", lambda bs: bs.set_phases([0, 1]), "each of the 80 elements"),
        ("frm", lambda bs: bs.set_phases(np.full(80, np.nan)), "finite"),
        ("frm", lambda bs: bs.reoptimize(-1), "0 or more"),
        ("frm", lambda bs: bs.reoptimize(2), "lbfgs"),
        ("none", lambda bs: bs.reoptimize(), "no surface"),
        ("none", lambda bs: bs.set_phases(np.zeros(80)), "no surface"),
    ],
)
def test_a_wrong_request_is_refused_and_leaves_nothing_under_way(scheme, call, message):
    station = manual(Link(scheme=scheme)).base_station
    with pytest.raises(ValueError, match=message):
        call(station)
    assert not station.status().optimizing
