"""The sampled waveform and the frequency-domain model, each as the other's witness."""

import numpy as np
import pytest
from scipy.special import polygamma

from algorithms.channels import Links, PaperChannel, Taps
from algorithms.element import reflection
from algorithms.signal import carries_data, complex_noise
from algorithms.surface import Hardware, Reflector, WaveformReflector, to_time_domain

K, N, B, PREFIX, RIS_BS_DELAY = 24, 11, 3, 12, 5


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def both(rng, hardware, *, scheme="frm", prefix=PREFIX, subcarriers=K, direct=0.0):
    links = PaperChannel(subcarriers=subcarriers, antennas=2, elements=N, seed=1).at(0)
    theta = np.exp(2j * np.pi * rng.random(N))
    theta[4] = 0
    arguments = links.with_direct_gain(direct), hardware, theta
    return (
        WaveformReflector(*arguments, blocks=B, scheme=scheme, prefix=prefix),
        Reflector(*arguments, blocks=B, scheme=scheme),
    )


def disagreement(rng, hardware, *, scheme="frm", subcarriers=K, **options):
    symbols = complex_noise(rng, (8, subcarriers - 1), 1.0)
    states = rng.integers(0, 2, (8, B if carries_data(scheme) else 0), dtype=np.uint8)
    paths = both(rng, hardware, scheme=scheme, subcarriers=subcarriers, **options)
    return error(*(path.receive(symbols, states) for path in paths))


def hopped_tone(hardware, subcarriers=32, tone=16):
    """The spectrum of a tone that one hopping element reflects, over links of unit gain."""
    links = Links(
        np.zeros((subcarriers, 1)),
        np.ones((subcarriers, 1)),
        np.ones((subcarriers, 1, 1)),
        Taps(np.zeros((1, 1), complex), np.ones((1, 1)), np.ones((1, 1, 1))),
    )
    path = WaveformReflector(links, hardware, [1], blocks=1, scheme="frm", prefix=8)
    return path.receive(np.eye(subcarriers - 1)[[tone]], np.zeros((1, 1)))[0, :, 0]


@pytest.mark.parametrize("scheme", ["frm", "orm", "ris", "none"])
@pytest.mark.parametrize("subcarriers", [2, 4, K])
def test_a_smooth_ramp_agrees_with_the_model(rng, scheme, subcarriers):
    options = {"scheme": scheme, "subcarriers": subcarriers, "direct": 1.0}
    assert disagreement(rng, Hardware(reflection_loss_db=2), **options) < 1e-12


@pytest.mark.parametrize("prefix", [PREFIX, 19])
def test_the_model_is_exact_for_offsets_up_to_the_bound_and_no_further(rng, prefix):
    bound = prefix - RIS_BS_DELAY
    for late in (0, 0.3, 1, bound - 0.01, bound):
        assert disagreement(rng, Hardware(timing_offset=late / K), prefix=prefix) < 1e-12
    for late in (-K * 20, -1, -0.1, bound + 0.1, bound + 1, K * 20):
        assert disagreement(rng, Hardware(timing_offset=late / K), prefix=prefix) > 1e-4


def test_a_short_prefix_leaves_interference(rng):
    assert disagreement(rng, Hardware(), prefix=PREFIX - 1) > 1e-4


@pytest.mark.parametrize("steps", [2, 3, 4, 8])
@pytest.mark.parametrize("late", [0, 2.37, PREFIX - RIS_BS_DELAY])
def test_a_stepped_ramp_agrees_with_the_model(rng, steps, late):
    assert disagreement(rng, Hardware(1, steps, late / K)) < 1e-3


@pytest.mark.parametrize("scheme", ["frm", "orm", "ris"])
@pytest.mark.parametrize(("steps", "late"), [(None, 0), (None, 2.37), (2, 0), (4, 2.37), (7, 1)])
def test_an_amplitude_that_depends_on_phase_agrees_with_the_model(rng, scheme, steps, late):
    hardware = Hardware(1, steps, late / K, min_amplitude=0.2)
    assert disagreement(rng, hardware, scheme=scheme) < (1e-3 if steps else 1e-5)


def test_a_real_element_leaves_a_tone_behind_and_sends_one_too_far():
    turn = np.exp(2j * np.pi * np.arange(1000) / 1000)
    law = 0.8 * ((np.sin(np.angle(turn) - 0.43 * np.pi) + 1) / 2) ** 1.6 + 0.2
    expected = [np.mean(law * turn ** (1 - shift)) for shift in (0, 1, 2)]
    assert hopped_tone(Hardware(min_amplitude=0.2))[16:19] == pytest.approx(expected, abs=1e-6)
    assert np.abs(expected) ** 2 == pytest.approx([0.041, 0.281, 0.041], abs=0.001)


