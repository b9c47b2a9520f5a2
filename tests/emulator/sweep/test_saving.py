import json
import resource
import shutil
import signal
from pathlib import Path

import matplotlib
import pytest

from emulator import InputError, run
from emulator.results.locking import locked
from emulator.sweep import SweepResult, sweep


@pytest.fixture
def out(unbroken, tmp_path):
    return shutil.copytree(unbroken.folder, tmp_path / "out")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_missing_and_damaged_tasks_are_done_again(inline, study, out, assert_same_tables):
    lines = (out / "tasks.jsonl").read_bytes().splitlines(keepends=True)
    (out / "tasks.jsonl").write_bytes(b"".join([b"\0\0\n", *lines[1:-1], lines[-1][:-9]]))
    for _ in range(2):
        assert sweep(study, out).complete
        assert len(inline.tasks) == 2
    assert_same_tables(out)


def test_replications_and_values_can_be_added(inline, study, out, assert_same_tables):
    sweep(study, out, overrides={"replications": 13})
    assert {replication for _, replication in inline.tasks} == {12}
    inline.tasks.clear()
    sweep(study, out)
    assert_same_tables(out)
    wider = sweep(study, out, overrides={"replications": 1, "sweep.scheme": ["frm", "none", "orm"]})
    assert (len(wider.points), len(inline.tasks)) == (9, 3)


def test_a_changed_scenario_or_file_is_refused(inline, study, out):
    before = contents(out)
    for change in ({"frames": 7}, {"sweep.scheme": ["frm"]}):
        with pytest.raises(InputError, match="scenario that differs"):
            sweep(study, out, overrides=change)
    with study.with_name("log.csv").open("a") as log:
        log.write("9,9\n")
    with pytest.raises(InputError, match=r"log\.csv has changed"):
        sweep(study, out)
    assert contents(out) == before


def test_the_saved_scenario_repeats_the_sweep(inline, out, tmp_path, assert_same_tables):
    sweep(out / "scenario.yaml", out)
    assert not inline.tasks
    sweep(out / "scenario.yaml", out, force=True)
    assert inline.tasks
    assert_same_tables(out)


def test_swept_files_and_names_like_numbers_are_saved(inline, study, tmp_path):
    study.with_name("other.csv").write_text("time_s,level\n0,5\n")
    study.write_text(
        "frames: 1\nreplications: 1\nris: {sensors: [{name: 007, column: level}]}\n"
        "sweep: {ris.sensors.0.file: [log.csv, other.csv]}"
    )
    sweep(study, tmp_path / "out")
    shutil.rmtree(study.parent)
    again = sweep(tmp_path / "out/scenario.yaml", tmp_path / "out")
    assert again.points["ris.sensors.0.file"].tolist() == ["log.csv", "other.csv"]
    assert len(inline.tasks) == 2


def test_force_removes_only_the_sweeps_own_files(inline, out):
    (out / "plots").mkdir()
    for name in ("notes.txt", "plots/mine.png", "plots/age_s.png"):
        (out / name).write_text("kept?")
    with pytest.raises(InputError, match="already holds results"):
        run({"frames": 1}, out)
    sweep({"frames": 1, "replications": 1}, out, force=True)
    assert {path.name for path in out.glob("*/*")} == {"mine.png"}
    assert (out / "notes.txt").exists()


def test_a_folder_in_use_or_with_the_users_files_is_refused(inline, study, tmp_path):
    with locked(tmp_path / "busy"), pytest.raises(InputError, match="another run"):
        sweep(study, tmp_path / "busy", force=True)
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="already holds results"):
        sweep(study, tmp_path)
    own = shutil.copy(study, study.with_name("scenario.yaml"))
    with pytest.raises(InputError, match="would overwrite"):
        sweep(own, study.parent, force=True)


def test_a_full_disk_leaves_a_sweep_that_opens_and_resumes(
    inline, study, tmp_path, assert_same_tables
):
    out, limits = tmp_path / "out", resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (15_000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"tasks\.jsonl"):
            sweep(study, out)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    stopped = SweepResult(out)
    assert not stopped.complete and "unfinished" in stopped.points["status"]
    assert len(stopped.replications) > 6
    sweep(study, out)
    assert_same_tables(out)
    assert all(map(json.loads, (out / "tasks.jsonl").read_bytes().splitlines()))


@pytest.mark.parametrize("number", [1, 2])
def test_a_sweep_of_an_earlier_format_is_not_added_to_and_stays_as_it_was(inline, tmp_path, number):
    out = shutil.copytree(Path(__file__).parents[2] / f"formats/{number}/sweep", tmp_path / "out")
    before = contents(out)
    with pytest.raises(InputError, match=r"earlier frm-emulator.*Choose another --out"):
        sweep(out / "scenario.yaml", out)
    assert contents(out) == before
    assert sweep(out / "scenario.yaml", tmp_path / "again").complete


@pytest.mark.parametrize("is_closed_in_time", [True, False])
def test_a_table_that_is_open_in_a_spreadsheet_loses_no_work(
    inline, study, tmp_path, monkeypatch, caplog, assert_same_tables, is_closed_in_time
):
    out, real = tmp_path / "out", Path.replace

    def as_on_windows(source, target):
        if target.name == "results.csv" and not (is_closed_in_time and inline.tasks):
            error = PermissionError(13, "Access is denied", str(source))
            error.winerror = 5
            raise error
        return real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        patch.setattr("scenarios.files._RETRY_SECONDS", ())
        if is_closed_in_time:
            assert sweep(study, out).complete
        else:
            with pytest.raises(InputError, match=r"results\.csv: .*spreadsheet.*All the work is"):
                sweep(study, out)
            assert not json.loads((out / "sweep.json").read_text())["complete"]
    assert caplog.text.count("The work goes on") == 1
    inline.tasks.clear()
    assert sweep(study, out).complete and not inline.tasks
    assert_same_tables(out)


def test_plots_ignore_the_users_matplotlibrc(tmp_path):
    def drawn():
        sweep({"frames": 1, "scheme": "none", "replications": 1}, tmp_path, workers=1)
        return contents(tmp_path)

    plain = drawn()
    theirs = {"text.usetex": True, "axes.facecolor": "red", "savefig.bbox": "tight"}
    with matplotlib.rc_context(theirs):
        assert drawn() == plain
        assert matplotlib.rcParams["text.usetex"]
    assert tmp_path / "plots/snr_db.png" in plain
