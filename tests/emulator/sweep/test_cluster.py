import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from emulator import InputError
from emulator.sweep import sweep

cluster = pytest.importorskip("emulator.sweep.engine.cluster")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
NO_SHARED_DISK = """\
import sys

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith({folder!r}):
        raise FileNotFoundError(arguments[0])

sys.addaudithook(refuse)
"""


@pytest.fixture
def dask(tmp_path):
    """Starts Dask's own commands, and ends them after the test."""
    with ExitStack() as processes:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
            process = processes.enter_context(subprocess.Popen(command, cwd=tmp_path))
            processes.callback(process.kill)
            return process

        yield start


def test_dask_gives_the_same_tables_with_no_shared_disk_and_a_lost_worker(
    dask, study, tmp_path, no_pictures, assert_same_tables
):
    contact, preload = tmp_path / "scheduler.json", tmp_path / "no_shared_disk.py"
    preload.write_text(NO_SHARED_DISK.format(folder=str(study.parent)))
    scheduler = dask("scheduler", "--port", 0, "--scheduler-file", contact)
    while not (contact.exists() and contact.read_text().endswith("}")):
        assert scheduler.poll() is None
        time.sleep(0.05)
    address = json.loads(contact.read_text())["address"]
    options = ["--no-nanny", "--nthreads", 2, "--preload", preload, "--local-directory", tmp_path]
    first = dask("worker", address, *options)

    def replace_the_worker(share):
        if share and first.poll() is None:
            first.kill()
            first.wait()
            dask("worker", address, *options)

    result = sweep(study, study.parent / "out", scheduler=address, progress=replace_the_worker)
    assert result.complete and first.poll() is not None
    assert_same_tables(result.folder)


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "127.0.0.1:{}x"])
def test_no_scheduler_is_refused_before_the_folder_is_touched(monkeypatch, tmp_path, form):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    (tmp_path / "results.csv").write_text("earlier")
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep({}, tmp_path, scheduler=form.format(held.getsockname()[1]), force=True)
    assert (tmp_path / "results.csv").read_text() == "earlier"
