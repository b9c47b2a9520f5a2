import os
import subprocess
import sys
import time

import psutil
import pytest

from emulator import InputError
from emulator.sweep import SweepResult, sweep, workers

MOODY = {"frames": 1, "replications": 2, "ris": {"sensors": [{"name": "a", "model": "moody"}]}}


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_script_resumes_to_the_same_tables(study, assert_same_tables):
    """The script has no guard for ``__main__``, and a ``scenarios`` folder beside it."""
    out, script = study.parent / "out", study.with_name("script.py")
    (study.parent / "scenarios").mkdir()
    script.write_text("from emulator.sweep import sweep\nsweep('study.yaml', 'out', workers=2)\n")
    journal = out / "tasks.jsonl"
    with subprocess.Popen([sys.executable, script], cwd=study.parent) as parent:
        wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") >= 12)
        parent.kill()
    assert not SweepResult(out).complete

    command = [sys.executable, "-m", "emulator", "sweep", "study.yaml", "--out=out", "--workers=1"]
    subprocess.run(command, cwd=study.parent, check=True)
    assert_same_tables(out)
    assert (out / "plots/user_ber.png").is_file() and (out / "report.html").is_file()


def test_a_busy_worker_ends_with_its_parent(plugin, tmp_path):
    study = {**MOODY, "parameters": {"mood": "hangs"}}
    code = f"from emulator.sweep import sweep; sweep({study}, 'out', workers=1)"
    env = {**os.environ, "PYTHONPATH": str(plugin)}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, env=env) as parent:
        wait_until((plugin / "was-here").exists)
        (worker,) = psutil.Process(parent.pid).children()
        parent.kill()
    wait_until(lambda: is_gone(worker))


def test_a_lost_task_is_redone_and_a_failing_point_is_reported(plugin, tmp_path, no_pictures):
    study = {**MOODY, "sweep": {"parameters.mood": ["dies once", "raises", "calm"]}}
    result = sweep(study, tmp_path / "out", workers=1)
    assert (plugin / "was-here").exists()
    assert result.points["status"].tolist() == ["done", "failed", "done"]
    assert not result.complete
    assert result.warnings[0] == "At parameters.mood = raises: Failed: RuntimeError: no such thing"
    assert "moody.py" in result.failures[0]["traceback"]


@pytest.mark.parametrize("options", [{"workers": 0}, {"workers": 2, "scheduler": "127.0.0.1:1"}])
def test_impossible_workers_are_refused(tmp_path, options):
    with pytest.raises(InputError, match="--workers"):
        sweep({}, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_on_windows_a_worker_is_in_a_group_that_ctrl_c_does_not_reach(monkeypatch):
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: options)
    assert workers._start()["creationflags"] == 0x200
