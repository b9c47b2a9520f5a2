"""Detection under a real ramp, against dense algebra, brute force and the air."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp

from algorithms import (
    BlockChannel,
    Bmp,
    Geometry,
    PaperChannel,
    PhysicalChannel,
    complex_noise,
    constellation,
    detect,
    detect_known_ris,
    detect_known_user,
    optimize_phases,
)
from algorithms.channels import thermal_noise
from algorithms.detection.sequence import search_for
from algorithms.surface import Hardware, Reflector

K, B, NOISE = 32, 8, thermal_noise(30e3, 5)
POWER = 0.2 / (K - 1)


def random_responses(rng, subcarriers, steps, min_amplitude):
    """Return a ramp's harmonics, responses for them, and the matrix from x to the samples."""
    csi = PaperChannel(subcarriers=subcarriers, antennas=2, elements=4, seed=1).at(0).csi
    csi = replace(Hardware(0, steps, 0, min_amplitude).nominal(csi), user_ris=None)
    harmonics = BlockChannel.from_csi(csi, np.ones(4), blocks=1).harmonics
    responses = complex_noise(rng, (1 + harmonics.families, subcarriers, 2), 0.01)
    responses[:2] += 1
    responses[1] *= -2 / np.pi * np.exp(-2j * np.pi * harmonics.lateness)
    shifted = harmonics.shifted(np.eye(subcarriers - 1))
    matrix = np.einsum("jtk,tkm->kmj", shifted, responses[1:])
    matrix += responses[0][..., None] * np.eye(subcarriers)[:, None, :-1]
    return harmonics, responses, matrix.reshape(-1, subcarriers - 1)


@pytest.mark.parametrize(
    ("steps", "min_amplitude"), [(2, 1), (3, 1), (4, 0.2), (8, 1), (None, 0.2)]
)
def test_the_precisions_are_those_of_the_dense_cholesky_factor(rng, steps, min_amplitude):
    harmonics, responses, matrix = random_responses(rng, 200, steps, min_amplitude)
    points, level = constellation("qpsk").points, 1e-3
    sent = rng.choice(points, 199)
    samples = (matrix @ sent).reshape(1, 200, 2)
    found = search_for(harmonics, points).decide(samples, responses[None], np.array([level]))
    factor = np.linalg.cholesky(matrix.conj().T @ matrix / level + np.eye(199))
    assert found.precisions[0] == pytest.approx(abs(np.diag(factor)) ** 2 - 1, rel=1e-6)
    assert (found.symbols[0] == sent).all()


def test_the_search_finds_the_likeliest_symbols(rng):
    harmonics, responses, matrix = random_responses(rng, 6, 2, 1)
    points, level = constellation("qpsk").points, 1.0
    every = np.array(list(product(points, repeat=5)))
    sent = every[rng.integers(len(every), size=200)]
    samples = sent @ matrix.T + complex_noise(rng, (200, 12), level)
    best = every[np.linalg.norm(samples[:, None] - every @ matrix.T, axis=2).argmin(axis=1)]
    found = search_for(harmonics, points).decide(
        samples.reshape(200, 6, 2), np.tile(responses, (200, 1, 1, 1)), np.full(200, level)
    )
    assert (best != sent).any(axis=1).sum() > 10
    assert (found.symbols == best).all()


def test_the_blocks_llrs_are_the_sum_over_all_patterns(rng):
    links = PaperChannel(subcarriers=8, antennas=2, elements=12, seed=1).at(0)
    csi, theta = Hardware(0, 4, 0, 0.2).nominal(links.csi), np.exp(2j * np.pi * rng.random(12))
    channel, bits = BlockChannel.from_csi(csi, theta, blocks=3), rng.integers(2, size=(5, 14))
    sent, noise = constellation("qpsk").modulate(bits), 8 * np.mean(abs(channel.stay) ** 2)
    samples = channel.receive(sent, rng.integers(2, size=(5, 3)))
    samples += complex_noise(rng, samples.shape, noise / 4)
    patterns = np.array(list(product((0, 1), repeat=3)))
    misses = [samples - channel.receive(sent, np.tile(one, (5, 1))) for one in patterns]
    scores = -np.sum(np.abs(misses) ** 2, axis=(2, 3)) / noise
    expected = [logsumexp(scores[c == 0], 0) - logsumexp(scores[c == 1], 0) for c in patterns.T]
    found = detect_known_user(samples, csi, theta, bits, power=1, noise=noise, blocks=3)
    assert found.ris_llr == pytest.approx(np.transpose(expected))


