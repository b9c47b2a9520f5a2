import html
import re
import shutil

import pytest

from emulator import run
from emulator.sweep import sweep

NAMES = ["=1+1", "<script>alert(1)</script>", "$x$", "温度", "{{ 7*7 }} & \"q\", 'r'"]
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
def swept(tmp_path_factory):
    """A finished sweep whose curves are named after the sensors."""
    keys = {"user.power": ["-5 dBW", "8 dBW"], "ris.sensors.0.name": NAMES}
    scenario = {"frames": 3, "ris": {"sensors": [{}]}, "sweep": keys, "replications": 2}
    return sweep(scenario, tmp_path_factory.mktemp("sweep"), workers=1).folder


@pytest.fixture
def copied(eventful, tmp_path):
    """That run's folder, to spoil."""
    return shutil.copytree(eventful, tmp_path / "copy")


@pytest.fixture(scope="session")
def text_of():
    """The words of a page, without its markup."""

    def text_of(path):
        body = path.read_text("utf-8").partition("<body>")[2]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())

    return text_of
