"""Sweeps of a user's own parts."""

import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from emulator import InputError, Parts, run
from emulator.sweep import SweepResult, sweep
from emulator.sweep.pickling import pack

STUDY = {"frames": 1, "replications": 2, "ris": {"sensors": [{"name": "a"}]}}
CELL = """\
def burst(scenario, sensor, rng):
    yield from [(0.0, 1.0)] * COUNT
"""
SCRIPT = """\
import functools
from emulator import Parts
from emulator.sweep import saving, sweep
from nodes import RisController

saving.SweepWriter.finish = lambda writer: saving.SweepResult("out")  # No pictures.
print("The script runs.")

class Repeating(RisController):
    def __init__(self, *arguments, parameters, **keywords):
        super().__init__(*arguments, **keywords)
        self.log.info("built", count=parameters["count"])

class Burst:
    calls = 0

    @functools.cached_property
    def sample(self):
        return 0.0, 1.0

    def __call__(self, scenario, sensor, rng):
        self.calls += 1
        yield from [self.sample] * self.calls * scenario.parameters["count"]

study = {study} | {{"sweep": {{"parameters.count": [2, 3]}}}}
sweep(study, "out", parts=Parts(ris=Repeating, sensors={{"a": Burst()}}), workers=1)
"""


def from_cell(count):
    space = {"__name__": "__main__", "COUNT": count}
    exec(CELL, space)
    return Parts(sensors={"a": space["burst"]})


def test_a_script_with_no_guard_sweeps_its_classes_and_each_run_gets_them_afresh(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT.format(study=STUDY))
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout, done.stderr) == (b"The script runs.\n", b"")
    assert SweepResult(tmp_path / "out").replications["generated"].tolist() == [2, 2, 3, 3]


def test_resuming_reuses_the_runs_of_the_same_code_and_no_others(inline, tmp_path):
    for _ in range(2):
        result = sweep(STUDY, tmp_path, parts=from_cell(3))
    assert (len(inline.tasks), result.points["generated"].tolist()) == (2, [6])
    assert "scenario.yaml does not hold the parts given from Python: sensors." in result.warnings
    with pytest.raises(InputError, match=r"the code of parts.sensors\['a'\].* has changed"):
        sweep(STUDY, tmp_path, parts=from_cell(4))
    with pytest.raises(InputError, match=r"made with parts.sensors.* this sweep has no parts"):
        sweep(tmp_path / "scenario.yaml", tmp_path)
    assert SweepResult(tmp_path).points["generated"].tolist() == [6]
    assert sweep(STUDY, tmp_path, parts=from_cell(4), force=True).points["generated"][0] == 8


def test_a_part_that_finished_no_run_can_be_mended_without_force(inline, tmp_path, caplog):
    assert not sweep(STUDY, tmp_path, parts=from_cell("three")).complete
    assert "Failed: TypeError" in caplog.text
    assert sweep(STUDY, tmp_path, parts=from_cell(3)).complete


def test_a_replication_with_parts_is_the_run_with_them(inline, tmp_path):
    def turned(csi, *, rng, **link):
        from algorithms import optimize_phases

        return optimize_phases(csi, method="random", rng=rng, **link)

    study, parts = {"frames": 8, "replications": 1}, Parts(optimizer=turned)
    swept = sweep(study, tmp_path, parts=parts).points["snr_db"][0]
    assert swept == run(study, parts=parts).summary["snr_db"] != run(study).summary["snr_db"]


def test_a_part_that_cannot_be_pickled_is_named_before_anything_is_touched(tmp_path):
    with pytest.raises(InputError) as refusal:
        sweep(STUDY, tmp_path / "out", parts=from_cell(threading.Lock()), force=True)
    assert str(refusal.value).startswith(
        "parts.sensors['a']: it cannot be sent to the workers: "
        "cannot pickle '_thread.lock' object (in COUNT). Create"
    )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "parts", "message"),
    [
        ({"sweep": {"bs.optimizer": ["rao", "ao"]}}, Parts(optimizer=print), "place of bs.optim"),
        ({"sweep": {"ris.sensors.a.model": ["humidity", "pressure"]}}, from_cell(1), "model or"),
        ({}, Parts(sensors={"b": print}), "no sensor is called 'b'"),
        ({}, Parts(detector="bmp"), "parts.detector: it cannot be called"),
        ({}, {"optimizer": print}, "is no Parts"),
    ],
)
def test_parts_that_do_not_fit_the_sweep_are_refused(tmp_path, keys, parts, message):
    with pytest.raises(InputError, match=message):
        sweep(STUDY | keys, tmp_path, parts=parts)


def test_a_worker_with_another_python_refuses_the_bytecode():
    packed = replace(pack(from_cell(1)), python="3.0")
    with pytest.raises(InputError, match="Use the same Python"), packed.unpacked():
        pass


def test_a_swept_parameter_that_nothing_read_is_warned_of(inline, tmp_path, caplog):
    def sensor(scenario, sensor, rng):
        if scenario.parameters["mode"] == "reads":
            yield 0.0, scenario.parameters["own"]["gain"]

    swept = {"parameters.mode": ["reads", "idle"], "parameters.own": [{"gain": 1, "gian": 2}]}
    study = STUDY | {"parameters": {"unswept": 1}, "sweep": swept, "replications": 1}
    result = sweep(study, tmp_path, parts=Parts(sensors={"a": sensor}))
    found = sorted(text.partition(", so")[0] for text in result.warnings if "Nothing read" in text)
    assert found == [
        "At parameters.mode = idle, parameters.own = {gain: 1, gian: 2}: "
        "Nothing read parameters.own.gain",
        "Nothing read parameters.own.gian",
    ]
    assert caplog.text.count("Nothing read") == 2


def test_a_generator_of_the_users_own_is_warned_of_and_numpys_shared_one_is_no_change(
    inline, tmp_path
):
    own, shared = np.random.default_rng(1), stats.norm(0, 1)

    def sensor(scenario, sensor, rng):
        yield 0.0, own.random()

    warnings = sweep(STUDY, tmp_path, parts=Parts(sensors={"a": sensor})).warnings
    assert any("holds a random generator of its own" in text for text in warnings)
    before = pack(Parts(optimizer=lambda: shared))
    shared.rvs()
    assert (pack(Parts(optimizer=lambda: shared)).digests, before.warnings) == (before.digests, ())
