"""The detectors against brute force, closed forms and plain NumPy."""

from dataclasses import replace
from itertools import product
from math import comb

import numpy as np
import pytest

from algorithms.csi import Csi
from algorithms.detection import relaxation
from algorithms.detection.kernels import ep, exact
from algorithms.detection.kernels.simd import log_add
from algorithms.detection.steps import Steps
from algorithms.modulation import constellation
from benchmarks.support.plain_bmp import expectation_propagation, plain_bmp


def all_bits(count):
    return np.array(list(product((0, 1), repeat=count)), dtype=np.uint8)


def marginal_llrs(run, user, ris):
    """Sum the likelihood over the given hypotheses, which are rows of ``user`` and ``ris``."""
    symbols = constellation(run.link["modulation"]).modulate(user, run.link["power"])
    clean = run.channel.receive(symbols, ris).reshape(len(user), -1)
    y = run.y.reshape(len(run.y), -1)
    scores = (2 * (y @ clean.conj().T).real - np.sum(abs(clean) ** 2, 1)) / run.link["noise"]
    total = np.logaddexp.reduce
    return [
        np.transpose([total(scores[:, b == 0], 1) - total(scores[:, b == 1], 1) for b in bits.T])
        for bits in (user, ris)
    ]


@pytest.mark.parametrize(("method", "share"), [("bmp", 0.5), ("bmp-gamp", 0.75)])
def test_a_tiny_case_agrees_with_brute_force_map(send, gaussian_csi, method, share):
    differ = map_errors = 0
    for _ in range(5):
        run = send(gaussian_csi(4, 4, 6, element=0.1), count=200, power=1, noise=0.4, blocks=3)
        best = np.hstack(marginal_llrs(run, *np.hsplit(all_bits(9), [6]))) < 0
        found = run.detect(method=method)
        differ += np.mean(np.hstack([found.user_bits, found.ris_bits]) != best) / 5
        map_errors += np.mean(best != np.hstack([run.user, run.ris])) / 5
    assert map_errors > 0.005
    assert differ < share * map_errors


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam"])
@pytest.mark.parametrize("scheme", ["frm", "orm"])
def test_known_ris_gives_the_exact_llrs(send, gaussian_csi, modulation, scheme):
    link = {"power": 2.0, "noise": 0.5, "blocks": 3, "modulation": modulation, "scheme": scheme}
    run = send(gaussian_csi(3, 2, 6, element=0.3), count=1, **link)
    user = all_bits(run.user.size)
    wanted, _ = marginal_llrs(run, user, run.ris.repeat(len(user), axis=0))
    np.testing.assert_allclose(run.known_ris().user_llr, wanted, atol=0.01)


def test_known_user_gives_the_exact_llrs_for_few_blocks(send, gaussian_csi):
    run = send(gaussian_csi(5, 2, 13), count=1, power=2.0, noise=0.5, blocks=6, modulation="16qam")
    _, wanted = marginal_llrs(run, run.user.repeat(64, axis=0), all_bits(6))
    np.testing.assert_allclose(run.known_user().ris_llr, wanted, atol=1e-9)


def test_with_one_antenna_combining_loses_nothing(send, gaussian_csi):
    run = send(gaussian_csi(6, 1, 4, element=0.3), count=9, power=2.0, noise=0.5, blocks=2)
    combined = run.known_ris(method="bmp-gamp").user_llr
    np.testing.assert_allclose(combined, run.known_ris().user_llr, atol=3e-3)  # log_add's error


@pytest.fixture
def sign_problems(rng):
    matrix = rng.standard_normal((400, 30, 12)) * 0.35
    observed = matrix @ rng.choice([-1.0, 1.0], (400, 12, 1)) + rng.standard_normal((400, 30, 1))
    return matrix.mT @ matrix, (matrix.mT @ observed)[..., 0]


@pytest.mark.parametrize(
    ("reference", "tolerance"), [(expectation_propagation, 0.02), (exact.enumerate_signs, 0.04)]
)
def test_ep_finds_the_signs_means(sign_problems, reference, tolerance):
    means, wanted = (np.tanh(step(*sign_problems) / 2) for step in (ep.propagate, reference))
    assert np.mean(abs(means - wanted)) < tolerance


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_the_kernels_match_plain_numpy(send, gaussian_csi, modulation):
    link = {"power": 2.0, "noise": 1.0, "modulation": modulation}
    run = send(gaussian_csi(16, 4, 26, element=0.02), count=20, blocks=12, **link)
    found = run.detect(iterations=1)
    user_llr, ris_llr = plain_bmp(run.y, run.channel, iterations=1, **link)
    np.testing.assert_allclose(found.user_llr, user_llr, atol=0.01)
    assert np.mean(abs(np.tanh(found.ris_llr / 2) - np.tanh(ris_llr / 2))) < 0.02