@cache
def street(steps, min_amplitude, modulation, direct_loss=20):
    """Return a beam's CSI and θ, and 56 symbols that went over it."""
    site = Geometry(carrier=3.5e9, bs=(0, 0, 25), ris=(100, 20, 6), user=(110, 5, 1.5))
    links = PhysicalChannel(
        subcarriers=K,
        antennas=8,
        elements=256,
        seed=1,
        geometry=site,
        spacing=30e3,
        direct_loss_db=direct_loss,
    ).at(0)
    hardware, rng = Hardware(0, steps, 0, min_amplitude), np.random.default_rng(2)
    csi, bits = hardware.nominal(links.csi), {2: 1, 4: 2}.get(steps)
    levels = {"power": POWER, "noise": NOISE, "blocks": B}
    theta = optimize_phases(csi, phase_bits=bits, max_iterations=5, rng=rng, **levels).theta
    points = constellation(modulation)
    user, ris = rng.integers(2, size=(56, points.bits * (K - 1))), rng.integers(2, size=(56, B))
    air = Reflector(links, hardware, theta, blocks=B, scheme="frm")
    samples = air.receive(points.modulate(user, POWER), ris)
    return csi, theta, user, ris, samples + complex_noise(rng, samples.shape, NOISE)


@pytest.mark.parametrize(
    "case",
    [
        (2, 1, "qpsk"),
        (2, 1, "qpsk", 200),
        (2, 1, "bpsk"),
        (4, 1, "qpsk"),
        (4, 1, "16qam"),
        (4, 0.2, "16qam"),
        (8, 1, "16qam"),
        (16, 1, "64qam"),
        (32, 0.2, "16qam"),
        (None, 0.2, "16qam"),
    ],
    ids=str,
)
def test_harmonics_as_signal_leave_no_error_where_as_noise_they_do(case):
    csi, theta, user, ris, samples = street(*case)
    levels = {"power": POWER, "modulation": case[2]}
    found = detect(samples, csi, theta, noise=NOISE, blocks=B, **levels)
    assert (found.user_bits == user).all() and (found.ris_bits == ris).all()
    assert np.median(found.residual) == pytest.approx(1, abs=0.15)
    blind = replace(BlockChannel.from_csi(csi, theta, blocks=B), harmonics=None)
    found = Bmp(blind, **levels).detect(samples, NOISE)
    assert (found.user_bits != user).any() or (found.ris_bits != ris).any()


@pytest.mark.parametrize("case", [(2, 1, "qpsk"), (None, 0.2, "16qam")], ids=str)
@pytest.mark.parametrize(("method", "most_errors"), [("bmp", 0), ("bmp-gamp", 10)])
def test_the_bounds_and_the_papers_steps_use_the_harmonics_too(case, method, most_errors):
    csi, theta, user, ris, samples = street(*case)
    link = {"power": POWER, "noise": NOISE, "blocks": B, "modulation": case[2], "method": method}
    for found in (
        detect_known_user(samples, csi, theta, user, **link),
        detect_known_ris(samples, csi, theta, ris, **link),
        detect(samples, csi, theta, **link),
    ):
        assert (found.user_bits == user).all() and (found.ris_bits != ris).sum() <= most_errors
        assert np.median(found.residual) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("steps", [2, None])
@pytest.mark.parametrize("scale", [0, 1e-6, 1e6])
def test_a_wrong_or_empty_channel_gives_finite_llrs(steps, scale):
    csi, theta, _, _, samples = street(steps, 0.2, "qpsk")
    wrong = replace(csi, direct=scale * csi.direct, stay=scale * csi.stay, hop=scale * csi.hop)
    found = detect(samples[:3], wrong, theta, power=POWER, noise=NOISE, blocks=B)
    assert all(np.isfinite(part).all() for part in vars(found).values())
    assert found.residual.min() > 2
