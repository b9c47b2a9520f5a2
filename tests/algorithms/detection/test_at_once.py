import pytest

from algorithms import Bmp
from algorithms.detection.steps import Steps


def shortcut(run, noise=1e-6):
    steps = Steps(run.channel, run.link["power"], run.link["modulation"])
    return steps.at_once(run.y, noise, limit=1.3)


@pytest.mark.parametrize(("dbw", "count"), [(6, 14), (10, 1), (50, 5)])
def test_one_call_gives_what_the_outer_loop_gives(paper_runs, monkeypatch, dbw, count):
    (run,) = paper_runs(dbw, "rao", count=count, draws=1)
    quick = shortcut(run)
    monkeypatch.setattr(Steps, "at_once", lambda *_: None)
    looped = Bmp(run.channel, power=run.link["power"]).detect(run.y, 1e-6)
    for name, values in vars(looped).items():
        assert getattr(quick, name) == pytest.approx(values, rel=1e-7)


@pytest.mark.parametrize(
    ("dbw", "phases", "noise"), [(0, "random", 1e-6), (10, "rao", 1e-7), (100, "rao", 1e-6)]
)
def test_doubt_a_poor_fit_and_an_extreme_snr_go_to_the_outer_loop(paper_runs, dbw, phases, noise):
    (run,) = paper_runs(dbw, phases, count=14, draws=1)
    assert shortcut(run, noise) is None
