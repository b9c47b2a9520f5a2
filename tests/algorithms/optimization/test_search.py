"""What the optimisers reach, and how they get there."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from algorithms import BlockChannel, Bmp, optimize_phases, quantize_phases, sum_rate
from algorithms.optimization.objective import exact_objective
from algorithms.optimization.scaled_channel import ScaledLink
from benchmarks.support.paper_link import NOISE, draw, send, watts

PAPER = {"power": 1.0, "noise": NOISE}
each_method = pytest.mark.parametrize("method", ["ao", "rao", "lbfgs"])


@cache
def best_known_rate(seed, size):
    """SciPy's conjugate gradient from three starts, with no stopping rule or step of ours."""
    csi, elements = draw(seed, *size), size[2]
    objective = exact_objective(ScaledLink(csi, scheme="frm", **PAPER), elements)

    def loss(angles):
        value, gradient = objective(np.exp(1j * angles))
        return -value, -2 * (gradient * np.exp(-1j * angles)).imag

    starts = np.random.default_rng(9).uniform(0, 2 * np.pi, (3, elements))
    ends = (minimize(loss, start, jac=True, method="CG", tol=1e-4).x for start in starts)
    return max(sum_rate(csi, np.exp(1j * end), blocks=elements, **PAPER) for end in ends)


@each_method
@pytest.mark.parametrize("size", [(16, 8, 128), (32, 8, 80), (8, 32, 192)])
def test_each_method_reaches_the_rate_of_a_general_optimiser(method, size):
    for seed in range(3):
        csi, link = draw(seed, *size), PAPER | {"blocks": size[2]}
        theta = optimize_phases(csi, method=method, **link).theta
        assert sum_rate(csi, theta, **link) > 0.995 * best_known_rate(seed, size)


def test_lbfgs_matches_a_search_that_needs_no_gradient(gaussian_csi):
    csi, link = gaussian_csi(4, 2, 7), {"power": 2.0, "noise": 0.3, "blocks": 3}
    theta = optimize_phases(csi, method="lbfgs", **link).theta
    polished = minimize(lambda a: -sum_rate(csi, np.exp(1j * a), **link), np.angle(theta))
    assert sum_rate(csi, theta, **link) == pytest.approx(-polished.fun, abs=1e-5)
    assert sum_rate(csi, theta, **link) > sum_rate(csi, optimize_phases(csi, **link).theta, **link)


@each_method
@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize("scheme", ["frm", "orm", "ris"])
def test_no_iteration_lowers_the_objective(rng, method, accelerate, scheme):
    csi, link = draw(0, 8, 4, 32), PAPER | {"blocks": 32, "scheme": scheme}
    path = [np.exp(2j * np.pi * rng.random(32))]
    options = {"accelerate": accelerate, "max_iterations": 30, "callback": path.append}
    result = optimize_phases(csi, method=method, start=path[0], **options, **link)
    rates = [sum_rate(csi, theta, **link) for theta in path]
    assert np.diff(result.history).min() >= -1e-12
    assert rates[-1] > rates[1] > rates[0]
    np.testing.assert_array_equal(path[-1], result.theta)
    approximate = (method, scheme) == ("rao", "frm")
    np.testing.assert_allclose(result.history, rates[1:], rtol=0.05 if approximate else 1e-9)


@pytest.mark.parametrize("method", ["ao", "rao"])
def test_the_papers_schedule_runs_in_full_and_ends_where_the_fast_one_does(method):
    csi, link = draw(0, 8, 4, 32), PAPER | {"blocks": 32, "method": method}
    paper = optimize_phases(csi, accelerate=False, tolerance=0, **link)
    assert paper.iterations == 200
    assert optimize_phases(csi, **link).history[-1] == pytest.approx(paper.history[-1], rel=1e-4)


@each_method
@pytest.mark.parametrize("limit", [1, 2, 5])
def test_the_iteration_limit_holds(method, limit):
    link = PAPER | {"blocks": 4, "method": method, "max_iterations": limit}
    assert optimize_phases(draw(0, 8, 4, 32), **link).iterations == limit


@each_method
def test_a_warm_start_keeps_its_rate_and_saves_iterations(method):
    csi, link = draw(1, 16, 4, 64), PAPER | {"blocks": 16, "method": method}
    cold = optimize_phases(csi, **link)
    start = 3 * cold.theta
    warm = optimize_phases(csi, start=start, **link)
    assert warm.iterations <= cold.iterations / 2
    assert warm.history[0] >= cold.history[-1] - 1e-12
    np.testing.assert_allclose(warm.theta, cold.theta, atol=0.05)
    np.testing.assert_array_equal(start, 3 * cold.theta)


@each_method
def test_a_start_from_another_channel_does_not_end_the_search_early(method):
    link = PAPER | {"blocks": 16, "method": method}
    old, csi = optimize_phases(draw(1, 16, 4, 64), **link).theta, draw(2, 16, 4, 64)
    warm, cold = optimize_phases(csi, start=old, **link), optimize_phases(csi, **link)
    assert warm.history[-1] == pytest.approx(cold.history[-1], rel=1e-3)


def test_a_telemetry_weight_trades_a_little_rate_for_far_fewer_ris_errors(rng):
    link = {"power": watts(5), "noise": NOISE, "blocks": 20}
    rates, errors = np.zeros(2), np.zeros(2)
    for csi, (index, weight) in product(map(draw, range(12)), enumerate([0.0, 4.5])):
        theta = optimize_phases(csi, method="lbfgs", telemetry_weight=weight, **link).theta
        channel = BlockChannel.from_csi(csi, theta, blocks=20)
        sent = send(channel, watts(5), 800, rng)
        found = Bmp(channel, power=watts(5)).detect(sent.samples, NOISE)
        rates[index] += sum_rate(csi, theta, **link)
        errors[index] += np.sum(found.ris_bits != sent.ris)
    assert 0.97 < rates[1] / rates[0] < 1
    assert errors[0] > 6 * errors[1] > 0


@each_method
@pytest.mark.parametrize("bits", [1, 2, 3])
def test_refinement_stays_on_the_grid_and_beats_rounding(method, bits):
    link, gains = PAPER | {"blocks": 8}, []
    for seed in range(4):
        csi = draw(seed, 8, 4, 32)
        rounded = quantize_phases(optimize_phases(csi, method=method, **link).theta, bits)
        refined = optimize_phases(csi, method=method, phase_bits=bits, **link).theta
        np.testing.assert_allclose(refined ** (2**bits), 1, atol=1e-12)
        gains.append(sum_rate(csi, refined, **link) - sum_rate(csi, rounded, **link))
    assert min(gains) >= -1e-12 and max(gains) > 1e-4


def test_refinement_closes_most_of_the_gap_to_an_exhaustive_search():
    link, gaps = {"power": 100.0, "noise": NOISE, "blocks": 2}, []
    grid = 1j ** np.array(list(product(range(4), repeat=4)))
    for seed in range(8):
        csi = draw(seed, 3, 2, 4)
        best = max(sum_rate(csi, theta, **link) for theta in grid)
        rounded = quantize_phases(optimize_phases(csi, method="lbfgs", **link).theta, 2)
        refined = optimize_phases(csi, method="lbfgs", phase_bits=2, **link).theta
        gaps.append([best - sum_rate(csi, theta, **link) for theta in (rounded, refined)])
    before, after = np.sum(gaps, axis=0)
    assert after < before / 2
