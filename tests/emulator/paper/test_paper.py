from concurrent.futures import Future
from contextlib import nullcontext
from types import SimpleNamespace

import matplotlib
import numpy as np
import pandas as pd
import pytest

from algorithms.intervals import IntervalEstimate, mean_of
from emulator.paper import averages, experiments, figures
from emulator.paper.averages import Jackknife, crossing, gap, quotient
from emulator.paper.experiments import FIGURES, FigureKey
from emulator.results.folder import clear, read_json
from emulator.sweep.jobs import Tally, execute


def at_once(job, replication):
    future = Future()
    future.set_result(execute(job, replication))
    return future


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """Two short draws of each figure."""
    folder = tmp_path_factory.mktemp("paper")
    pool = SimpleNamespace(capacity=lambda: 1, submit=at_once, outcome=Future.result)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "open_pool", lambda *_: nullcontext(pool))
        patch.setattr(figures, "_DPI", 30)
        for module in (experiments, averages):
            patch.setattr(module, "SYMBOLS", 10)
        assert not figures.redraw(folder, draws=2)
    return folder


def curves(paper, figure, *index):
    return pd.read_csv(paper / f"{figure}.csv").set_index(list(index)).sort_index().value


def test_each_figure_comes_in_three_forms_that_force_knows(paper, tmp_path):
    assert read_json(paper / "paper.json")["complete"] and len(FIGURES) == 7
    for name in FIGURES:
        assert (paper / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (paper / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    for path in paper.iterdir():
        (tmp_path / path.name).touch()
    clear(tmp_path, "paper", force=True)
    assert not list(tmp_path.iterdir())


def test_the_rates_rank_as_in_the_paper(paper):
    rate = curves(paper, "rate-vs-antennas", "antennas", "case", "curve")[32]
    random = rate["random θ"][["FRM", "ORM", "plain RIS", "no RIS"]]
    assert random.is_monotonic_decreasing
    assert (rate["optimised θ"] - rate["random θ"]).drop("no RIS").min() > 1
    ao = curves(paper, "optimizer-convergence", "curve", "iteration")["AO, N = 64"]
    assert ao.is_monotonic_increasing and ao[200] > ao[0] + 1


def test_error_rates_fall_with_power_and_the_bound_lies_below(paper):
    ber = curves(paper, "ber-vs-power", "quantity", "curve", "power_dbw")
    assert ber["user_ber", "FRM, optimised θ", -15] < ber["user_ber", "FRM, random θ", -15] / 2
    assert ber["user_ber", "FRM bound, random θ", -10] < ber["user_ber", "FRM, random θ", -10]
    assert ber["ris_ber", "FRM, random θ", 15] == 0 < ber["ris_ber", "FRM, random θ", 0]


def test_the_comparison_is_read_off_the_figures(paper):
    rate = curves(paper, "rate-vs-elements", "elements", "case", "curve")[256, "random θ"]
    claims = pd.read_csv(paper / "comparison.csv").set_index("quantity")
    claim = claims.loc["FRM over ORM, random θ, N = 256"]
    assert claim.ours == pytest.approx(rate["FRM"] - rate["ORM"])
    assert claim.low < claim.ours < claim.high


def test_a_crossing_is_interpolated_only_between_measured_rates():
    rates = [10 ** (-(level + 16) / 5) for level in experiments.LEVELS]
    assert crossing(rates, 1e-4) == pytest.approx(4)
    assert np.isnan([crossing(rates, 1e-9), crossing([0.1] + [0.0] * 12, 1e-4)]).all()


def test_a_figure_ignores_the_users_matplotlibrc(monkeypatch):
    monkeypatch.setattr(figures, "_DPI", 30)
    rows = [
        averages.FigurePoint(FigureKey("sum_rate", "", "FRM", x), IntervalEstimate(x, x - 1, x + 1))
        for x in (4, 8)
    ]
    plain = figures.pictures(FIGURES["rate-vs-antennas"], rows)
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "red"}):
        assert figures.pictures(FIGURES["rate-vs-antennas"], rows) == plain


def test_a_claim_that_is_read_off_an_unreliable_point_is_marked(rng):
    first, second, third = (FigureKey("user_ber", "", curve) for curve in "abc")
    tally = Tally(None, 30)
    for draw in range(30):
        tally.add(draw, {key.name: rng.uniform(1, 2) for key in (first, second, third)})
    jackknife = Jackknife(tally, [third])
    assert jackknife.estimate(quotient(first, third)).unreliable
    found = jackknife.estimate(gap(first, second))
    paired = mean_of(tally[first.name] - tally[second.name])
    assert not found.unreliable and found[:3] == pytest.approx(paired[:3])


def test_two_draws_are_marked_as_too_few(paper):
    assert pd.read_csv(paper / "rate-region.csv").unreliable.all()
    claims = pd.read_csv(paper / "comparison.csv")
    assert claims.unreliable[claims.figure == "rate-vs-elements"].all()
