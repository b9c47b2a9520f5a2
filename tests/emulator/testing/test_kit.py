import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import nodes
from emulator import Emulation, InputError, load_scenario
from emulator.testing import BaseStationBench, Bench, Capture, Delay, DropNth, LinkBench, RisBench
from emulator.testing.transcript import BUILT_IN_EVENTS
from nodes import Admit, Hello, Reading, RisController


def test_a_failed_order_prints_the_whole_sequence(ris_bench):
    ris_bench.frames()
    ris_bench.admit()
    with pytest.raises(AssertionError) as failure:
        ris_bench.transcript.assert_order(Admit, "hello_sent")
    head, *lines = str(failure.value).splitlines()
    assert head == "Expected Admit → hello_sent, but no hello_sent after Admit:"
    assert len(lines) == len(ris_bench.transcript.entries)
    assert "1.283333 ms  uplink       Hello(session=1)" in "\n".join(lines)


@pytest.mark.parametrize("pattern", ["Hello", Hello, Hello(1), lambda e: e.place == "uplink"])
def test_each_kind_of_pattern_can_fail_a_count(ris_bench, pattern):
    ris_bench.frames(2)
    ris_bench.transcript.assert_count(pattern, 2)
    with pytest.raises(AssertionError, match="but got 2"):
        ris_bench.transcript.assert_never(pattern)


def test_one_entry_does_not_match_twice_in_an_order(ris_bench):
    with pytest.raises(AssertionError):
        ris_bench.transcript.assert_order("booting", "booting")


def test_waiting_for_what_never_comes_fails_with_the_sequence(ris_bench):
    with pytest.raises(AssertionError, match=r"(?s)in 5 frames.*hello_sent"):
        ris_bench.until(lambda: ris_bench.node.state == "attached", limit=5)


def test_scripted_messages_pass_through_chained_faults_at_their_times():
    bench = Bench()
    port = DropNth(Delay(bench.env, bench.capture("end"), "5 ms", 1), 2)
    bench.script(port, ("1 ms", "a"), ("2 ms", "b"), ("3 ms", "c"))
    bench.advance("6 ms")
    arrived = bench.transcript.find(lambda entry: entry.place == "end")
    assert [(entry.time, entry.message) for entry in arrived] == [
        (3 * 10**6, "c"),
        (6 * 10**6, "a"),
    ]


def test_mistakes_in_a_test_are_named():
    with pytest.raises(TypeError, match="with a unit"):
        Bench().advance(0.5)
    with pytest.raises(ValueError, match="counted from 1"):
        DropNth(Capture(), 0)


def test_the_fixtures_cost_other_projects_no_heavy_import():
    code = "import sys, emulator.testing.fixtures; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "use",
    [
        lambda bench, name: bench.transcript.assert_never(name),
        lambda bench, name: bench.transcript.assert_count(name, 0),
        lambda bench, name: bench.transcript.assert_order("admitted", name),
        lambda bench, name: bench.transcript.find(name),
        lambda bench, name: bench.until(name),
    ],
)
def test_a_misspelt_event_is_refused_wherever_one_is_taken(ris_bench, use):
    with pytest.raises(InputError, match=r"'link_failure'\. Did you mean link_failed\?"):
        use(ris_bench, "link_failure")


def test_a_name_like_no_other_gets_the_list_and_a_list_of_names_is_refused(ris_bench):
    with pytest.raises(InputError, match=r"The names are Admit, .* theta_applied\."):
        ris_bench.transcript.find("zzz")
    with pytest.raises(InputError, match="one at a time"):
        ris_bench.transcript.assert_never(["booting", "admitted"])


def test_the_known_events_are_those_that_the_nodes_log():
    source = "".join(p.read_text("utf-8") for p in Path(nodes.__file__).parent.rglob("*.py"))
    first_arguments = "".join(re.findall(r"log\.info\(\s*([^,)]*)", source))
    assert set(re.findall(r'"(\w+)"', first_arguments)) == BUILT_IN_EVENTS


