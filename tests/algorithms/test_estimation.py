import numpy as np
import pytest

from algorithms.channels import PaperChannel, PhysicalChannel
from algorithms.estimation import estimate, min_symbols, pilot_symbols, sounding_patterns
from algorithms.signal import block_of, block_sums, complex_noise
from algorithms.surface import Hardware, Reflector

K, N, POWER = 32, 10, 2.0
SIZES = {"subcarriers": K, "antennas": 3, "elements": N, "seed": 1}
LINKS = PaperChannel(**SIZES).at(0)


def sound(symbols, groups=N, hop=True, theta=(1,) * N, links=LINKS, offset=0.0):
    patterns, hops = sounding_patterns(symbols, groups, hop)
    pilots = np.tile(np.sqrt(POWER) * pilot_symbols(K), (symbols, 1))
    air = Reflector(links, Hardware(timing_offset=offset), theta, blocks=1, scheme="frm")
    return air.receive_patterns(pilots, patterns[:, block_of(N, groups)], hops)


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("hop", [True, False])
@pytest.mark.parametrize("spare", [0, 5])
@pytest.mark.parametrize("taps", [None, 13, 100])
def test_without_noise_the_estimate_is_exact(hop, spare, taps):
    samples = sound(min_symbols(N, hop) + spare, hop=hop)
    found = estimate(samples, groups=N, hop=hop, power=POWER, taps=taps)
    assert error(found.direct[:-1], LINKS.direct[:-1]) < 1e-12
    assert error(found.stay[:-1], LINKS.csi.stay[:-1]) < 1e-12
    assert error(found.hop, LINKS.csi.hop) < 1e-12 if hop else not found.hop.any()


def test_blocks_give_their_sums_with_the_offset_and_extra_groups_give_nothing(rng):
    theta = np.exp(2j * np.pi * rng.random(N))
    samples = sound(16, groups=3, theta=theta, offset=0.25)
    found = estimate(samples, groups=6, hop=True, power=POWER, taps=13)
    assert error(found.hop[..., :3], -1j * block_sums(LINKS.csi.hop, theta, 3)) < 1e-12
    assert np.abs(found.hop[..., 3:]).max() < 1e-12 * np.abs(found.hop).max()


def test_with_no_groups_one_symbol_gives_the_direct_link():
    found = estimate(sound(2, 1, False, np.zeros(N))[:1], groups=0, hop=False, power=POWER)
    assert error(found.direct[:-1], LINKS.direct[:-1]) < 1e-12
    assert found.elements == 0


@pytest.mark.parametrize("taps", [None, 13])
def test_the_error_variance_is_the_closed_form(rng, taps):
    noise = complex_noise(rng, (16, K, 1000), 0.5)
    found = estimate(noise, groups=3, hop=True, power=POWER, taps=taps)
    one_symbol = 0.5 / POWER * (taps / (K - 1) if taps else 1)
    for errors, symbols in ((found.direct[:-1], 16), (found.stay[:-1], 8), (found.hop[1:], 8)):
        assert np.mean(np.abs(errors) ** 2) == pytest.approx(one_symbol / symbols, rel=0.03)


@pytest.mark.parametrize("delay_spread", [30e-9, 100e-9, 1e-6])
def test_delays_between_samples_need_the_wider_projection(rng, delay_spread):
    channel = PhysicalChannel(**SIZES, delay_spread=delay_spread)
    links, noise = channel.at(0), complex_noise(rng, (24, K, 20), 1.0)
    options = {"groups": N, "hop": True, "power": POWER, "taps": channel.delay_samples + 1}
    narrow = estimate(sound(24, links=links), **options)
    wide = estimate(sound(24, links=links), **options, sample_spaced=False)
    assert error(narrow.hop, links.csi.hop) > 1e-3
    assert error(wide.hop, links.csi.hop) < 1e-4
    left = estimate(noise, **options, sample_spaced=False).hop[1:]
    assert np.mean(np.abs(left) ** 2) * 12 * POWER < (options["taps"] + 8) / (K - 1)


@pytest.mark.parametrize("subcarriers", [2, 9, 32])
def test_pilots_have_unit_modulus(subcarriers):
    assert np.abs(pilot_symbols(subcarriers)) == pytest.approx(np.ones(subcarriers - 1))


def test_too_few_symbols_are_refused():
    with pytest.raises(ValueError, match="4 groups need at least 16 pilot symbols; got 15"):
        sounding_patterns(15, 4, hop=True)


def test_elements_whose_amplitude_depends_on_phase_are_still_told_apart():
    patterns, hops = sounding_patterns(N + 2, N, hop=False)
    air = Reflector(LINKS, Hardware(min_amplitude=0.2), np.ones(N), blocks=1, scheme="orm")
    samples = air.receive_patterns(np.tile(pilot_symbols(K), (N + 2, 1)), patterns, hops)
    found = estimate(samples, groups=N, hop=False, power=1, min_amplitude=0.2)
    assert error(found.direct[:-1], LINKS.direct[:-1]) < 1e-12
    assert error(found.stay[:-1], LINKS.csi.stay[:-1]) < 1e-12
