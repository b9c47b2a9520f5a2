from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.signal import welch

from algorithms.oscillator import Oscillator, free_running, tr38803

K, PREFIX, SPACING = 64, 5, 120e3
RATE = 2 * K * SPACING


def oscillator(seed=1, **keys):
    sizes = {"subcarriers": K, "spacing": SPACING, "prefix": PREFIX, "symbols": 14}
    return Oscillator(**sizes, seed=np.random.SeedSequence(seed), **keys)


def test_the_phase_noise_has_the_spectrum_of_tr38803():
    noisy = oscillator(spectrum=partial(tr38803, carrier=28e9))
    noise = np.concatenate([noisy.phase_noise(slot).ravel() for slot in range(400)])
    hertz, density = welch(noise, RATE, nperseg=1 << 16, detrend="linear", window="blackman")
    for low in (2e3, 1e4, 5e4, 3e5, 2e6):
        band = (hertz >= low) & (hertz < 3 * low)
        found = np.mean(density[band] / 2 / tr38803(hertz[band], 28e9))
        assert 10 * np.log10(found) == pytest.approx(0, abs=1)


def test_half_the_carrier_has_six_decibels_less_noise():
    at = np.array([1e5])
    assert tr38803(at, 14e9) == pytest.approx(tr38803(at, 28e9) / 4)


@pytest.mark.parametrize("slots", [1, 30, 4000])
def test_a_free_running_phase_spreads_with_the_time_even_over_a_silence(slots):
    noises = [oscillator(seed, spectrum=partial(free_running, linewidth=10)) for seed in range(60)]
    steps = [
        one.phase_noise(first + slots)[0, 0] - one.phase_noise(first)[0, 0]
        for one in noises
        for first in (0, 10**5, 10**9)
    ]
    seconds = slots * 14 * (K + PREFIX) / (K * SPACING)
    assert np.mean(np.square(steps)) == pytest.approx(2 * np.pi * 10 * seconds, rel=0.25)


def test_the_noise_of_a_slot_does_not_depend_on_what_was_asked_before():
    first, second = (oscillator(spectrum=partial(free_running, linewidth=10)) for _ in range(2))
    first.phase_noise(3)
    assert np.array_equal(first.phase_noise(7), second.phase_noise(7))


def test_phase_noise_leaks_what_its_spectrum_says():
    spectrum, tone = partial(tr38803, carrier=28e9), np.tile(np.eye(K - 1)[32], (14, 1))
    noisy = oscillator(spectrum=spectrum)
    powers = np.mean([abs(noisy.sent(slot, tone)) ** 2 for slot in range(150)], axis=(0, 1))
    others = np.delete(np.arange(K) - 32, 32)

    def leak(f):
        return 2 * spectrum(np.array(f)) * np.sum(np.sinc(f / SPACING - others) ** 2)

    edges = np.geomspace(0.01, K * SPACING, 30)
    expected = sum(quad(leak, *band)[0] for band in pairwise(edges))
    assert np.delete(powers, 32).sum() == pytest.approx(expected, rel=0.1)


def test_a_frequency_error_is_a_turn_of_every_sample_after_any_time():
    slot, offset = 10**9, 1234.5
    tone = np.tile(np.eye(K)[7][:, None], (14, 1, 1))
    samples = slot * 14 * (K + PREFIX) + np.arange(14 * (K + PREFIX)).reshape(14, -1)[:, PREFIX:]
    wave = np.exp(2j * np.pi * (offset * samples / (K * SPACING) + 7 * np.arange(K) / K))
    found = oscillator(frequency_error=offset).received(slot, tone)[..., 0]
    np.testing.assert_allclose(found, np.fft.fft(wave) / K, atol=1e-5)
