import subprocess
import sys

import pytest

from emulator import Result
from scenarios.bundled import bundled


def test_run_with_no_arguments_delivers_the_baseline_and_never_overwrites(frm_emu, tmp_path):
    status, out, err = frm_emu("run")
    assert (status, "48 of 48 delivered" in out, "100%" in err) == (0, True, True)
    assert (tmp_path / "results/baseline/report.html").exists()
    assert "baseline-2" in frm_emu("run", "--set", "frames=2")[1]
    assert Result(tmp_path / "results/baseline").summary["frames"] == 200


def test_init_writes_a_scenario_that_runs_and_keeps_an_existing_one(frm_emu, tmp_path):
    assert frm_emu("init")[0] == frm_emu("check", "scenario.yaml")[0] == 0
    (tmp_path / "scenario.yaml").write_text("seed: 5")
    assert frm_emu("init")[0] == 2
    assert (tmp_path / "scenario.yaml").read_text() == "seed: 5"


@pytest.mark.parametrize("name", bundled())
def test_each_bundled_scenario_is_listed_and_runs_with_no_warning_from_check(frm_emu, name):
    assert f"\n{name} " in "\n" + frm_emu("list")[1]
    assert frm_emu("check", name)[::2] == (0, "")
    shorter = "duration=20 ms" if name == "one-week" else "frames=12"
    assert frm_emu("run", name, "--set", shorter)[0] == 0


def test_check_shows_the_budget_and_how_the_log_was_understood(frm_emu):
    out = frm_emu("check", "baseline")[1]
    # 8 taps of 10⁻³ d^-2.2 over 70.7 m; 14 × 31 × 2 bits in 14 × 44 samples at 480 kHz.
    for text in ("-61.7 dB", "direct 3.3 dB", "676 kbit/s", "218 kbit/s", "rows: 48", "range:"):
        assert text in out


def test_check_warns_of_a_sensor_that_outruns_the_link_and_of_an_idle_key(frm_emu):
    fast = ("--set", "ris.sensors.0.speedup=1e9", "--set", "bs.pilot_repeats=2")
    status, _, err = frm_emu("check", "baseline", *fast)
    assert (status, "outrun the link" in err, "pilot_repeats has no effect" in err) == (0, 1, 1)


def test_check_finds_a_bad_point_of_a_sweep(frm_emu, tmp_path):
    (tmp_path / "s.yaml").write_text("sweep:\n  ris.blocks: [10, 500]\n")
    status, _, err = frm_emu("check", "s.yaml")
    assert (status, "s.yaml:2" in err, "500 blocks" in err) == (2, True, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "basline"], "Did you mean baseline"),
        (["run", "missing.yaml"], "missing.yaml"),
        (["run", "--set", "user.power=5"], "unit"),
        (["run", "--set", "frames"], "KEY=VALUE"),
        (["run", "--out", "file/x"], "cannot write here"),
        (["report", "."], "no summary.json"),
        (["init", "--from", "x"], "Use one of"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(frm_emu, tmp_path, arguments, message):
    (tmp_path / "file").touch()
    status, out, err = frm_emu(*arguments)
    assert (status, out, message in err) == (2, "", True)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize("arguments", [["--help"], ["check", "baseline"]])
def test_help_and_check_import_nothing_slow(arguments):
    started = [sys.executable, "-X", "importtime", "-m", "emulator", *arguments]
    lines = subprocess.run(started, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & {"numba", "scipy", "matplotlib", "h5py", "openpyxl", "dask"}


def test_a_scenarios_folder_of_the_users_does_not_hide_the_package(spawn, tmp_path):
    (tmp_path / "scenarios").mkdir()
    (tmp_path / "scenarios/__init__.py").write_text("raise SystemExit(9)")
    (tmp_path / "scenarios/mine.yaml").write_text("seed: 3")
    assert "is valid" in spawn("check", "scenarios/mine.yaml").communicate()[0]


def test_a_name_that_the_locale_cannot_show_is_escaped(spawn):
    name = "ris.sensors.0.name=温度 👩‍🔬"
    process = spawn("check", "baseline", "--set", name, env={"PYTHONIOENCODING": "ascii"})
    assert "Sensor \\u6e29" in process.communicate()[0]
