import json
import shutil
from collections import Counter, defaultdict

import pytest

from emulator import InputError, Result, run
from emulator.results.trace import write_trace

SENSORS = {"sensors": [{"name": "=1+1", "interval": "10 ms"}, {"name": '温度 "<b>"'}]}
SCENARIOS = {
    "lossy": {"control": {"loss": 0.4, "jitter": "9 ms", "bit_rate": "100 kbit/s"}},
    "instant": {"control": {"latency": 0, "bit_rate": "100 Gbit/s"}, "bs": {"optimize_time": 0}},
    "sparse": {"user": {"traffic": {"model": "poisson", "interval": "4 ms"}}},
    "faulty": {
        "timeline": [
            {"at": "20 ms", "event": "control_outage", "duration": "40 ms"},
            {"at": "30 ms", "event": "block_direct", "duration": "60 ms"},
            {"at": "70 ms", "event": "reboot"},
            {"at": "100 ms", "event": "alarm", "sensor": "=1+1", "value": 85},
            {"at": "140 ms", "event": "block_direct"},
        ]
    },
}


@pytest.fixture(scope="module")
def results():
    return {
        name: run({"duration": "150 ms", "ris": SENSORS, **keys})
        for name, keys in SCENARIOS.items()
    }


@pytest.fixture(params=SCENARIOS)
def result(results, request):
    return results[request.param]


def entries(result, phases):
    trace = json.loads(write_trace(result).read_bytes(), parse_constant=pytest.fail)
    return [entry for entry in trace["traceEvents"] if entry["ph"] in phases]


def track(entry):
    return entry["pid"], entry["tid"]


def test_slices_nest_on_every_track(result):
    stacks = defaultdict(list)
    for entry in sorted(entries(result, "X"), key=lambda entry: (entry["ts"], -entry["dur"])):
        stack, end = stacks[track(entry)], entry["ts"] + entry["dur"]
        while stack and stack[-1] <= entry["ts"]:
            stack.pop()
        assert entry["ts"] <= end <= min(stack, default=end)
        stack.append(end)


def test_every_node_and_track_is_named(result):
    names = entries(result, "M")
    nodes = {e["pid"]: e["args"]["name"] for e in names if e["name"] == "process_name"}
    tracks = {track(e) for e in names if e["name"] == "thread_name"}
    used = {track(entry) for entry in entries(result, "Xisf")}
    assert used <= tracks
    assert {"User", "RIS controller", "Base station"} <= {nodes[pid] for pid, _ in used}


def test_frames_are_timed_in_microseconds(result):
    slices = [entry for entry in entries(result, "X") if entry["name"].startswith("frame")]
    assert [e["ts"] for e in slices] == pytest.approx(result.frames["time_s"] * 1e6, abs=0.51)
    assert [e["dur"] for e in slices] == pytest.approx(result.frames["air_time_s"] * 1e6, abs=1)


def test_each_message_is_an_arrow_between_two_slices(result):
    slices, flows = entries(result, "X"), defaultdict(list)
    for entry in entries(result, "sf"):
        flows[entry["id"], entry["cat"], entry["name"]].append(entry)
    arrivals = {e["id"]: e["time_s"] for e in result.events() if "id" in e}
    fates = Counter()
    for start, finish in flows.values():
        assert (start["ph"], finish["ph"], finish["bp"]) == ("s", "f", "e")
        assert start["ts"] <= finish["ts"]
        sent, ended = (
            [s for s in slices if track(s) == track(at) and 0 <= at["ts"] - s["ts"] < s["dur"]]
            for at in (start, finish)
        )
        assert len(sent) == len(ended) == 1
        assert sent[0]["args"]["id"] == ended[0]["args"]["id"]
        assert finish["ts"] == pytest.approx(arrivals[ended[0]["args"]["id"]] * 1e6, abs=2)
        fates[sent[0]["cat"], ended[0]["cat"]] += 1
    counts = result.summary["control"]
    assert len({number for number, _, _ in flows}) == len(flows) > 0
    assert (fates["bs", "ris"], fates["bs", "control"]) == (counts["delivered"], counts["lost"])


def test_counters_follow_the_tables(result):
    counters = defaultdict(dict)
    for entry in entries(result, "C"):
        counters[entry["name"]][entry["ts"]] = entry["args"]["value"]
    times, rates = list(counters["user_throughput_bps"]), counters["user_throughput_bps"].values()
    bits = sum(rate * (b - a) / 1e6 for rate, a, b in zip(rates, times, times[1:], strict=False))
    assert bits == pytest.approx(result.summary["user"]["payload_bits"], rel=1e-3)
    assert max(counters["queue_depth"].values()) == result.frames["queue_depth"].max()
    readings = result.telemetry[result.telemetry["sensor"] == "=1+1"]
    newest = readings["value"][readings["sequence"].argmax()]
    assert list(counters["sensor =1+1"].values())[-1] == newest


def test_faults_last_as_scripted_or_to_the_end(results):
    found = [e for e in entries(results["faulty"], "Xi") if e["cat"] == "timeline"]
    assert sorted((e["ts"], e.get("dur"), e["name"]) for e in found) == [
        (20_000, 40_000, "control_outage"),
        (30_000, 60_000, "block_direct"),
        (70_000, 20_000, "reboot"),
        (100_000, None, "alarm"),
        (140_000, 10_000, "block_direct"),
    ]


def test_a_failed_write_leaves_the_earlier_trace(results, tmp_path):
    result = Result(shutil.copytree(results["lossy"].folder, tmp_path / "copy"))
    before = write_trace(result).read_bytes()
    (result.folder / "events.jsonl").write_text("not json\n")
    with pytest.raises(InputError):
        write_trace(result)
    assert [path.read_bytes() for path in result.folder.glob("trace*")] == [before]
