"""A surface does not turn to follow a swept user."""

import numpy as np
import pytest

from emulator.sweep import sweep
from scenarios.grid import load_grid
from scenarios.propagation import named_channel

BS, RIS, FRONT, SIDE, BEHIND = (
    [0, -20, 10],
    [100, 8, 5],
    [100, -4, 1.5],
    [90, 0, 1.5],
    [100, 20, 1.5],
)
ELSEWHERE = [60, 30, 5]
SITE = {"bs": BS, "ris": RIS}


def study(swept, positions=SITE | {"user": FRONT}, **ris):
    return {
        "frames": 12,
        "replications": 1,
        "user": {"total_power": "23 dBm"},
        "channel": {"model": "physical", "carrier": "3.5 GHz", "positions": positions},
        "ris": {"elements": 64, "blocks": 4, **ris},
        "sweep": swept,
    }


def facings(scenario):
    points = load_grid(scenario).points
    return np.array(
        [named_channel(p.scenario, np.random.SeedSequence(1)).aperture.axes[2] for p in points]
    )


def midway(user, ris=RIS):
    towards = np.subtract([BS, user], ris)
    normal = (towards / np.linalg.norm(towards, axis=1, keepdims=True)).sum(axis=0)
    return normal / np.linalg.norm(normal)


def walk(start):
    return [{"at": 0, "position": start}, {"at": 60, "position": SIDE}]


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (study({"channel.positions.user": [BEHIND, SIDE]}), [midway(FRONT)] * 2),
        (study({"channel.positions.user": [SIDE, BEHIND]}, SITE), [midway(SIDE)] * 2),
        (study({"channel.positions.user.1": [20, 0]}), [midway(FRONT)] * 2),
        (study({"channel.waypoints": [walk([80, 0, 2]), walk(FRONT)]}), [midway(FRONT)] * 2),
        (study({"channel.positions.user": [FRONT, BEHIND]}, aim=SIDE), [midway(SIDE)] * 2),
        (study({"channel.positions.user": [FRONT, SIDE]}, facing=[0, -2, 0]), [[0, -1, 0]] * 2),
        (
            study(
                {
                    "channel.positions.ris": [RIS, ELSEWHERE],
                    "channel.positions.user": [SIDE, BEHIND],
                }
            ),
            [midway(FRONT)] * 2 + [midway(FRONT, ELSEWHERE)] * 2,
        ),
        (
            study(
                {
                    "channel.positions": [
                        SITE | {"user": SIDE},
                        SITE | {"user": BEHIND},
                        SITE | {"user": BEHIND, "ris": ELSEWHERE},
                    ]
                }
            ),
            [midway(SIDE), midway(SIDE), midway(BEHIND, ELSEWHERE)],
        ),
    ],
)
def test_each_mounting_has_one_facing(scenario, expected):
    assert facings(scenario) == pytest.approx(np.array(expected))


def test_a_surface_whose_place_is_drawn_does_not_turn_either():
    first, second = facings(study({"channel.positions.user": [FRONT, SIDE]}, {"bs": BS}))
    assert first.tolist() == second.tolist()


def test_a_user_behind_the_surface_gets_nothing_from_it_and_the_saved_sweep_agrees(
    inline, tmp_path
):
    scenario = study({"channel.positions.user": [BEHIND, FRONT]})
    scenario["channel"]["direct_loss"] = "100 dB"
    result = sweep(scenario, tmp_path)
    behind, front = result.points["snr_db"]
    assert behind < -50 and front > 0
    assert sum("The user is not in front" in text for text in result.warnings) == 1
    assert sweep(tmp_path / "scenario.yaml", tmp_path).complete and len(inline.tasks) == 2
