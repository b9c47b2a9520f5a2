"""File systems that have no locks, and files that Windows holds for another program."""

import errno
import os
from pathlib import Path

import pytest

from emulator.results.locking import locked
from emulator.results.saved_scenario import keep_input
from scenarios import files
from scenarios.errors import InputError

RUN = ("run", "baseline", "--set", "frames=2", "--out", "out")


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)


@pytest.fixture
def held(monkeypatch):
    """Refuses to move or remove each named file so many times, with the errors of Windows."""
    refusals = {}

    def guard(name, winerror):
        real = getattr(os, name)

        def guarded(*paths, **keywords):
            if refusals.get(file := Path(paths[-1]).name) and Path(paths[-1]).exists():
                refusals[file] -= 1
                error = PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
                error.winerror = winerror
                raise error
            return real(*paths, **keywords)

        monkeypatch.setattr(os, name, guarded)

    guard("replace", 5)
    guard("rename", 32)
    guard("unlink", 32)
    monkeypatch.setattr(files, "_RETRY_SECONDS", (0, 0, 0))
    return refusals


def test_a_folder_without_flock_takes_one_run_at_a_time(no_flock, tmp_path):
    for _ in range(2):
        with (
            locked(tmp_path),
            pytest.raises(InputError, match=r"another run .* delete \S+\.frm-emu\.busy"),
            locked(tmp_path),
        ):
            pass
        assert not list(tmp_path.iterdir())


def test_a_run_finishes_without_flock(no_flock, frm_emu):
    assert frm_emu(*RUN)[0] == 0
    assert len(Path("out/frames.csv").read_text().splitlines()) == 3


def test_a_file_that_is_held_for_a_moment_is_still_replaced(held, tmp_path):
    (path := tmp_path / "summary.json").write_text("old")
    held[path.name] = 2
    files.write_whole(path, "new")
    assert path.read_text() == "new"


def test_a_file_that_stays_open_is_named_and_kept(held, tmp_path):
    (path := tmp_path / "results.csv").write_text("old")
    held[path.name] = 1000
    with pytest.raises(files.FileInUseError, match="spreadsheet") as caught:
        files.write_whole(path, "new")
    assert caught.value.filename == str(path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"results.csv": "old"}


def test_force_removes_nothing_while_a_result_is_open(held, frm_emu):
    assert frm_emu(*RUN)[0] == 0
    before = {path: path.read_bytes() for path in Path("out").glob("*.*")}
    held["phases.csv"] = 1000
    status, _, printed = frm_emu(*RUN, "--force")
    assert status == 2
    assert "phases.csv: this file is open in another program" in printed
    assert {path: path.read_bytes() for path in Path("out").glob("*.*")} == before
    held.clear()
    assert frm_emu(*RUN, "--force")[0] == 0


def test_an_open_copy_of_an_input_is_left_alone(held, tmp_path):
    (log := tmp_path / "log.csv").write_text("0,1\n")
    name = keep_input(tmp_path, log)
    held[Path(name).name] = 1000
    assert keep_input(tmp_path, log) == name
