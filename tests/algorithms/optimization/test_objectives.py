"""Each objective against an independent value, each gradient against differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from algorithms import complex_noise, sum_rate
from algorithms.optimization.alternating import Ao, Rao, Surrogate
from algorithms.optimization.objective import exact_objective, solve_windows
from algorithms.optimization.scaled_channel import ScaledLink

LINK = {"power": 2.0, "noise": 0.3}
each_scheme = pytest.mark.parametrize("scheme", ["frm", "orm", "ris"])
each_shape = pytest.mark.parametrize("shape", [(5, 3, 7), (2, 2, 7), (4, 1, 7), (36, 2, 7)])


@pytest.fixture
def theta(rng):
    return np.exp(2j * np.pi * rng.random(7))


def nats(csi, theta, blocks, scheme):
    return sum_rate(csi, theta, blocks=blocks, scheme=scheme, **LINK) * csi.subcarriers * np.log(2)


def numerical_slope(value, theta):
    turns = np.exp(1e-5j * np.eye(len(theta)))
    return [(value(theta * turn) - value(theta / turn)) / 2e-5 for turn in turns]


def error(surrogate, theta):
    return np.sum(abs(surrogate.errors - surrogate.rows @ (theta - surrogate.theta)) ** 2)


@each_scheme
@each_shape
@pytest.mark.parametrize("blocks", [1, 3, 7])
def test_the_exact_objective_is_the_sum_rate(gaussian_csi, theta, scheme, shape, blocks):
    csi = gaussian_csi(*shape, element=0.3)
    value, _ = exact_objective(ScaledLink(csi, scheme=scheme, **LINK), blocks)(theta)
    assert value == pytest.approx(nats(csi, theta, blocks, scheme), abs=1e-9)


@each_scheme
@each_shape
@pytest.mark.parametrize("blocks", [1, 3, 7])
@pytest.mark.parametrize("weight", [0.0, 3.0])
def test_the_exact_gradient(gaussian_csi, theta, scheme, shape, blocks, weight):
    link = ScaledLink(gaussian_csi(*shape, element=0.3), scheme=scheme, **LINK)
    objective = exact_objective(link, blocks, weight)
    slope = 2 * (objective(theta)[1] * theta.conj()).imag
    np.testing.assert_allclose(slope, numerical_slope(lambda t: objective(t)[0], theta), atol=1e-7)


@each_scheme
@pytest.mark.parametrize("blocks", [1, 3, 7])
def test_the_exact_objective_follows_an_amplitude_that_depends_on_phase(
    gaussian_csi, theta, scheme, blocks
):
    csi = replace(gaussian_csi(5, 3, 7, element=0.3), min_amplitude=0.2)
    value, gradient = exact_objective(ScaledLink(csi, scheme=scheme, **LINK), blocks)(theta)
    assert value == pytest.approx(nats(csi, theta, blocks, scheme), abs=1e-9)
    slope = numerical_slope(lambda turned: nats(csi, turned, blocks, scheme), theta)
    np.testing.assert_allclose(2 * (gradient * theta.conj()).imag, slope, atol=1e-7)


def test_the_telemetry_term_is_the_log_determinant_of_the_blocks_gram_matrix(gaussian_csi, theta):
    csi = gaussian_csi(5, 3, 7, element=0.3)
    columns = theta[:, None] * np.eye(3)[[0, 0, 1, 1, 2, 2, 2]]
    sums = np.vstack([*csi.stay[:-1], *csi.hop[1:]]) @ columns
    gram = (sums.conj().T @ sums).real * LINK["power"] / LINK["noise"] / 2
    wanted = nats(csi, theta, 3, "frm") + 4 * np.log(np.linalg.det(np.eye(3) + gram)) / 2
    value, _ = exact_objective(ScaledLink(csi, scheme="frm", **LINK), 3, 4.0)(theta)
    assert value == pytest.approx(wanted, abs=1e-9)


@each_shape
@pytest.mark.parametrize(
    ("method", "scheme"), [(Ao, "frm"), (Ao, "orm"), (Ao, "ris"), (Rao, "orm"), (Rao, "ris")]
)
def test_ao_and_rao_without_hops_have_the_sum_rate_of_one_element_per_block(
    gaussian_csi, theta, shape, method, scheme
):
    csi = gaussian_csi(*shape, element=0.3)
    value = method(ScaledLink(csi, scheme=scheme, **LINK)).evaluate(theta).value
    assert value == pytest.approx(nats(csi, theta, 7, scheme), abs=1e-9)


def test_rao_is_a_chain_of_links_with_the_next_symbol_as_noise(gaussian_csi, theta):
    csi, snr = gaussian_csi(5, 3, 7, element=0.3), LINK["power"] / LINK["noise"]
    stay, direct = csi.stay.copy(), csi.direct.copy()
    stay[-1] = direct[-1] = 0
    noise = np.eye(3) + snr / 4 * (stay @ stay.conj().mT + csi.hop @ csi.hop.conj().mT)
    own, hopped = np.sqrt(snr) * (direct + stay @ theta / 2), np.sqrt(snr) * csi.hop @ theta / 2
    wanted = np.linalg.slogdet(noise).logabsdet.sum()
    for k in range(4):
        covariance = block_diag(noise[k], noise[k + 1] + np.outer(own[k + 1], own[k + 1].conj()))
        signal = np.concatenate([own[k], hopped[k + 1]])
        wanted += np.log1p(np.vdot(signal, np.linalg.solve(covariance, signal)).real)
    value = Rao(ScaledLink(csi, scheme="frm", **LINK)).evaluate(theta).value
    assert value == pytest.approx(wanted, abs=1e-9)


@each_scheme
@each_shape
@pytest.mark.parametrize("method", [Ao, Rao])
def test_the_surrogate_is_a_tangent_lower_bound(gaussian_csi, rng, theta, scheme, shape, method):
    evaluate = method(ScaledLink(gaussian_csi(*shape, element=0.3), scheme=scheme, **LINK)).evaluate
    point = evaluate(theta)
    surrogate = point.surrogate()
    wanted = numerical_slope(lambda t: evaluate(t).value, theta)
    np.testing.assert_allclose(surrogate.slope(), wanted, atol=1e-7)
    for size in 0.01, 0.1, 0.5, 3.0:
        moved = theta * np.exp(1j * size * rng.standard_normal(7))
        promised = error(surrogate, theta) - error(surrogate, moved)
        assert evaluate(moved).value - point.value >= promised - 1e-12


@pytest.mark.parametrize("rows", [3, 20])
def test_every_mm_step_lowers_the_error(rng, theta, rows):
    surrogate = Surrogate(theta, complex_noise(rng, (rows, 7), 1), complex_noise(rng, (rows,), 9))
    path = [surrogate.minimize(steps) for steps in range(15)]
    assert np.all(np.diff([error(surrogate, point) for point in path]) < 0)
    assert error(surrogate, theta * np.exp(1j * surrogate.turn())) < error(surrogate, theta)
    np.testing.assert_allclose(np.abs(path), 1)


@pytest.mark.parametrize(("count", "antennas"), [(1, 1), (1, 3), (6, 1), (5, 4)])
def test_the_tridiagonal_kernel_matches_a_dense_inverse(rng, count, antennas):
    factors = complex_noise(rng, (count, 2 * antennas, 3), 5.0)
    windows = factors @ factors.conj().mT
    spans = [slice(k * antennas, (k + 2) * antennas) for k in range(count)]
    dense = np.eye((count + 1) * antennas, dtype=complex)
    for span, window in zip(spans, windows, strict=True):
        dense[span, span] += window
    wanted = np.array([np.linalg.inv(dense)[span, span] for span in spans]) @ factors
    assert solve_windows(windows, factors) == pytest.approx(np.linalg.slogdet(dense).logabsdet)
    np.testing.assert_allclose(factors, wanted, atol=1e-12)


@pytest.mark.parametrize("decibels", [70, 100])
def test_the_gradient_survives_a_high_snr(gaussian_csi, theta, decibels):
    csi, link = gaussian_csi(8, 4, 7, element=0.3), {"power": 10 ** (decibels / 10), "noise": 1.0}
    _, gradient = exact_objective(ScaledLink(csi, scheme="frm", **link), 2)(theta)
    wanted = numerical_slope(lambda t: sum_rate(csi, t, blocks=2, **link) * 8 * np.log(2), theta)
    np.testing.assert_allclose(2 * (gradient * theta.conj()).imag, wanted, atol=1e-3)
