from pathlib import Path

import numpy as np
import pytest

from scenarios import InputError
from scenarios.grid import load_grid

LOG = "time_s,level\n0,1\n1,2\n"


@pytest.fixture
def grid_of(tmp_path):
    def load(text, overrides=None):
        (tmp_path / "s.yaml").write_text(text)
        return load_grid(tmp_path / "s.yaml", overrides)

    return load


def test_every_bad_key_and_value_is_named_once_with_its_line(grid_of):
    text = """\
replications: 0
sweep:
  user.powr:
    - 1 W
    - 2 W
  scheme:
    - frm
    - fsk
  output.trace: [true]
  seed: []
"""
    with pytest.raises(InputError) as caught:
        grid_of(text)
    lines = [line.partition("s.yaml:")[2] for line in str(caught.value).splitlines()]
    assert [line.split(": ")[:2] for line in lines] == [
        ["1", "replications"],
        ["4", "user.powr"],
        ["8", "scheme"],
        ["9", "sweep.output.trace"],
        ["10", "sweep.seed"],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sweep: {ris.elements: [40, 80], ris.blocks: [60, 4]}", "60 blocks are more than the 40"),
        ("sweep: {ris.elements: [80, 40], ris.blocks: [60, 4]}", "60 blocks are more than the 40"),
        ("sweep: {ris.elements: [80, 8]}", r"\(at ris.elements = 8\)"),
        ("sweep: {user.power: [1 W, 30 dBm]}", "same points"),
        ("sweep: {frames: [1], duration: [1 s]}", "set the same thing"),
        ("sweep: {replications: [1, 2]}", "cannot be swept"),
        ("sweep: {user: {power: [1 W]}}", "dotted key"),
        ("sweep: [1, 2]", "expected keys"),
        ("sweep: {ris.sensors.0.speedup: [1]}", "has no item"),
        ("sweep: {seed: [1], seed: [2]}", "repeated key"),
        ("output: {trace: true}", "keeps only each run's figures"),
        ("stop_when: {errors: 5, metrics: [age_s]}", "no errors to count"),
    ],
)
def test_refusals(grid_of, text, message):
    with pytest.raises(InputError, match=message):
        grid_of(text)


def test_too_many_points_are_refused_before_any_is_made():
    with pytest.raises(InputError, match="more than 10,000 points"):
        load_grid({"sweep": {"seed": range(10**15), "bs.antennas": np.arange(1, 9)}})


def test_an_override_that_the_sweep_would_undo_is_refused(grid_of):
    text = "sweep: {user.power: [1 W, 2 W]}"
    with pytest.raises(InputError, match="is swept"):
        grid_of(text, {"user.power": "3 W"})
    (point,) = grid_of(text, {"sweep[user.power]": ["3 W"]}).points
    assert point.scenario.user.power == 3


def test_a_swept_duration_replaces_frames(grid_of):
    points = grid_of("frames: 3\nsweep: {duration: [1 s, 2 s]}").points
    assert [(p.scenario.frames, p.scenario.duration) for p in points] == [(None, 1), (None, 2)]


def test_a_key_inside_a_swept_section_survives(grid_of):
    points = grid_of("sweep: {ris.blocks: [2], ris: [{elements: 8}, {elements: 16}]}").points
    assert [(p.scenario.ris.elements, p.scenario.ris.blocks) for p in points] == [(8, 2), (16, 2)]


def test_swept_files_lie_beside_the_scenario(grid_of, tmp_path):
    (tmp_path / "a.csv").write_text(LOG)
    text = """\
ris: {sensors: [{name: tank, column: level}]}
sweep: {ris.sensors.tank.file: [a.csv], ris.sensors.0.speedup: [2, 3]}
"""
    sensors = [point.scenario.ris.sensors[0] for point in grid_of(text).points]
    assert [(Path(s.file), s.speedup) for s in sensors] == [(tmp_path / "a.csv", n) for n in (2, 3)]


def test_defaults_follow_the_swept_keys(grid_of):
    points = grid_of("sweep: {channel.model: [paper, physical]}").points
    assert [point.scenario.bs.noise for point in points] == [1e-6, "thermal"]
