"""An emulation that is stepped, looked at and changed from code."""

import copy
import gc
import json
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import emulator
from emulator import Emulation, InputError, Result, load_scenario, run

SMALL = {
    "duration": "120 ms",
    "ofdm": {"subcarriers": 16},
    "user": {"power": "22 dBW"},
    "bs": {"antennas": 4},
    "channel": {"coherence_time": "40 ms"},
    "ris": {"elements": 16, "blocks": 8, "sensors": [{"interval": "7 ms"}]},
}
# Some begin just as another ends, and some on a frame boundary (the slots last 49/30 ms).
FAULTS = [
    {"at": "10 ms", "event": "control_outage", "duration": "10 ms"},
    {"at": "20 ms", "event": "block_direct", "duration": "29 ms", "loss": "6 dB"},
    {"at": "49 ms", "event": "reboot", "duration": "7 ms"},
    {"at": "49 ms", "event": "alarm", "sensor": "temperature", "value": 85},
    {"at": "70 ms", "event": "fail_elements", "elements": [2, 3]},
    {"at": "98 ms", "event": "power", "power": "24 dBW"},
]
SKIPPING = {
    "duration": "5 s",
    "fast_forward": True,
    "sampling.windows": 8,
    "control.timeout": 10,
    "ris.sensors": [{"interval": "3 s"}],
}
CASES = {
    "by frames": {"frames": 50, "output": {"trace": True, "sigmf": True, "channels": True}},
    "faults": {"timeline": FAULTS, "control.loss": 0.3, "control.jitter": "1 ms"},
    "tracked": {
        "bs.csi": "tracked",
        "bs.block_pilot_interval": "10 ms",
        "channel.speed": 1,
        "ris.adaptive": True,
        "timeline": FAULTS,
    },
    "sparse": {"bs.csi": "estimated", "user.traffic": {"model": "poisson", "interval": "5 ms"}},
    "fast_forward": SKIPPING | {"timeline": [{"at": "4 s", "event": "reboot"}]},
}


def small(overrides=None):
    return load_scenario(SMALL, overrides)


