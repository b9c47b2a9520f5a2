import numpy as np
import pytest

from emulator.report.saved_run import SavedRun
from emulator.report.surface import phase_map, site_plan


def test_the_phase_map_has_every_theta_and_the_failed_elements(eventful):
    run = SavedRun(eventful)
    history, degrees = phase_map(run).history, np.stack(run.result.phases["degrees"])
    drawn = 1.5 * history["levels"].reshape(degrees.shape)
    assert abs((drawn - degrees + 180) % 360 - 180).max() <= 0.75
    assert np.flatnonzero(history["failed_at"] == 0.4).tolist() == [3, 4]


def test_too_many_thetas_give_way_to_those_in_force_at_even_instants(eventful, monkeypatch):
    monkeypatch.setattr("emulator.report.surface._MOST_UPDATES", 3)
    run = SavedRun(eventful)
    found, times = phase_map(run), run.phases["time_s"]
    assert found.instants == 3
    assert found.history["x"].values.tolist() == [times[times <= t][-1] for t in (0.1, 0.3, 0.5)]


def test_the_plan_has_the_way_that_was_walked_and_the_surfaces_direction(emulate, eventful):
    way = [(0, [30, 0, 2]), (0.01, [30, 1, 2]), (0.03, [32, 1, 2])]
    channel = {
        "model": "physical",
        "positions": {"bs": [0, 0, 2], "ris": [30, 30, 2]},
        "waypoints": [{"at": at, "position": place} for at, place in way],
    }
    folder = emulate(duration="20 ms", channel=channel, ris={"facing": [0, -3, 0]})
    plan = site_plan(SavedRun(folder))
    assert np.array(plan["walked"]) == pytest.approx(np.array([[30, 0, 2], [30, 1, 2], [31, 1, 2]]))
    assert np.array(plan["ahead"]) == pytest.approx(np.array([[31, 1, 2], [32, 1, 2]]))
    assert plan["distance"] == pytest.approx(2)
    assert plan["ris"]["facing"] == pytest.approx([0, -1, 0])
    assert plan["ris"]["angles"] == pytest.approx([45, 0, np.degrees(np.arctan(1 / 29))])
    assert site_plan(SavedRun(eventful)) is None
