import numpy as np
import pytest

from algorithms import complex_noise
from algorithms.tracking import carrier

K, M, C = 32, 2, 20


def walk(rng, count, step):
    return np.cumsum(rng.normal(0, np.sqrt(step), count))


@pytest.mark.parametrize("offset", [-0.2, 0.01])
def test_the_leak_of_tones_that_are_off_is_undone(rng, offset):
    sent, times = complex_noise(rng, (3, K, M), 1.0), np.arange(K) / K
    tones = np.exp(2j * np.pi * np.outer(times, np.arange(K) + offset))
    received = np.fft.fft(tones @ sent, axis=1) / K
    middle = np.exp(2j * np.pi * offset * times.mean())
    leak = carrier.Leak.of_offset(offset, K)
    np.testing.assert_allclose(leak(received), sent * middle, atol=1e-12)
    np.testing.assert_allclose(leak(2 * received), 2 * sent * middle, atol=1e-12)


@pytest.mark.parametrize("frequency", [-1.7, 0.1, 2.9])
@pytest.mark.parametrize(("blocks", "direct"), [(0, 1), (1, 0), (8, 1)])
def test_training_shows_the_frequency(rng, frequency, blocks, direct):
    signs, parts = rng.choice([-1.0, 1.0], (28, blocks)), complex_noise(rng, (1 + blocks, C), 4.0)
    paths = (direct * parts[0] + signs @ parts[1:]) * np.exp(1j * frequency * np.arange(28))[
        :, None
    ]
    found = carrier.training_frequency(paths + complex_noise(rng, paths.shape, 1.0), signs)
    assert found == pytest.approx(frequency, abs=0.01)


def test_noise_alone_shows_no_frequency(rng):
    for size in (1, 4, 100):
        noise, signs = complex_noise(rng, (14, size), 1.0), rng.choice([-1.0, 1.0], (14, 4))
        assert carrier.training_frequency(noise, signs) == 0


@pytest.mark.parametrize("guess", [0.54, 0.3, 0.72])
def test_references_give_the_direct_links_frequency_and_not_the_surfaces(rng, guess):
    direct, surface = complex_noise(rng, (2, C), 9.0)
    times, pairs = np.arange(198)[:, None], 28 * np.arange(8)
    patterns = complex_noise(rng, (198, C), 9.0)
    patterns[pairs], patterns[pairs + 1] = surface, -surface
    paths = direct * np.exp(0.5j * times) + patterns * np.exp(0.53j * times)
    assert carrier.reference_frequency(paths, pairs, guess) == pytest.approx(0.5, abs=3e-3)
    assert carrier.reference_frequency(complex_noise(rng, (198, C), 1.0), pairs, guess) == guess


@pytest.mark.parametrize("step", [0, 0.003, 0.02])
def test_phase_noise_is_told_from_noise_and_measured(rng, step):
    model = complex_noise(rng, (2000, C), 50.0)
    phases = 0.5 * np.sin(2 * walk(rng, 2000, 2 * step))  # It has that step, and stays small.
    paths = model * np.exp(1j * phases)[:, None] + complex_noise(rng, model.shape, 1.0)
    seen = carrier.compared(paths, model, np.zeros(2000))
    assert (seen.evidence > 3) == (step > 0)
    assert seen.step == pytest.approx(np.var(np.diff(phases)), rel=0.25, abs=1e-4)


def test_smoothing_is_the_posterior_mean_of_a_random_walk(rng):
    measured, variances = rng.normal(size=9), rng.uniform(0.1, 2, 9)
    prior = 1e7 + 0.3 * np.minimum.outer(np.arange(9), np.arange(9))
    expected = prior @ np.linalg.solve(prior + np.diag(variances), measured)
    found = carrier.Phases(measured, variances, 0, 0).smoothed(0.3)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_the_phase_is_followed_within_a_symbol(rng):
    sent = complex_noise(rng, (50, K, M), 1e4)
    phases = np.array([walk(rng, K, 0.03 / K) for _ in sent])
    received = carrier.Leak(-phases)(sent) + complex_noise(rng, sent.shape, 1.0)
    assert np.mean(abs(received - sent) ** 2) > 100
    cleaned = carrier.Leak(carrier.inner_phases(received, sent, 0.02))(received)
    assert np.mean(abs(cleaned - sent) ** 2) < 1.1


def test_a_strong_direct_link_shows_the_phase_noise_in_pilots(rng):
    direct, patterns = complex_noise(rng, (C,), 100.0), complex_noise(rng, (300, C), 5.0)
    assert carrier.direct_phases(direct + patterns) is None
    signs = rng.choice([-1.0, 1.0], (300, 1))
    assert carrier.direct_phases(0.3 * direct + signs * direct + patterns) is None
    phases = walk(rng, 300, 0.02)
    seen = carrier.direct_phases((direct + patterns) * np.exp(1j * phases)[:, None])
    assert np.var(np.diff(phases - seen.smoothed(seen.step))) < 0.02 / 5
