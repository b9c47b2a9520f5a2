"""What a release saved opens, whole, in every later one. The samples here are never regenerated."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from emulator import Result, load_scenario, run
from emulator.report import write_report
from emulator.report.saved_run import SavedRun
from emulator.results.folder import FORMAT
from emulator.sweep import SweepResult


@pytest.fixture(params=["1", "2", "3"])
def saved(request, tmp_path):
    return shutil.copytree(Path(__file__).parent / request.param, tmp_path / "saved")


def assert_whole(table, path):
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    assert len(table) == len(rows) > 0
    for read, row in zip(table, rows, strict=True):
        for name, text in row.items():
            if isinstance(read[name], str):
                assert read[name] == text.removeprefix("'")
            else:
                numbers = [float(part) for part in text.split()]
                assert read[name].ravel().tolist() == pytest.approx(numbers, nan_ok=True)


@pytest.mark.parametrize("file", ["scenario.yaml", "run/scenario.yaml", "sweep/scenario.yaml"])
def test_a_scenario_keeps_its_meaning_and_runs(saved, file):
    scenario = load_scenario(saved / file)
    assert (scenario.user.power, scenario.timeline[0].at) == (pytest.approx(100), 0.02)
    assert run(scenario).sensor_truth["value"].tolist() == [1.5, 2.25, -3]


def test_a_run_opens(saved):
    result = Result(saved / "run")
    assert json.loads((saved / "run/summary.json").read_text()).items() <= result.summary.items()
    for name in ("frames", "telemetry", "sensor_truth", "phases"):
        assert_whole(getattr(result, name), saved / f"run/{name}.csv")
    assert len(list(result.events())) == (saved / "run/events.jsonl").read_text().count("\n")
    assert "12 frames" in write_report(saved / "run").read_text(encoding="utf-8")


def test_a_sweep_opens(saved):
    result = SweepResult(saved / "sweep")
    assert (result.complete, result.keys) == (True, ["scheme"])
    assert_whole(result.points, saved / "sweep/results.csv")
    assert_whole(result.replications, saved / "sweep/replications.csv")
    assert "RIS BER" in write_report(saved / "sweep").read_text(encoding="utf-8")


def test_a_run_of_any_format_says_what_it_left_out(saved):
    summary = Result(saved / "run").summary
    start, frames, readings = (0.004, 1, 1) if summary["format"] == 3 else (0, 0, 0)
    assert summary["measured_s"] == pytest.approx(summary["duration_s"] - start)
    assert summary["left_out"] == {"frames": frames, "readings": {"=level": readings}}


def test_a_saved_run_is_compared_with_a_new_one_and_a_change_of_format_is_told(saved, frm_emu):
    run(saved / "run/scenario.yaml", "new")
    assert frm_emu("report", saved / "run", "new", "--out", "both.html")[0] == 0
    page = Path("both.html").read_text(encoding="utf-8")
    is_earlier = Result(saved / "run").summary["format"] < FORMAT
    assert ("run: an earlier frm-emulator made this run" in page) == is_earlier
    assert "new: an earlier" not in page


def test_an_event_at_the_last_instant_is_shown_only_where_it_happened(saved):
    path, summary = saved / "run/summary.json", Result(saved / "run").summary
    path.write_text(json.dumps(json.loads(path.read_text()) | {"duration_s": 0.02}))
    assert len(SavedRun(saved / "run").events) == (summary["format"] < 3)


def test_the_newest_sample_has_every_key_and_column_that_is_written_today(tmp_path):
    """Once a format is released, another key or column needs another number."""

    def keys(thing, path=""):
        items = thing.items() if isinstance(thing, dict) else ()
        return {path}.union(*(keys(value, f"{path}.{key}") for key, value in items))

    sample = Result(Path(__file__).parent / str(FORMAT) / "run")
    new = run(sample.folder / "scenario.yaml", tmp_path)
    assert keys(new.summary) == keys(sample.summary)
    for table in sample.folder.glob("*.csv"):
        headers = [(each.folder / table.name).read_text().split()[0] for each in (new, sample)]
        assert headers[0] == headers[1]
