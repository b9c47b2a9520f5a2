"""The three rates against dense matrices built from the signal equation, and closed forms."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from algorithms import Csi, constellation, ris_rate, sum_rate, user_rate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SCHEMES = "frm", "orm", "ris", "none"
POWER, NOISE = 2.0, 0.3
SIZES = [(4, 2, 7, 3), (4, 2, 5, 1), (3, 3, 5, 5), (2, 2, 4, 2), (4, 1, 4, 2), (3, 2, 1, 1)]


def all_bits(count):
    return np.array(list(product((0, 1), repeat=count)), dtype=np.uint8)


def every_draw(count):
    """The arguments that make a conditional rate visit each pattern of ``count`` bits once."""
    rng = SimpleNamespace(integers=lambda high, size, dtype: all_bits(count)[:, : size[1]])
    return {"rng": rng, "draws": 2**count}


def user_channels(csi, theta, blocks, scheme):
    """The matrix from x to y for each pattern of the blocks' bits, (2^B, KM, K-1)."""
    subcarriers, antennas, elements = csi.stay.shape
    block = np.minimum(np.arange(elements) // (elements // blocks), blocks - 1)
    matrices = np.zeros((2**blocks, subcarriers, antennas, subcarriers - 1), dtype=complex)
    for matrix, bits in zip(matrices, all_bits(blocks), strict=True):
        stays = {"ris": 1, "none": 0}.get(scheme, bits[block])
        for k in range(subcarriers - 1):
            matrix[k, :, k] = csi.direct[k] + csi.stay[k] @ (theta * stays)
            if scheme == "frm":
                matrix[k + 1, :, k] = csi.hop[k + 1] @ (theta * (1 - stays))
    return matrices.reshape(2**blocks, subcarriers * antennas, -1)


def gaussian_bound(covariance, subcarriers):
    scaled = np.eye(covariance.shape[-1]) + covariance / NOISE
    return np.linalg.slogdet(scaled).logabsdet.mean() / np.log(2) / subcarriers


def three_rates(csi, theta, **link):
    drawn = (f(csi, theta, rng=np.random.default_rng(0), **link) for f in (user_rate, ris_rate))
    return sum_rate(csi, theta, **link), *drawn


@pytest.mark.parametrize("scheme", ["frm", "orm"])
@pytest.mark.parametrize("blocks", [4, 18])
def test_the_reference_rates(case, scheme, blocks):
    csi = Csi.from_links(case["direct"], case["user_ris"], case["ris_bs"])
    link = {"power": float(case["power"]), "noise": float(case["noise"]), "blocks": blocks}
    found = sum_rate(csi, case["theta"], scheme=scheme, **link)
    assert found == pytest.approx(case[f"sum_rate_{scheme}_{blocks}"], abs=1e-9)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("size", [*SIZES, (33, 1, 3, 2), (34, 1, 3, 2), (70, 2, 3, 2)])
def test_the_sum_and_user_rates_match_brute_force(gaussian_csi, rng, scheme, size):
    *shape, blocks = size
    csi = gaussian_csi(*shape, element=0.5)
    theta = rng.random(csi.elements) * np.exp(2j * np.pi * rng.random(csi.elements))
    link = {"power": POWER, "noise": NOISE, "blocks": blocks, "scheme": scheme}
    channels = user_channels(csi, theta, blocks, scheme)
    given_bits = POWER * channels @ channels.conj().mT
    found = sum_rate(csi, theta, **link), user_rate(csi, theta, **link, **every_draw(blocks))
    wanted = [gaussian_bound(q, csi.subcarriers) for q in (given_bits.mean(axis=0), given_bits)]
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-10)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("size", SIZES)
def test_the_ris_rate_matches_brute_force(gaussian_csi, rng, scheme, size):
    *shape, blocks = size
    csi = gaussian_csi(*shape, element=0.5)
    theta = np.exp(2j * np.pi * rng.random(csi.elements))
    bits = 2 * (csi.subcarriers - 1)
    symbols = constellation("qpsk").modulate(all_bits(bits), POWER)
    clean = (user_channels(csi, theta, blocks, scheme) @ symbols.T).T
    given_symbols = np.array([np.cov(samples, bias=True) for samples in clean])
    link = {"power": POWER, "noise": NOISE, "blocks": blocks, "scheme": scheme}
    found = ris_rate(csi, theta, **link, **every_draw(bits))
    assert found == pytest.approx(gaussian_bound(given_symbols, csi.subcarriers), abs=1e-10)


