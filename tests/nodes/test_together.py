"""The three nodes over ideal channels, with chosen messages lost or late."""

from itertools import combinations

import pytest

from emulator.testing import LinkBench
from nodes import Admit, Feedback, Link, PilotPlan, SensorSpec

SENSORS = (SensorSpec("temperature"),)


def agreed(bench):
    return bench.ris.state == "attached" and bench.ris.configuration is bench.base_station.believed


def deliver(bench, value=21.5):
    bench.ris.record("temperature", value)
    bench.until(lambda: not bench.ris.held_readings())
    return [reading.steps for reading in bench.readings]


def test_the_handshake(link_bench):
    assert deliver(link_bench) == [2150]
    link_bench.transcript.assert_order(
        "hello_sent", "hello_received", Admit, "theta_applied", "theta_acknowledged", Feedback
    )


@pytest.mark.parametrize("lost", list(combinations(range(1, 6), 2)))
def test_no_two_lost_messages_deadlock_it_or_repeat_a_reading(link_bench, lost):
    link_bench.drop(*lost)
    assert deliver(link_bench) == [2150]
    assert agreed(link_bench)


def test_a_message_that_is_overtaken_is_harmless(link_bench):
    link_bench.delay("20 ms", 1, kind=Admit)
    assert deliver(link_bench) == [2150]
    link_bench.advance("20 ms")
    link_bench.transcript.assert_order("admitted", "command_ignored")
    link_bench.transcript.assert_count("theta_applied", 1)


@pytest.mark.parametrize("bench_link", [Link(sensors=SENSORS, link_timeout=20)])
def test_after_an_outage_the_ris_attaches_again(link_bench):
    deliver(link_bench)
    link_bench.drop(*range(1, 30))
    assert deliver(link_bench, 22.0) == [2150, 2200]
    link_bench.until(lambda: agreed(link_bench))
    link_bench.transcript.assert_order("link_failed", "hello_received", "admitted")


@pytest.mark.parametrize("scheme", ["frm", "orm"])
def test_pilots_alone_are_enough_to_attach_and_upload(scheme):
    bench = LinkBench(Link(sensors=SENSORS, scheme=scheme, pilots=PilotPlan(10**9, 10**7)))
    assert deliver(bench) == [2150]


def test_a_ris_that_only_beamforms_is_steered_with_no_handshake():
    bench = LinkBench(Link(scheme="ris"))
    bench.drop(1)
    bench.until(lambda: bench.base_station.believed.sequence == 1)
    assert agreed(bench)
    bench.transcript.assert_never("hello_sent")