def files(result):
    return {path.name: path.read_bytes() for path in result.folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("case", CASES)
def test_a_stepped_run_writes_the_bytes_of_a_whole_one(case, rng):
    scenario = small(CASES[case])
    whole = run(scenario)
    assert whole.summary["telemetry"]["delivered"] >= 2
    assert not scenario.fast_forward or whole.summary["fast_forward"]["emulated_s"] < 2
    by_frames = Emulation(scenario)
    rows = list(iter(by_frames.step, None))
    assert files(by_frames.result) == files(whole)
    assert [(row.frame, row.snr_db) for row in rows] == whole.frames[["frame", "snr_db"]].tolist()

    mixed, end = Emulation(scenario), whole.summary["duration_s"]
    on_purpose = [0, 0, 0.007, 0.02, 0.049, 0.049, 0.056, end]
    for time in sorted([*on_purpose, *rng.uniform(0, end, 12)]):
        mixed.run(until=max(time, mixed.now))
        mixed.base_station.status()
        assert json.loads(json.dumps(mixed.summary())) == mixed.result.summary
        if time not in on_purpose:
            mixed.step()
    assert mixed.finished
    assert files(mixed.result) == files(whole)


def test_a_named_folder_gets_the_same_report_wherever_the_working_folder_moves(
    tmp_path, monkeypatch
):
    scenario = small({"frames": 10})
    whole = run(scenario, tmp_path / "a/out")
    (tmp_path / "b").mkdir()
    monkeypatch.chdir(tmp_path / "b")
    with Emulation(scenario, "out") as emulation:
        emulation.step()
        monkeypatch.chdir(tmp_path)
        emulation.run()
    assert files(whole).items() <= files(Result(tmp_path / "b/out")).items()
    assert "report.html" in files(whole)


def test_a_pause_comes_after_the_frame_that_ends_then_and_before_the_events():
    with Emulation(small({"timeline": FAULTS})) as emulation:
        emulation.run(until="49 ms")
        assert (emulation.now, emulation.ris.state) == (0.049, "attached")
        assert len(emulation.result.frames) == emulation.summary()["frames"] == 30
        assert emulation.step().time_s == 0.049
        assert emulation.ris.state == "booting"
    assert not emulation.result.summary["complete"]
    assert len(emulation.result.frames) == 31


@pytest.mark.parametrize("when", ["at the start", "just then", "from a process"])
def test_an_added_event_is_the_same_as_one_in_the_scenario(when):
    emulation = Emulation(small())

    def script():
        for event in FAULTS:
            yield emulation.env.timeout(int(event["at"].split()[0]) * 10**6 - emulation.env.now)
            emulation.add_event(**event)

    if when == "from a process":
        emulation.env.process(script())
    for event in FAULTS if when == "at the start" else ():
        emulation.add_event(**event)
    for event in FAULTS if when == "just then" else ():
        emulation.run(until=event["at"])
        emulation.add_event(**{key: value for key, value in event.items() if key != "at"})
    emulation.run()
    assert len(emulation.result.scenario.timeline) == len(FAULTS)
    assert files(emulation.result) == files(run(small({"timeline": FAULTS})))


def test_the_saved_scenario_repeats_an_event_that_was_added_between_two_frames():
    emulation = Emulation(small())
    for _ in range(11):
        emulation.step()
    emulation.add_event("fail_elements", elements=np.arange(3))
    emulation.run()
    assert emulation.result.summary["recovery"][0]["start_s"] == 0.017966666
    assert files(run(emulation.result.folder / "scenario.yaml")) == files(emulation.result)


def test_with_fast_forward_only_an_event_added_before_the_start_repeats_and_a_later_one_warns():
    early, late = Emulation(small(SKIPPING)), Emulation(small(SKIPPING))
    late.step()
    for emulation in (early, late):
        emulation.add_event("reboot", at="4 s")
    early.run()
    assert files(early.result) == files(run(small(CASES["fast_forward"])))
    late.base_station.reoptimize()
    warnings = " ".join(late.summary()["warnings"])
    assert "added after the start" in warnings and "may miss what the steering did" in warnings


def test_a_process_that_only_watches_changes_nothing():
    emulation, seen = Emulation(small()), []

    def watch():
        while True:
            yield emulation.env.timeout("25 ms")
            seen.append((emulation.now, emulation.summary()["frames"]))

    def fidget():
        while True:
            yield emulation.env.timeout(1e7 / 3)

    emulation.env.process(watch())
    emulation.env.process(fidget())
    emulation.run()
    assert seen == [(0.025, 15), (0.05, 30), (0.075, 45), (0.1, 61)]
    assert files(emulation.result) == files(run(small()))


def test_phases_set_by_hand_arrive_after_the_control_delay_and_the_summary_says_so():
    with Emulation(small({"control.latency": "10 ms"})) as emulation:
        emulation.base_station.manual = True
        emulation.run(until="49 ms")
        emulation.base_station.set_phases(np.full(16, np.pi))
        emulation.run()
    time, _, degrees = emulation.result.phases[-1]
    # 416 bits at 1 Mbit/s and 10 ms of latency end within the seventh slot from then.
    assert time == pytest.approx(37 * 0.049 / 30) and set(degrees) == {180}
    assert "steered from Python" in emulation.result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.run(until="1 ms"), "until: 1 ms is past, as the run is at 5 ms"),
        (lambda e: e.run(until="9 kg"), "until: 'kg' is not a unit"),
        (lambda e: e.add_event("rebot"), "Did you mean reboot"),
        (lambda e: e.add_event("reboot", at="1 ms"), "add_event: at: 1 ms is past"),
        (lambda e: e.add_event("reboot", at=50), "50 s is after the run's end at 20 ms"),
        (lambda e: e.add_event("fail_elements", elements=[16]), "no element 16"),
        (lambda e: e.env.run(until=10**9), "Call emulation.run"),
        (lambda e: e.env.timeout(0.005), r'env.timeout\("0.005 s"\)'),
    ],
)
def test_a_refused_call_leaves_the_run_as_it_was(call, message):
    scenario = small({"duration": "20 ms"})
    emulation = Emulation(scenario)
    emulation.run(until="5 ms")
    with pytest.raises(InputError, match=message):
        call(emulation)
    emulation.run()
    assert files(emulation.result) == files(run(scenario))