def test_a_subclass_has_the_events_that_it_declares_inherits_or_has_logged():
    class Parent(RisController):
        EVENTS = ("hot",)

    class Child(Parent):
        EVENTS = "cold"

    bench = RisBench(node=Child)
    bench.transcript.assert_never("hot")
    bench.transcript.assert_never("cold")
    bench.node.log.info("damp")
    bench.transcript.assert_count("damp", 1)
    with pytest.raises(InputError, match="EVENTS"):
        RisBench().transcript.assert_never("hot")


def test_waiting_for_an_event_means_the_next_one(ris_bench):
    ris_bench.admit()
    ris_bench.command(activation="5 ms")
    ris_bench.until("theta_applied")
    assert ris_bench.transcript.find("theta_applied")[-1].time == ris_bench.link.clock.start(4 + 1)
    with pytest.raises(AssertionError, match="did not happen in 3 ms"):
        ris_bench.until("theta_applied", limit="3 ms")
    assert ris_bench.slot == 6 + 2


def test_options_and_reboots_take_times_with_units():
    for bench in (
        RisBench(boot_time="2 ms"),
        LinkBench(ris=partial(RisController, boot_time="2 ms")),
    ):
        bench.advance("3 ms")
        bench.reboot("1500 us")
        bench.advance("2 ms")
        assert [entry.time for entry in bench.transcript.find("hello_sent")] == [2e6, 4.5e6]
    with pytest.raises(InputError, match=r"^boot_time: "):
        RisBench(boot_time="2 kg")


def test_a_reading_gives_its_value_and_equals_the_plain_one():
    bench = BaseStationBench({"ris": {"sensors": [{}, {"name": "wind", "resolution": 0.5}]}})
    bench.apply(bench.hello())
    sent = [bench.reading("wind", 3.3), bench.reading("wind", -1)]
    plain = bench.upload(*sent).readings
    assert [(r.name, r.sequence, r.value) for r in bench.readings] == [
        ("wind", 0, 3.5),
        ("wind", 1, -1),
    ]
    assert type(plain[0]) is Reading
    assert list(plain) == bench.readings == sent != sent[::-1]
    assert set(plain) == set(sent)


@pytest.mark.parametrize(
    "use",
    [
        lambda: RisBench("telemetry").node.record("wind", 1),
        lambda: RisBench("telemetry", sources={"wind": []}),
        lambda: BaseStationBench("telemetry").reading("wind", 1),
    ],
)
def test_an_unknown_sensor_is_refused_with_the_known_ones(use):
    with pytest.raises(ValueError, match=r"'wind'.*temperature, humidity, pressure"):
        use()


def test_a_bench_from_a_scenario_chooses_the_phases_and_reads_the_values_of_its_run():
    changes = {"seed": 7, "bs.antennas": 4, "bs.optimizer": "lbfgs", "ris.boot_time": "3 ms"}
    scenario = load_scenario("telemetry", changes | {"user.power": "10 dBW"})
    bench = LinkBench(scenario)
    bench.advance("35 ms")
    with Emulation(scenario) as emulation:
        emulation.run(until="35 ms")
    assert bench.transcript.find("hello_sent")[0].time == 3e6
    assert np.allclose(bench.ris.configuration.theta, emulation.ris.configuration.theta, atol=1e-3)
    delivered = emulation.result.telemetry[["sensor", "value"]].tolist()
    assert [(r.name, r.value) for r in bench.readings][:4] == delivered[:4] and len(delivered) >= 4


def test_options_go_before_the_scenarios():
    scenario = {"ris": {"boot_time": "1 s"}}
    assert RisBench(scenario).node.state == "booting"
    assert RisBench(scenario, boot_time=0).node.state == "attaching"
    assert LinkBench(scenario, ris=partial(RisController, boot_time=0)).ris.state == "attaching"


@pytest.mark.parametrize("bench_link", [{"bs": {"csi": "tracked"}, "ris": {"sensors": [{}]}}])
def test_a_tracked_scenario_runs_on_the_benches_that_have_pilots(bench_link, ris_bench, link_bench):
    ris_bench.admit()
    for bench in (ris_bench, link_bench):
        bench.until(lambda bench=bench: bench.readings, limit=150)
    assert ris_bench.readings[0] == link_bench.readings[0]
    with pytest.raises(InputError, match="LinkBench"):
        BaseStationBench(bench_link)
