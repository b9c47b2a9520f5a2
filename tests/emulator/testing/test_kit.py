import subprocess
import sys

import pytest

from emulator.testing import Bench, Capture, Delay, DropNth
from nodes import Admit, Hello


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