@pytest.mark.parametrize(
    ("act", "error", "message"),
    [
        (lambda e: 1 / 0, ZeroDivisionError, "division"),
        (lambda e: e.step(), InputError, "while the emulation runs"),
        (lambda e: e.close(), InputError, "while the emulation runs"),
        (lambda e: e.user.pause(), InputError, "the user has stopped sending"),
    ],
)
def test_an_error_in_a_process_ends_the_run_and_keeps_what_there_is(tmp_path, act, error, message):
    emulation = Emulation(small({"frames": 20, "ris.sensors": []}), tmp_path)

    def process():
        yield emulation.env.timeout(int(4.9e6))
        act(emulation)

    emulation.env.process(process())
    with pytest.raises(error, match=message):
        emulation.run()
    saved = Result(tmp_path)
    assert not saved.summary["complete"] and saved.summary["frames"] == len(saved.frames) >= 2
    with pytest.raises(InputError, match="closed> cannot go on"):
        emulation.step()


def test_a_finished_run_gives_no_more_frames_and_takes_no_event():
    emulation = Emulation(small({"frames": 2}))
    emulation.run(until="1 h")
    assert (emulation.step(), emulation.run(), emulation.summary()["frames"]) == (None, None, 2)
    with pytest.raises(InputError, match="finished> cannot go on"):
        emulation.add_event("reboot")


def test_an_open_emulation_holds_its_folder_until_it_is_dropped(tmp_path):
    emulation = Emulation(small(), tmp_path)
    emulation.step()
    with pytest.raises(InputError, match="close it if it is an Emulation"):
        Emulation(small(), tmp_path, force=True)
    del emulation
    gc.collect()
    assert Emulation(small(), tmp_path, force=True).step().frame == 0


def test_it_is_stepped_from_cell_to_cell_of_a_notebook(tmp_path, monkeypatch):
    cells = [
        f"from emulator import Emulation\nemulation = Emulation({SMALL!r})\nemulation",
        "emulation.step().frame",
        "emulation.run(until='20 ms')\nemulation.add_event('reboot')\nemulation",
        "emulation.run()\nprint(emulation.result.summary['recovery'][0]['recovery_s'])",
    ]
    kernel = tmp_path / "kernels/here"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "here"}))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(Path(emulator.__file__).parents[1]))
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    NotebookClient(notebook, kernel_name="here", startup_timeout=300).execute()

    shown = [out.get("text") or out.data["text/plain"] for c in notebook.cells for out in c.outputs]
    whole = run(small({"timeline": [{"at": "20 ms", "event": "reboot"}]}))
    recovery = whole.summary["recovery"][0]["recovery_s"]
    assert shown == ["<Emulation at 0 s, open>", "0", "<Emulation at 20 ms, open>", f"{recovery}\n"]
    assert recovery > 0


def test_adding_an_event_takes_as_many_calls_however_many_came_before():
    def calls():
        made = []
        sys.setprofile(lambda *_: made.append(None))
        try:
            emulation.add_event("power", at="1 ms", power="5 dBW")
        finally:
            sys.setprofile(None)
        return len(made)

    with Emulation(SMALL) as emulation:
        counts = [calls() for _ in range(60)]
    assert min(counts[-5:]) == min(counts[5:10])


def test_a_full_timeline_takes_no_further_event(monkeypatch):
    monkeypatch.setattr("scenarios.loading.MAX_EVENTS", 1)
    with Emulation(SMALL) as emulation:
        emulation.add_event("reboot")
        with pytest.raises(InputError, match="add_event: the timeline is full"):
            emulation.add_event("reboot")


def test_an_emulation_says_that_it_cannot_be_copied():
    with Emulation(SMALL) as emulation, pytest.raises(TypeError, match="Start another"):
        copy.deepcopy(emulation)
