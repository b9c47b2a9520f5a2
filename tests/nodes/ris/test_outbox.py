import pytest

from emulator.testing import Capture, RisBench
from nodes import DataPacket, Feedback, Link, Released, SensorSpec

PACKET = 3  # frames


def bench_with(*sensors, monitor=None, **link):
    return RisBench(Link(sensors=sensors, **link), monitor=monitor)


def record(bench, values, sensor="a"):
    for value in values:
        bench.node.record(sensor, value)


def steps(bench):
    return [reading.steps for reading in bench.readings]


def upload(bench, packets=1):
    bench.admit()
    bench.frames(packets * PACKET - 1)


@pytest.mark.parametrize(
    ("policy", "kept", "reason"),
    [
        ("drop_oldest", [2, 3, 4], "overflow"),
        ("drop_newest", [0, 1, 2], "overflow"),
        ("latest", [4], "superseded"),
    ],
)
def test_a_full_queue_follows_its_policy(policy, kept, reason):
    monitor = Capture()
    bench = bench_with(SensorSpec("a", 1.0, queue=3, queue_policy=policy), monitor=monitor)
    record(bench, range(5))
    upload(bench)
    assert steps(bench) == kept
    released = [message.reason for message in monitor.messages if isinstance(message, Released)]
    assert released == [reason] * (5 - len(kept))


def test_an_alarm_overtakes_a_priority_which_overtakes_routine_readings():
    bench = bench_with(SensorSpec("a", 1.0), SensorSpec("b", 1.0, priority=1))
    record(bench, range(50))
    record(bench, [70], "b")
    bench.node.record("a", 99, alarm=True)
    upload(bench)
    assert steps(bench)[:4] == [99, 70, 0, 1]


def test_only_what_is_not_acknowledged_is_sent_again():
    bench = bench_with(SensorSpec("a", 1.0))
    record(bench, [10, 11, 12, 13])
    upload(bench)
    bench.send(Feedback(base=1, received=frozenset({2})))
    bench.frames(2 * PACKET)
    assert steps(bench) == [10, 11, 12, 13, 11, 13]
    bench.acknowledge()
    assert bench.node.held_readings() == []


def test_without_arq_a_reading_is_sent_once():
    bench = bench_with(SensorSpec("a", 1.0), arq=False)
    record(bench, [10])
    upload(bench, packets=5)
    assert steps(bench) == [10]
    assert bench.node.held_readings() == []


def test_a_full_window_holds_routine_readings_back_but_not_an_alarm():
    bench = bench_with(SensorSpec("a", 1.0), arq_window=2)
    record(bench, range(5))
    upload(bench, packets=4)
    bench.node.record("a", 99, alarm=True)
    bench.frames(PACKET)
    assert set(steps(bench)) == {0, 1, 99}


def test_a_backlog_spreads_over_packets_in_order():
    bench = bench_with(SensorSpec("a", 1.0), arq=False)
    record(bench, range(30))
    upload(bench, packets=5)
    assert steps(bench) == list(range(30))
    assert len(bench.transcript.messages(DataPacket)[0].records) < 30


@pytest.mark.parametrize("value", [0.004, -273.154, 9e13, -9e13])
def test_any_value_arrives_within_half_a_step(value):
    sensor = SensorSpec("a", 0.01)
    bench = bench_with(sensor)
    record(bench, [value])
    upload(bench)
    assert abs(sensor.value(*steps(bench)) - value) <= 0.005