@pytest.mark.parametrize("steps", [2, 3, 4, 7, 64, 1000])
@pytest.mark.parametrize("offset", [0, 0.5 / 512, 0.123])
def test_each_harmonic_is_within_the_stated_error(steps, offset):
    hardware, shifts = Hardware(0, steps, offset), np.arange(-16, 16)
    expected = hardware.harmonics(shifts) * np.exp(-2j * np.pi * shifts * offset)
    bound = np.pi**2 * np.abs(shifts) / (2 * (16 * 32) ** 2)
    assert np.all(np.abs(hopped_tone(hardware) - expected) <= bound + 1e-12)


@pytest.mark.parametrize(("steps", "up", "down"), [(2, 0.405, 0.405), (4, 0.811, 0), (8, 0.95, 0)])
def test_the_power_that_hops_up_and_down(steps, up, down):
    powers = np.abs(hopped_tone(Hardware(ramp_steps=steps))) ** 2
    assert powers[[17, 16, 15]] == pytest.approx([up, 0, down], abs=1e-3)


@pytest.mark.parametrize(("steps", "least"), [(2, 1), (4, 0.2), (3, 0.2), (None, 0.2), (None, 1)])
def test_the_share_outside_the_band_is_what_the_waveform_loses(steps, least):
    hardware, size, turn = Hardware(0, steps, 0, least), 12, np.arange(1200) / 1200
    flat = np.zeros((size, 1)), np.ones((size, 1)), np.ones((size, 1, 1))
    links = Links(*flat, Taps(*(link[:1].astype(complex) for link in flat)))
    ramp = np.exp(2j * np.pi * (turn if steps is None else np.floor(steps * turn) / steps))
    kept = reflected = 0
    for theta in 1j ** np.arange(4):
        path = WaveformReflector(links, hardware, [theta], blocks=1, scheme="frm", prefix=2)
        for state, shown in ((0, theta * ramp), (1, theta)):
            tones = path.receive(np.eye(size - 1), np.full((size - 1, 1), state))
            kept += np.sum(abs(tones) ** 2) / (size - 1)
            reflected += np.mean(abs(reflection(shown, least)) ** 2)
    share = hardware.out_of_band_share(size, phase_bits=2)
    assert share == pytest.approx(1 - kept / reflected, abs=3e-4)


@pytest.mark.parametrize("size", [32, 300])
def test_a_square_wave_loses_its_odd_harmonics_beyond_the_edges(size):
    def beyond(distance):
        """The sum of 4 / (πm)² over the odd m from ``distance`` on."""
        return polygamma(1, (distance | 1) / 2) / np.pi**2

    k = np.arange(size - 1)
    expected = np.mean(beyond(size - k) + beyond(k + 1)) / 2
    assert Hardware(ramp_steps=2).out_of_band_share(size) == pytest.approx(expected, rel=1e-9)


def test_a_late_surface_turns_the_hop_backwards():
    assert hopped_tone(Hardware(timing_offset=0.25))[17] == pytest.approx(-1j)


@pytest.mark.parametrize(
    ("hardware", "scheme", "tolerance"),
    [
        (Hardware(), "ris", 1e-12),
        (Hardware(), "none", 1e-12),
        (Hardware(2, None, 0.1), "frm", 1e-12),
        (Hardware(2, 4, 0.1), "frm", 1e-3),
        (Hardware(2, None, 0.1, 0.2), "frm", 1e-5),
    ],
)
@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_pilot_patterns_agree(rng, monkeypatch, hardware, scheme, tolerance, share):
    monkeypatch.setattr("algorithms.surface.spreading.BATCH_VALUES", 2 * K * N)
    symbols, patterns = complex_noise(rng, (7, K - 1), 1.0), complex_noise(rng, (7, N), 1.0)
    hops = rng.random(7) < share
    paths = both(rng, hardware, scheme=scheme, direct=0.1)
    assert error(*(path.receive_patterns(symbols, patterns, hops) for path in paths)) < tolerance


def test_the_waveform_needs_taps():
    links = Links(np.ones((4, 1)), np.ones((4, 1)), np.ones((4, 1, 1)))
    with pytest.raises(ValueError, match="taps"):
        WaveformReflector(links, Hardware(), [1], blocks=1, scheme="frm", prefix=1)


@pytest.mark.parametrize("prefix", [0, 3, 11])
def test_the_exported_stream_demodulates_to_the_samples(rng, prefix):
    samples = complex_noise(rng, (5, 8, 2), 1.0)
    symbols = to_time_domain(samples, prefix).reshape(5, prefix + 8, 2)
    assert np.allclose(np.fft.fft(symbols[:, prefix:], axis=1) / np.sqrt(8), samples)
    assert np.array_equal(symbols[:, :prefix], symbols[:, 8:])
