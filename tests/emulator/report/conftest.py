import html
import json
import re
import shutil

import numpy as np
import pytest

from emulator import run
from emulator.sweep import sweep

NAMES = ["=1+1", "</script><script>alert(1)<!--", "$$x$$", "温度", "{{ 7*7 }} & \"q\", 'r'"]
SMALL = {"ofdm": {"subcarriers": 16}, "user": {"power": "8 dBW"}}


@pytest.fixture(scope="session")
def names():
    """Sensor names that something might take for code."""
    return NAMES


@pytest.fixture(scope="session")
def emulate(tmp_path_factory):
    """Run a small scenario, and return its folder."""

    def emulate(**keys):
        return run({**SMALL, **keys}, tmp_path_factory.mktemp("run")).folder

    return emulate


@pytest.fixture(scope="session")
def eventful(emulate):
    """A run with silences, loss, an alarm and every fault. Tests must leave its files alone."""
    return emulate(
        name=NAMES[1],
        duration="600 ms",
        user={
            "power": "8 dBW",
            "traffic": {"model": "on_off", "on_time": "120 ms", "off_time": "40 ms"},
        },
        control={"loss": 0.2, "jitter": "3 ms"},
        ris={"sensors": [{"name": name, "interval": "30 ms"} for name in NAMES]},
        timeline=[
            {"at": "330 ms", "event": "block_direct", "duration": "50 ms"},
            {"at": "60 ms", "event": "reboot"},
            {"at": "145 ms", "event": "alarm", "sensor": NAMES[1], "value": 85},
            {"at": "200 ms", "event": "control_outage", "duration": "40 ms"},
            {"at": "400 ms", "event": "fail_elements", "elements": [3, 4]},
            {"at": "500 ms", "event": "power", "power": "5 dBW"},
        ],
    )


@pytest.fixture(scope="session")
def skipping(emulate):
    """A fast-forwarded run on a poor link, with pilots and silences."""
    return emulate(
        fast_forward=True,
        duration="16 s",
        sampling={"windows": 18},
        user={"power": "3 dBW", "traffic": {"model": "periodic", "interval": "2 ms"}},
        bs={"csi": "estimated"},
        ris={"blocks": 4, "sensors": [{"interval": "9 s"}]},
    )


@pytest.fixture(scope="session")
def stretch():
    """Make a run of one frame into one of many like it, but for the ``columns`` that are given."""

    def stretch(folder, count, **columns):
        header, first = (folder / "frames.csv").read_text().splitlines()[:2]
        row = dict(zip(header.split(","), first.split(","), strict=True))
        air = round(float(row["air_time_s"]), 9)
        columns = {"frame": np.arange(count), "time_s": (np.arange(count) * air).round(9)} | columns
        line = ",".join("{}" if name in columns else cell for name, cell in row.items()) + "\n"
        cells = [columns[name].tolist() for name in row if name in columns]
        (folder / "frames.csv").write_text(header + "\n" + "".join(map(line.format, *cells)))
        summary = json.loads((folder / "summary.json").read_text())
        summary |= {"frames": count, "duration_s": count * air}
        summary["user"]["bit_errors"] = int(np.sum(columns.get("user_bit_errors", 0)))
        (folder / "summary.json").write_text(json.dumps(summary))
        return folder

    return stretch


@pytest.fixture(scope="session")
def swept(tmp_path_factory):
    """A finished sweep whose curves are named after the sensors."""
    keys = {"user.power": ["-5 dBW", "8 dBW"], "ris.sensors.0.name": NAMES}
    scenario = {"frames": 3, "ris": {"sensors": [{}]}, "sweep": keys, "replications": 2}
    (file := tmp_path_factory.mktemp("scenario") / "power.yaml").write_text(
        json.dumps(scenario, ensure_ascii=False), "utf-8"
    )
    return sweep(file, tmp_path_factory.mktemp("sweep"), workers=1).folder


@pytest.fixture
def copied(eventful, tmp_path):
    """That run's folder, to spoil."""
    return shutil.copytree(eventful, tmp_path / "copy")


@pytest.fixture(scope="session")
def text_of():
    """The words of a page, without its markup."""

    def text_of(path):
        body = path.read_text("utf-8").partition("<body>")[2].partition("<script")[0]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())

    return text_of