def test_log_add_is_as_accurate_as_it_says():
    gaps = np.linspace(-15, 15, 3001)
    found = [log_add(3.0, 3.0 + gap) for gap in gaps]
    np.testing.assert_allclose(found, np.logaddexp(3, 3 + gaps), rtol=0, atol=6e-4)


@pytest.mark.parametrize("method", ["bmp", "bmp-gamp"])
def test_with_no_surface_the_ber_is_that_of_mrc(send, gaussian_csi, method):
    antennas, snr_per_bit = 2, 1.5
    link = {"power": 2 * snr_per_bit, "noise": 1.0, "blocks": 1, "scheme": "none"}
    run = send(gaussian_csi(40_000, antennas, 1), count=4, **link)
    p = (1 - np.sqrt(snr_per_bit / (1 + snr_per_bit))) / 2
    wanted = p**antennas * sum(comb(antennas - 1 + m, m) * (1 - p) ** m for m in range(antennas))
    errors, _ = run.errors(run.detect(method=method))
    assert errors / run.user.size == pytest.approx(wanted, rel=0.04)


@pytest.mark.parametrize("method", ["bmp", "bmp-gamp"])
@pytest.mark.parametrize("dbw", [0, 5])
def test_the_units_change_no_decision(paper_runs, method, dbw):
    (run,) = paper_runs(dbw, "random", count=100, draws=1)
    csi = Csi(run.csi.direct * 1e-6, run.csi.stay * 1e-6, run.csi.hop * 1e-6)
    scaled = replace(run, csi=csi, y=run.y * 1e-6).detect(method=method, noise=1e-18)
    found = run.detect(method=method)
    np.testing.assert_array_equal(scaled.user_bits, found.user_bits)
    np.testing.assert_array_equal(scaled.ris_bits, found.ris_bits)
    np.testing.assert_allclose(scaled.residual, found.residual)


@pytest.mark.parametrize("noise", [3.0, 1e-10])
def test_the_residual_is_that_of_the_hard_decisions(send, gaussian_csi, noise):
    run = send(
        gaussian_csi(8, 3, 24), count=70, power=2, noise=noise, blocks=12, modulation="16qam"
    )
    found = run.detect()
    model = run.channel.receive(constellation("16qam").modulate(found.user_bits, 2), found.ris_bits)
    wanted = np.mean(abs(run.y - model) ** 2, axis=(1, 2)) / noise
    np.testing.assert_allclose(found.residual, wanted, rtol=1e-6)


def test_a_relaxed_step_is_the_gauss_newton_step_on_x_and_the_signs(
    send, gaussian_csi, monkeypatch
):
    run = send(gaussian_csi(5, 3, 6, element=0.05), count=1, power=1.0, noise=50.0, blocks=3)
    run = replace(run, y=run.y / 2)  # The misfit stays below the noise, so the level is known.
    steps, start = Steps(run.channel, 1.0, "qpsk"), np.array([0.3, -0.2, 0.1])
    steps.tables.energy[:] = 0
    monkeypatch.setattr(relaxation, "_STEPS", 1)
    found = relaxation.relaxed_start(steps, run.y, 50.0, start).signs[0]

    def model(x, signs):
        own = run.channel.direct + run.channel.stay @ (1 - signs) / 2
        before, x = run.channel.hop @ (1 + signs) / 2, np.pad(x, 1)[:, None]
        return (x[1:] * own + x[:-1] * before).ravel() / np.sqrt(50.0)

    y = run.y.ravel() / np.sqrt(50.0)
    by_x = np.transpose([model(unit, start) for unit in np.eye(4)])
    x = np.linalg.solve(by_x.conj().T @ by_x + np.eye(4), by_x.conj().T @ y)
    by_signs = np.transpose([model(x, start + unit) - model(x, start) for unit in np.eye(3)])
    jacobian = np.hstack([by_x, 1j * by_x, by_signs])
    prior, now = np.array([2.0] * 8 + [1.0] * 3), np.concatenate([x.real, x.imag, start])
    gradient = 2 * (jacobian.conj().T @ (y - model(x, start))).real - prior * now
    step = np.linalg.solve(2 * (jacobian.conj().T @ jacobian).real + np.diag(prior), gradient)
    np.testing.assert_allclose(found, start + step[8:], rtol=1e-9)