@pytest.mark.parametrize(("rate", "bits"), [(user_rate, 3), (ris_rate, 6)])
def test_random_draws_approach_the_mean_over_all(gaussian_csi, rng, rate, bits):
    csi, link = gaussian_csi(4, 2, 7, element=0.5), {"power": POWER, "noise": NOISE, "blocks": 3}
    wanted = rate(csi, np.ones(7), **link, **every_draw(bits))
    assert rate(csi, np.ones(7), **link, rng=rng, draws=1000) == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize("scale", [1e-100, 1e-6, 1e100])
def test_the_units_change_no_rate(gaussian_csi, scale):
    csi, link = gaussian_csi(6, 2, 8), {"power": POWER, "blocks": 3}
    scaled = Csi(scale * csi.direct, scale * csi.stay, scale * csi.hop)
    found = three_rates(scaled, np.ones(8), noise=NOISE * scale**2, **link)
    np.testing.assert_allclose(found, three_rates(csi, np.ones(8), noise=NOISE, **link), rtol=1e-10)


@pytest.mark.parametrize("decibels", [-60, 145, 200])
def test_a_plain_surface_has_the_rate_of_parallel_channels(gaussian_csi, decibels):
    csi, snr = gaussian_csi(6, 4, 8), 10 ** (decibels / 10)
    gains = np.sum(abs(csi.direct + csi.stay.sum(axis=2)) ** 2, axis=1)[:-1]
    wanted = np.log1p(snr * gains).sum() / np.log(2) / 6
    found = three_rates(csi, np.ones(8), power=snr, noise=1.0, blocks=2, scheme="ris")
    np.testing.assert_allclose(found, [wanted, wanted, 0], rtol=1e-8)


def test_at_145_db_each_dimension_gains_a_bit_when_the_power_doubles(gaussian_csi):
    csi, link = gaussian_csi(6, 8, 8), {"noise": 10**-14.5, "blocks": 2}
    low, high = (three_rates(csi, np.ones(8), power=power, **link) for power in (1.0, 2.0))
    np.testing.assert_allclose(6 * np.subtract(high, low), [5 * 3, 5, 2], atol=1e-6)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("gain", "power"), [(0.0, 1.0), (1.0, 0.0)])
def test_no_signal_gives_no_rate(gaussian_csi, scheme, gain, power):
    csi = gaussian_csi(4, 2, 6, direct=gain, element=gain)
    assert three_rates(csi, np.ones(6), power=power, noise=1.0, blocks=2, scheme=scheme) == (0,) * 3


def test_with_no_direct_link_the_hop_is_worth_more_than_switching_off(gaussian_csi):
    csi, link = gaussian_csi(8, 2, 12, direct=0), {"power": POWER, "noise": NOISE, "blocks": 4}
    frm, orm = (three_rates(csi, np.ones(12), scheme=scheme, **link) for scheme in ("frm", "orm"))
    assert np.all(np.greater(frm, orm)) and min(orm) > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power": -1.0}, "power must be"),
        ({"power": np.nan}, "power must be"),
        ({"noise": 0.0}, "noise must be"),
        ({"power": 1e200, "noise": 1e-200}, "power over noise must be"),
        ({"blocks": 0}, "blocks must be"),
        ({"blocks": 7}, "blocks must be"),
        ({"scheme": "fm"}, "scheme must be"),
        ({"theta": np.ones(5)}, r"theta must be shaped \(6,\)"),
        ({"theta": np.full(6, np.inf)}, "must be finite"),
        ({"csi": Csi.from_links([[1]], [[1] * 6], [[[1] * 6]])}, "2 subcarriers"),
    ],
)
@pytest.mark.parametrize("rate", [sum_rate, user_rate, ris_rate])
def test_a_bad_argument_is_named(gaussian_csi, rng, rate, change, message):
    good = {"csi": gaussian_csi(4, 2, 6), "theta": np.ones(6), "power": 1, "noise": 1, "blocks": 2}
    with pytest.raises(ValueError, match=message):
        rate(**good | change, **{} if rate is sum_rate else {"rng": rng})


def test_a_channel_that_is_not_a_number_and_no_draws_are_refused(gaussian_csi, rng):
    csi, link = gaussian_csi(4, 2, 6), {"power": 1.0, "noise": 1.0, "blocks": 2}
    with pytest.raises(ValueError, match="must be finite"):
        sum_rate(replace(csi, direct=np.nan * csi.direct), np.ones(6), **link)
    with pytest.raises(ValueError, match="draws must be"):
        user_rate(csi, np.ones(6), rng=rng, draws=0, **link)
