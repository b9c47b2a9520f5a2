"""Each short cut of the detector, against the long way round."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms import Bmp
from algorithms.detection import bmp
from algorithms.detection.iteration import Solution, iterate
from algorithms.detection.relaxation import relaxed_start
from algorithms.detection.steps import Steps

NOISE = 1e-6


def steps_of(run):
    return Steps(run.channel, run.link["power"], run.link["modulation"])


@pytest.mark.parametrize(
    ("modulation", "dbw", "phases", "blocked"),
    [
        ("16qam", 3, "random", False),
        ("16qam", -6, "rao", False),
        ("16qam", -6, "rao", True),
        ("64qam", 8, "random", False),
        ("64qam", 0, "rao", False),
        ("64qam", 0, "rao", True),
    ],
)
def test_pruning_keeps_the_soft_values_of_the_full_sum(
    paper_runs, modulation, dbw, phases, blocked
):
    (run,) = paper_runs(dbw, phases, count=28, draws=1, modulation=modulation, blocked=blocked)
    link = {"power": run.link["power"], "modulation": modulation}
    pruned, full = (
        Bmp(run.channel, full_sum=full_sum, **link).detect(run.y, NOISE)
        for full_sum in (False, True)
    )
    assert run.errors(full)[0] > 5
    assert not np.array_equal(pruned.user_llr, full.user_llr)
    for name in "user_llr", "ris_llr":
        found, wanted = (np.tanh(getattr(each, name) / 2) for each in (pruned, full))
        assert np.mean(abs(found - wanted)) < 1e-3


@pytest.mark.parametrize("scheme", ["frm", "orm"])
def test_the_common_mode_is_the_likeliest_for_gaussian_symbols(send, gaussian_csi, scheme):
    link = {"power": 1.0, "noise": 0.5, "blocks": 6, "scheme": scheme, "modulation": "16qam"}
    run = send(gaussian_csi(6, 3, 6, element=0.2), count=12, **link)
    steps = steps_of(run)
    state = steps.new_state(run.y, 0.5)
    steps.set_common_mode(state, 0.5)

    noise = np.diag(np.repeat(0.5 + state.spread[0].sum(axis=0), 3))
    y, channel, grid, scores = run.y.reshape(12, -1), run.channel, np.linspace(-1, 1, 401), []
    for t in grid:
        stay = channel.direct + channel.stay.sum(axis=2) * (1 - t) / 2
        hop = channel.hop.sum(axis=2) * (1 + t) / 2
        matrix = np.zeros((6, 3, 5), dtype=complex)
        for k in range(5):
            matrix[k, :, k], matrix[k + 1, :, k] = stay[k], hop[k + 1]
        covariance = noise + matrix.reshape(-1, 5) @ matrix.reshape(-1, 5).conj().T
        distance = np.vecdot(y, np.linalg.solve(covariance, y.T).T).real
        scores.append(-distance - np.linalg.slogdet(covariance)[1] - 6 * t * t / 2)
    wanted = grid[np.argmax(scores, axis=0)]
    assert np.ptp(wanted) > 0.3
    np.testing.assert_allclose(state.signs, np.tile(wanted[:, None], 6), atol=0.02)


def test_the_common_mode_saves_rounds(paper_runs):
    (run,) = paper_runs(15, "rao", count=56, draws=1, modulation="16qam")
    started, plain = run.detect(), run.detect(iterations=9)
    assert run.errors(started) == (0, 0)
    assert started.iterations.mean() < 1.2 < 2.4 < plain.iterations.mean()


def test_the_common_mode_is_not_used_where_it_would_mislead(paper_runs):
    (run,) = paper_runs(-7, "rao", count=64, draws=1, modulation="16qam", blocked=True)
    full = Bmp(run.channel, power=run.link["power"], modulation="16qam", full_sum=True)
    assert run.errors(run.detect())[0] <= 1.01 * run.errors(full.detect(run.y, NOISE))[0]


def both_ways(run, noise):
    steps = steps_of(run)
    for early_exit in True, False:
        state = steps.new_state(run.y, noise)
        steps.set_signs(state, np.arange(len(run.y)), np.zeros(run.ris.shape))
        yield iterate(steps, state, noise, 10, early_exit=early_exit).found


@pytest.mark.parametrize("dbw", [6, 50])
def test_the_early_exit_changes_no_decision(paper_runs, dbw):
    (run,) = paper_runs(dbw, "rao", count=28, draws=1)
    early, late = both_ways(run, NOISE)
    assert early.iterations.mean() < 1.2 < late.iterations.min()
    np.testing.assert_array_equal(early.user_bits, late.user_bits)
    np.testing.assert_allclose(early.ris_llr, late.ris_llr, rtol=1e-3)
    np.testing.assert_allclose(early.residual, late.residual, rtol=1e-6)


@pytest.mark.parametrize(("dbw", "noise"), [(10, NOISE / 10), (100, NOISE)])
def test_a_poor_fit_and_an_extreme_snr_do_not_exit_early(paper_runs, dbw, noise):
    (run,) = paper_runs(dbw, "rao", count=14, draws=1)
    early, late = both_ways(run, noise)
    assert early.iterations.min() > 1
    np.testing.assert_allclose(early.ris_llr, late.ris_llr)


@pytest.mark.parametrize("dbw", [-5, 0])
def test_the_loose_tolerance_saves_rounds_and_costs_less_than_a_tenth_of_a_db(paper_runs, dbw):
    errors, rounds = np.zeros((2, 2)), np.zeros(2)
    for run in paper_runs(dbw, "random", count=256):
        for index, full_sum in enumerate([False, True]):
            found = Bmp(run.channel, power=run.link["power"], full_sum=full_sum).detect(
                run.y, NOISE
            )
            errors[index] += run.errors(found)
            rounds[index] += found.iterations.sum()
    assert rounds[0] < 0.95 * rounds[1]
    # At -5 dBW, where the curves are flatter, 0.1 dB is 3% of user errors and 1% of RIS errors.
    assert np.all(errors[0] < [1.03, 1.01] * errors[1])


@pytest.fixture
def restarted(monkeypatch):
    """The number of symbols in each restart."""
    counts = []

    def counting(steps, samples, noise, start):
        counts.append(len(samples))
        return relaxed_start(steps, samples, noise, start)

    monkeypatch.setattr(bmp, "relaxed_start", counting)
    return counts


def test_a_channel_that_explains_nothing_gets_no_restart(send, gaussian_csi, restarted):
    run = send(gaussian_csi(32, 8, 24, direct=0), count=14, power=1.0, noise=1e-3, blocks=12)
    assert replace(run, csi=gaussian_csi(32, 8, 24, direct=0)).detect().residual.min() > 100
    assert not restarted
    replace(run, theta=run.theta * np.exp(0.3j)).detect()
    assert restarted


@pytest.mark.parametrize(
    ("phases", "misfits", "restarts"),
    [
        ("random", [1.0] * 10 + [2.0] * 4, 8 + 10),
        ("random", [0.5] + [1.0] * 9 + [2.0] * 4, 8 + 1),
        ("rao", [1.0] * 13 + [2.0], 2 + 13),
        ("rao", [0.7] * 13 + [2.0], 5),
        ("rao", [0.7] * 13 + [9.0], 2 + 13),
    ],
    ids=[
        "symbols that fit earn restarts",
        "not if the noise is overstated",
        "anchored",
        "a mild misfit on a wrong channel",
        "a gross one",
    ],
)
def test_restarts_that_fail_end_when_their_budget_does(
    paper_runs, restarted, phases, misfits, restarts
):
    (run,) = paper_runs(25, phases, count=14, draws=1, blocked=True)
    found = run.detect()
    found.residual[:] = misfits
    restarted.clear()
    too_little_noise = NOISE / 100
    detector = Bmp(run.channel, power=run.link["power"])
    detector._restart(run.y, too_little_noise, Solution(found, np.array(misfits)))
    assert sum(restarted) == restarts
