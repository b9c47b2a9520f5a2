import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from emulator import load_scenario, run
from emulator.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
threadpool_limits(1)

OUTSIDE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture
def outside_data():
    """The folder of other people's files, which are not ours to ship."""
    if not OUTSIDE_DATA.is_dir():
        pytest.skip("the folder of third-party test data is absent")
    return OUTSIDE_DATA


@pytest.fixture
def emulate():
    """Run a scenario, with ``a__b=1`` for the override ``a.b``."""

    def emulate(source="baseline", **keys):
        return run(load_scenario(source, {k.replace("__", "."): v for k, v in keys.items()}))

    return emulate


@pytest.fixture
def frm_emu(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder. Return its status, its output and its errors."""

    def frm_emu(*arguments):
        monkeypatch.setattr(sys, "argv", ["frm-emu", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return frm_emu


@pytest.fixture
def rng():
    return np.random.default_rng(1)
