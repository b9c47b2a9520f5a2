"""Error rates and soft values on the paper's channel."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms import BlockChannel, Bmp
from algorithms.detection.bmp import _outlier_limit
from benchmarks.support.paper_link import NOISE, draw, send, watts
from benchmarks.support.plain_bmp import plain_bmp

PHASES = ["random", "rao"]


def total_errors(runs, detector="detect", **changes):
    return np.sum([run.errors(getattr(run, detector)(**changes)) for run in runs], axis=0)


@pytest.mark.parametrize("phases", PHASES)
@pytest.mark.parametrize("dbw", [0, 5])
def test_ris_errors_are_near_the_known_user_bound(paper_runs, phases, dbw):
    runs = paper_runs(dbw, phases, count=500)
    bound = total_errors(runs, "known_user")[1]
    assert bound > 100
    assert 0.9 * bound <= total_errors(runs)[1] <= 1.3 * bound


def test_user_errors_are_near_the_known_ris_bound(paper_runs):
    runs = paper_runs(0, "random", count=300)
    bound = total_errors(runs, "known_ris")[0]
    assert bound > 100
    assert bound <= total_errors(runs)[0] <= 1.4 * bound


@pytest.mark.parametrize("method", ["bmp", "bmp-gamp"])
@pytest.mark.parametrize("phases", PHASES)
def test_nothing_is_wrong_at_20_dbw(paper_runs, phases, method):
    for run in paper_runs(20, phases, count=150):
        found = run.detect(method=method)
        assert run.errors(found) == (0, 0)
        assert found.residual.mean() == pytest.approx(1, abs=0.02)


def test_gamp_converges_on_nearly_parallel_blocks(paper_runs):
    runs = paper_runs(5, "rao", count=150)
    assert total_errors(runs, method="bmp-gamp")[1] < 2.5 * total_errors(runs)[1]


@pytest.mark.parametrize(("phases", "dbw"), [("random", 0), ("random", 5), ("rao", 5)])
def test_the_short_cuts_cost_no_errors(paper_runs, phases, dbw):
    runs = paper_runs(dbw, phases, count=100)
    plain = np.zeros(2)
    for run in runs:
        llrs = plain_bmp(run.y, run.channel, power=run.link["power"], noise=run.link["noise"])
        plain += np.sum((llrs[0] < 0) != run.user), np.sum((llrs[1] < 0) != run.ris)
    assert np.all(total_errors(runs) <= 1.1 * plain + 5)


@pytest.mark.parametrize(
    ("stream", "phases", "dbw"), [("user", "random", -2), ("ris", "random", 2), ("ris", "rao", 2)]
)
def test_llrs_foretell_the_errors(paper_runs, stream, phases, dbw):
    runs = paper_runs(dbw, phases, count=500)
    llr = np.concatenate([getattr(run.detect(), f"{stream}_llr") for run in runs])
    wrong = (llr < 0) != np.concatenate([getattr(run, stream) for run in runs])
    foretold = (1 - np.tanh(abs(llr) / 2)) / 2
    for low, high, slack in (0, 1, 1.15), (1, 2, 1.25), (2, 4, 1.6):
        band = (low <= abs(llr)) & (abs(llr) < high)
        assert 1 / slack < wrong[band].sum() / foretold[band].sum() < slack
    assert wrong[abs(llr) > 8].mean() < 0.005


def test_errors_fall_with_iterations_up_to_the_cap(paper_runs):
    runs = paper_runs(0, "random", count=200)
    assert np.all(total_errors(runs, iterations=4) < total_errors(runs, iterations=1))
    assert runs[0].detect(iterations=3).iterations.max() == 3


@pytest.mark.parametrize("scheme", ["frm", "orm"])
@pytest.mark.parametrize("phases", PHASES)
@pytest.mark.parametrize("dbw", [25, 40])
def test_a_blocked_direct_link_leaves_no_floor(paper_runs, scheme, phases, dbw):
    runs = paper_runs(dbw, phases, count=100, scheme=scheme, blocked=True)
    assert total_errors(runs).tolist() == [0, 0]


def test_without_restarts_there_is_a_floor(paper_runs):
    runs = paper_runs(40, "random", count=100, blocked=True)
    assert total_errors(runs, iterations=9)[1] > 0.02 * sum(run.ris.size for run in runs)


@pytest.mark.parametrize("modulation", ["16qam", "64qam"])
@pytest.mark.parametrize("phases", PHASES)
@pytest.mark.parametrize("blocked", [False, True])
def test_dense_constellations_have_no_floor(paper_runs, modulation, phases, blocked):
    runs = paper_runs(40, phases, count=14, draws=3, modulation=modulation, blocked=blocked)
    assert total_errors(runs).tolist() == [0, 0]


def test_a_wrong_theta_shows_in_the_residual_and_softens_the_llrs(paper_runs, rng):
    (run,) = paper_runs(20, "rao", count=14, draws=1)
    right = run.detect()
    wrong = replace(run, theta=np.exp(2j * np.pi * rng.random(80))).detect()
    assert wrong.residual.min() > 20 * right.residual.max()
    assert np.median(abs(wrong.ris_llr)) < 10 < np.median(abs(right.ris_llr))
    assert wrong.iterations.mean() < 5


def test_a_mildly_wrong_fixed_point_is_restarted_beside_a_strong_direct_link():
    rng, power = np.random.default_rng(19), watts(10)
    theta = np.exp(2j * np.pi * rng.random(128))
    channel = BlockChannel.from_csi(draw(19, elements=128), theta, blocks=32)
    sent = send(channel, power, 200, rng)
    plain, restarted = (Bmp(channel, power=power, iterations=n) for n in (9, 10))
    assert np.any(plain.detect(sent.samples, NOISE).user_bits != sent.user)
    assert np.all(restarted.detect(sent.samples, NOISE).user_bits == sent.user)


@pytest.mark.parametrize(
    ("misfits", "suspects"),
    [([1.0] * 13 + [1.6], 1), ([1.0] * 9 + [30.0] * 5, 5), (np.linspace(4, 9, 14), 0)],
    ids=["one mildly wrong", "many wrong", "a wrong channel"],
)
def test_which_symbols_are_worth_a_restart(misfits, suspects):
    misfits = np.array(misfits)
    assert np.sum(misfits > _outlier_limit(misfits, 1.27)) == suspects
