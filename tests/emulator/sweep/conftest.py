from concurrent.futures import Future
from contextlib import nullcontext

import pytest

from emulator.sweep import SweepResult, runner
from emulator.sweep.jobs import execute
from emulator.sweep.saving import SweepWriter

STUDY = """\
frames: 6
ofdm: {subcarriers: 16}
bs: {antennas: 2}
ris:
  elements: 16
  blocks: 4
  sensors: [{name: tank, file: log.csv, column: level, speedup: 1000}]
sweep:
  user.power: [-5 dBW, 10 dBW, 40 dBW]
  scheme: [frm, none]
replications: 12
stop_when: {errors: 400, min_replications: 3, metrics: [user_ber]}
"""

PLUGIN = """\
import os, time
from pathlib import Path

def sensor(scenario, sensor, rng):
    print("a plugin may print")
    mood, mark = scenario.parameters["mood"], Path(__file__).with_name("was-here")
    if mood == "raises":
        raise RuntimeError("no such thing")
    if mood == "always dies":
        os._exit(9)
    if mood != "calm" and not mark.exists():
        mark.touch()
        time.sleep(600) if mood == "hangs" else os._exit(9)
    yield 0.0, 1.0
"""


def write_study(folder):
    folder.mkdir(exist_ok=True)
    (folder / "log.csv").write_text("time_s,level\n" + "".join(f"{n},{n}\n" for n in range(9)))
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"


class InlinePool:
    """Runs each task at once in this process, and notes it."""

    def __init__(self):
        self.tasks = []

    def capacity(self):
        return 1

    def submit(self, job, replication):
        self.tasks.append((job.key, replication))
        future = Future()
        future.set_result(execute(job, replication))
        return future

    def outcome(self, future):
        return future.result()


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study")


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """Installs the sensor model ``moody``."""
    info = tmp_path / "site" / "moody-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: moody\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[frm_emulator.sensors]\nmoody = moody:sensor\n")
    (info.parent / "moody.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(info.parent)
    return info.parent


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(SweepWriter, "finish", lambda writer: SweepResult(writer._folder))


@pytest.fixture
def inline(monkeypatch, no_pictures):
    pool = InlinePool()
    monkeypatch.setattr(runner, "open_pool", lambda *_: nullcontext(pool))
    return pool


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The study's results, from one task after another."""
    folder = tmp_path_factory.mktemp("unbroken")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SweepWriter, "finish", lambda writer: SweepResult(writer._folder))
        patch.setattr(runner, "open_pool", lambda *_: nullcontext(InlinePool()))
        return runner.sweep(write_study(folder), folder / "out")


@pytest.fixture
def assert_same_tables(unbroken):
    def check(folder):
        for name in ("results.csv", "replications.csv"):
            assert (folder / name).read_bytes() == (unbroken.folder / name).read_bytes()

    return check
