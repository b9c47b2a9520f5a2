import numpy as np
import pytest

from emulator.testing import RisBench
from nodes import (
    Admit,
    Command,
    Configuration,
    DataPacket,
    Fault,
    Hello,
    Link,
    Reflection,
    UplinkFormat,
)


def reasons(bench):
    return [entry.fields["reason"] for entry in bench.transcript.find("command_ignored")]


def sequences(bench):
    return [r.configuration.sequence for r in bench.transcript.messages(Reflection)]


def test_it_boots_says_hello_and_is_admitted():
    bench = RisBench(boot_time=2_000_000)
    bench.frames(3)
    bench.admit()
    bench.frames(2)
    assert [r.states is None for r in bench.transcript.messages(Reflection)[:3]] == [1, 1, 0]
    bench.transcript.assert_order("booting", Hello(1), Admit, "admitted", DataPacket(1, active=1))


def test_it_sends_nothing_while_the_user_is_silent(ris_bench):
    ris_bench.node.record("temperature", 20.0)
    ris_bench.advance("1 h")
    ris_bench.transcript.assert_never(Reflection)


def test_it_ignores_a_stale_command(ris_bench):
    ris_bench.admit()
    newer = ris_bench.command(sequence=3)
    ris_bench.command(sequence=2)
    ris_bench.frames()
    assert ris_bench.node.configuration is newer.configuration
    assert reasons(ris_bench) == ["stale"]


def test_a_repeated_command_is_applied_once(ris_bench):
    ris_bench.send(ris_bench.admit())
    ris_bench.frames()
    ris_bench.transcript.assert_count("theta_applied", 1)
    assert reasons(ris_bench) == ["repeated"]


@pytest.mark.parametrize(("kind", "session"), [(Command, 0), (Command, 1), (Admit, 7)])
def test_any_command_steers_it_but_only_its_own_admit_attaches_it(ris_bench, kind, session):
    beam = Configuration(1, -ris_bench.link.default.theta, UplinkFormat(blocks=10))
    ris_bench.send(kind(session, 0, beam))
    ris_bench.frames(2)
    assert (ris_bench.node.configuration, ris_bench.node.state) == (beam, "attaching")
    ris_bench.transcript.assert_order("theta_applied", Hello(1))


def test_once_attached_it_takes_no_command_of_another_session(ris_bench):
    admitted = ris_bench.admit().configuration
    ris_bench.send(Admit(7, 0, Configuration(2, -admitted.theta, admitted.uplink)))
    ris_bench.frames()
    assert reasons(ris_bench) == ["another session"]
    assert ris_bench.node.configuration is admitted


def test_a_command_waits_for_its_activation_frame(ris_bench):
    ris_bench.admit()
    ris_bench.command(activation=3)
    ris_bench.frames(4)
    assert sequences(ris_bench) == [1, 1, 1, 2, 2]


@pytest.mark.parametrize(("late", "expected"), [(0, [1, 1, 2, 2]), (1, [1, 1, 1, 2])])
def test_a_command_on_the_boundary_is_in_time_and_one_after_it_waits(ris_bench, late, expected):
    default = ris_bench.link.default
    ris_bench.admit()
    command = Command(1, 0, type(default)(2, -default.theta, default.uplink))
    arrival = ris_bench.link.clock.start(2) + late - ris_bench.now
    ris_bench.script(ris_bench.node, (arrival, command))
    ris_bench.frames(3)
    assert sequences(ris_bench) == expected


def test_the_next_packet_acknowledges_a_command_in_the_format_that_it_sets(ris_bench):
    ris_bench.admit()
    ris_bench.command(uplink=UplinkFormat(blocks=5, code="none"))
    ris_bench.frames(6)
    assert ris_bench.transcript.messages(DataPacket) == [DataPacket(1, active=2)]
    assert ris_bench.transcript.messages(Reflection)[-1].states.shape == (14, 5)


def test_filler_is_scrambled_to_about_half_hops(ris_bench):
    ris_bench.admit()
    ris_bench.frames(30)
    states = np.array([r.states for r in ris_bench.transcript.messages(Reflection)])
    assert np.abs(states.mean(axis=(0, 1)) - 0.5).max() < 0.1


@pytest.mark.parametrize(("action", "sequence"), [("hold", 1), ("fallback", 0)])
def test_on_link_failure_it_holds_or_falls_back_and_says_hello_again(action, sequence):
    bench = RisBench(Link(link_timeout=10), on_failure=action)
    bench.admit()
    bench.frames(20)
    bench.transcript.assert_order("admitted", "link_failed", Hello(2))
    assert bench.node.configuration.sequence == sequence
    bench.admit()
    assert bench.node.state == "attached"


@pytest.mark.parametrize(("action", "sequence"), [("hold", 1), ("fallback", 0)])
def test_unadmitted_it_keeps_the_beam_until_the_control_channel_goes_quiet(action, sequence):
    bench = RisBench(Link(link_timeout=10), on_failure=action)
    bench.command()
    for _ in range(5):
        bench.frames(8)
        bench.acknowledge()
    assert set(sequences(bench)) == {1}
    bench.frames(11)
    assert (bench.node.configuration.sequence, bench.node.session) == (sequence, 1)


def test_neither_silence_nor_a_live_control_channel_fails_the_link():
    bench = RisBench(Link(link_timeout=10))
    bench.admit()
    bench.advance("1 h")
    for _ in range(5):
        bench.frames(8)
        bench.acknowledge()
    bench.transcript.assert_never("link_failed")


def test_a_reboot_loses_theta_and_the_queue_but_not_the_numbering(ris_bench):
    ris_bench.admit()
    ris_bench.node.record("temperature", 1.0)
    ris_bench.node.reboot(1_000_000)
    assert ris_bench.node.configuration is ris_bench.link.default
    ris_bench.node.record("temperature", 2.0)
    ris_bench.frames(2)
    ris_bench.admit()
    ris_bench.frames(2)
    ris_bench.transcript.assert_order(Hello(2), DataPacket)
    assert [(reading.sequence, reading.steps) for reading in ris_bench.readings] == [(1, 200)]


def test_failed_elements_go_dark_and_are_reported(ris_bench):
    ris_bench.node.fail_elements([3, 4, 5, 9])
    ris_bench.admit()
    ris_bench.frames(2)
    (packet,) = ris_bench.transcript.messages(DataPacket)
    assert list(packet.records.values()) == [Fault(3, 3), Fault(9, 1)]
    working = ris_bench.transcript.messages(Reflection)[0].working
    assert np.flatnonzero(~working).tolist() == [3, 4, 5, 9]


def test_a_message_that_is_not_for_it_is_an_error(ris_bench):
    with pytest.raises(TypeError, match="RisController cannot take a Hello"):
        ris_bench.send(Hello(1))
