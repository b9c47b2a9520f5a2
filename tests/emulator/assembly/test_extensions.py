"""The manual's own parts, named by a scenario through entry points."""

import re
from pathlib import Path

import numpy as np
import pytest

from emulator import InputError, Parts, load_scenario, run
from emulator.sweep import sweep
from nodes import BaseStation, PerfectCsi, RisController, User

MANUAL = Path(__file__).parents[3] / "docs/extending.md"
ENTRY_POINTS = """
[frm_emulator.nodes]
logging = installed_parts:LoggingRis
[frm_emulator.optimizers]
align = installed_parts:align
damped = installed_parts:damped
broken = installed_parts:missing
[frm_emulator.detectors]
two = installed_parts:two_rounds
[frm_emulator.sensors]
ramp = installed_parts:ramp
[frm_emulator.channels]
rayleigh = installed_parts:Rayleigh
[frm_emulator.policies]
never = installed_parts:Never
"""
NAMED = {
    "frames": 100,
    "bs": {"optimizer": "align", "detector": "two", "reoptimize": "never"},
    "channel": {"model": "rayleigh"},
    "ris": {"node": "logging", "sensors": [{"name": "level", "model": "ramp"}]},
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    code = re.search(r"# file: my_parts.py\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)[1]
    (tmp_path / "installed_parts.py").write_text(code)
    (record := tmp_path / "parts-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: parts\nVersion: 1\n")
    (record / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return __import__("installed_parts")


def test_each_named_part_is_used_just_as_if_it_were_given_from_python(package):
    named = run(NAMED)
    parts = Parts(
        ris=package.LoggingRis,
        optimizer=package.align,
        detector=package.two_rounds,
        sensors={"level": package.ramp},
        channel=package.Rayleigh,
        policy=package.Never,
    )
    plain = {"frames": 100, "ofdm": {"prefix": 3}, "ris": {"sensors": [{"name": "level"}]}}
    given = run(plain | {"channel": {"model": "physical"}, "bs": {"noise": "1 uW"}}, parts=parts)
    assert named.frames.tolist() == given.frames.tolist()
    events = [event["event"] for event in named.events()]
    assert (events.count("optimization_started"), "sampled" in events) == (1, True)
    assert named.telemetry["value"].tolist() == list(range(len(named.telemetry))) != []
    assert named.summary["snr_db"] == pytest.approx(25, abs=0.5)


def test_the_given_optimiser_and_detector_are_the_ones_that_run(package):
    built = []

    def detector(channel, **link):
        built.append(channel)
        return package.two_rounds(channel, **link)

    result = run({"frames": 10}, parts=Parts(optimizer=package.align, detector=detector))
    assert built
    assert not np.allclose(result.phases["degrees"][1], run({"frames": 10}).phases["degrees"][1])


def test_a_sweep_takes_named_parts_and_their_parameters(package, tmp_path):
    swept = {"parameters.slope": [1, 1e9], "parameters.damping": [0.5, 0.9]}
    changes = {"bs.optimizer": "damped", "sweep": swept, "replications": 1}
    result = sweep(NAMED, tmp_path / "out", overrides=changes, workers=1)
    points = result.points
    assert points["ris_throughput_bps"][2] > 1.2 * points["ris_throughput_bps"][0]
    assert points["snr_db"][0] > points["snr_db"][1] + 0.1
    assert not [warning for warning in result.warnings if "Nothing read" in warning]


@pytest.mark.parametrize("is_installed", [False, True])
def test_every_kind_of_part_gets_the_parameters_if_it_asks(package, monkeypatch, is_installed):
    got = {}

    def asking(name, part):
        def ask(*arguments, parameters, **keywords):
            got[name] = parameters["x"]
            return part(*arguments, **keywords)

        return ask

    def node(name, base):
        return type(name, (base,), {"__init__": asking(name, base.__init__)})

    nodes = {"user": User, "ris": RisController, "base_station": BaseStation}
    others = {"optimizer": package.align, "detector": package.two_rounds, "sensor": package.ramp}
    others |= {"channel": package.Rayleigh, "policy": package.Never}
    parts = {name: node(name, base) for name, base in nodes.items()}
    parts |= {name: asking(name, part) for name, part in others.items()}
    study = NAMED | {"frames": 3, "parameters": {"x": 7}}
    if is_installed:
        names = {"align": "optimizer", "two_rounds": "detector", "ramp": "sensor"}
        names |= {"Rayleigh": "channel", "Never": "policy", "LoggingRis": "ris"}
        for attribute, name in names.items():
            monkeypatch.setattr(package, attribute, parts[name])
        run(study)
        assert got == dict.fromkeys(names.values(), 7)
    else:
        given = parts | {"estimator": asking("estimator", PerfectCsi)}
        run(study, parts=Parts(sensors={"level": given.pop("sensor")}, **given))
        assert got == dict.fromkeys([*parts, "estimator"], 7)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bs.optimizer": "broken"}, "cannot be loaded"),
        ({"user.node": "logging"}, "not a subclass"),
    ],
)
def test_an_unfit_entry_point_is_refused_and_leaves_earlier_results(
    package, tmp_path, keys, message
):
    run({"frames": 2}, tmp_path / "out")
    with pytest.raises(InputError, match=message):
        run(load_scenario("baseline", keys), tmp_path / "out", force=True)
    assert (tmp_path / "out/summary.json").exists()
