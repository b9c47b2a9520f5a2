import json
import os
import pickle
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import PureWindowsPath
from unittest.mock import Mock

import pytest

from emulator import InputError, Parts
from emulator.sweep import sweep
from emulator.sweep.jobs import InputFile, Job
from emulator.sweep.runner import run_replication

cluster = pytest.importorskip("emulator.sweep.cluster")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
NO_SHARED_DISK = """\
import sys

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith({folder!r}):
        raise FileNotFoundError(arguments[0])

sys.addaudithook(refuse)
"""
OWN_TOOLS = """\
import functools, threading, own_parts

UNUSED = threading.Lock()
twice = functools.cache(lambda n: 2 * n)
"""
OWN_PARTS = """\
import own_tools

def burst(scenario, sensor, rng, *, parameters):
    from own_late import EXTRA
    yield from [(0.0, 1.0)] * (own_tools.twice(parameters["count"]) + EXTRA)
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


@pytest.fixture
def address(dask, tmp_path):
    """That of a scheduler with no workers yet."""
    contact = tmp_path / "scheduler.json"
    scheduler = dask("scheduler", "--port", 0, "--scheduler-file", contact)
    while not (contact.exists() and contact.read_text().endswith("}")):
        assert scheduler.poll() is None
        time.sleep(0.05)
    return json.loads(contact.read_text())["address"]


def test_dask_gives_the_same_tables_with_no_shared_disk_and_a_lost_worker(
    dask, address, study, tmp_path, monkeypatch, no_pictures, assert_same_tables
):
    (tmp_path / "hooks").mkdir()
    hook = NO_SHARED_DISK.format(folder=str(study.parent))
    (tmp_path / "hooks/sitecustomize.py").write_text(hook)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "hooks"), prepend=os.pathsep)
    options = ["--no-nanny", "--nthreads", 2, "--local-directory", tmp_path]
    first = dask("worker", address, *options)

    def replace_the_worker(share):
        if share and first.poll() is None:
            first.kill()
            first.wait()
            dask("worker", address, *options)

    result = sweep(study, study.parent / "out", scheduler=address, progress=replace_the_worker)
    assert result.complete and first.poll() is not None
    assert_same_tables(result.folder)


def test_a_point_that_crashes_spares_the_worker_and_the_other_points(
    dask, address, plugin, tmp_path, monkeypatch, no_pictures
):
    monkeypatch.setenv("PYTHONPATH", str(plugin), prepend=os.pathsep)
    worker = dask("worker", address, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
    study = {
        "frames": 1,
        "replications": 1,
        "ris": {"sensors": [{"name": "a", "model": "moody"}]},
        "sweep": {"parameters.mood": ["always dies", "calm"]},
    }

    def while_it_lives(share):
        assert worker.poll() is None

    result = sweep(study, tmp_path / "out", scheduler=address, progress=while_it_lives)
    assert result.points["status"].tolist() == ["failed", "done"]


def test_parts_reach_a_worker_that_cannot_import_the_users_modules(
    dask, address, tmp_path, monkeypatch, no_pictures
):
    (own := tmp_path / "beside the script").mkdir()
    (own / "own_parts.py").write_text(OWN_PARTS)
    (own / "own_tools.py").write_text(OWN_TOOLS)
    (own / "own_late.py").write_text("EXTRA = 1")
    dask("worker", address, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
    monkeypatch.syspath_prepend(own)
    parts = Parts(sensors={"a": __import__("own_parts").burst})
    study = {"frames": 1, "replications": 1, "ris": {"sensors": [{"name": "a"}]}}
    study["sweep"] = {"parameters.count": [1, 3]}
    result = sweep(study, tmp_path / "out", parts=parts, scheduler=address)
    assert result.points["generated"].tolist() == [3, 7]

    sys.modules["own_late"].EXTRA = 2
    with pytest.raises(InputError, match="has changed"):
        sweep(study, tmp_path / "out", parts=parts, scheduler=address)


def test_another_version_of_dask_is_named(dask, address, tmp_path, monkeypatch):
    real = cluster.distributed.__version__
    pool = cluster.ClusterPool(address)
    monkeypatch.setattr(cluster, "metadata", Mock(version=lambda name: "2024.8.0"))
    with pytest.raises(InputError, match=f"the scheduler has Dask {real}, .* has 2024.8.0"):
        sweep({}, tmp_path / "out", scheduler=address)
    worker = dask("worker", address, "--no-nanny", "--local-directory", tmp_path)
    with pytest.raises(InputError, match=f"the worker tcp://.* has Dask {real}"):
        while not pool.capacity() and worker.poll() is None:
            time.sleep(0.05)
    pool.close()


def test_no_path_of_windows_is_sent_to_a_worker(monkeypatch):
    class Log(PureWindowsPath):
        def read_bytes(self):
            return b"1,2"

    client = Mock(**{"submit.return_value": None})
    monkeypatch.setattr(cluster, "_scheduler_versions", lambda address: {})
    monkeypatch.setattr(cluster.distributed, "Client", lambda *_, **__: client)
    job = Job(run_replication, {}, {"log": InputFile(Log(r"C:\Users\me\log.csv.gz"), "0" * 16)})
    cluster.ClusterPool("127.0.0.1:1").submit(job, 0)
    sent = pickle.dumps([call.args for call in client.submit.call_args_list])
    assert b".csv.gz" in sent and b"1,2" in sent and b"Users" not in sent


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "127.0.0.1:{}x"])
def test_no_scheduler_is_refused_before_the_folder_is_touched(monkeypatch, tmp_path, form):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    (tmp_path / "results.csv").write_text("earlier")
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep({}, tmp_path, scheduler=form.format(held.getsockname()[1]), force=True)
    assert (tmp_path / "results.csv").read_text() == "earlier"
