import numpy as np
import pytest

from algorithms.channels import Geometry, PaperChannel

WAVELENGTH = 3e8 / 915e6
GEOMETRY = Geometry(ris=(20, 30, 50))
TO_USER, TO_BS = np.array([30, -30, -50]), np.array([-20, -30, 0])


@pytest.fixture(scope="module")
def channel():
    return PaperChannel(
        subcarriers=16, antennas=4, elements=24, seed=1, coherence_ns=1, geometry=GEOMETRY
    )


def test_gains_are_the_printed_path_losses(channel):
    distances = np.linalg.norm(TO_USER) * np.linalg.norm(TO_BS)
    printed = 10**0.5 * 24 * (3e7 / 915e6) ** 2 * WAVELENGTH**2 / (64 * np.pi**3 * distances)
    assert channel.gains().cascade / printed == pytest.approx(1)
    assert channel.gains().direct / (1e-3 * np.hypot(50, 50) ** -2.2) == pytest.approx(8)


def test_the_draws_have_those_gains(channel):
    draws = [channel.at(time).csi for time in range(500)]
    gains = channel.gains()
    assert np.mean([abs(d.direct) ** 2 for d in draws]) / gains.direct == pytest.approx(1, rel=0.03)
    assert np.mean([abs(d.stay) ** 2 for d in draws]) / gains.cascade == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(("link", "count", "kappa_db"), [("user_ris", 8, 3), ("ris_bs", 6, 10)])
def test_the_first_tap_is_a_steady_line_of_sight(channel, link, count, kappa_db):
    taps = np.array([getattr(channel.at(time).taps, link) for time in range(300)])
    powers = np.mean(abs(taps.reshape(300, count, -1)) ** 2, axis=(0, 2))
    assert np.all(taps[:, 0] == taps[0, 0])
    assert powers[0] / powers[1:] == pytest.approx((count - 1) * 10 ** (kappa_db / 10), rel=0.05)


def printed_steering(direction):
    x, _, z = direction / np.linalg.norm(direction)
    return np.kron(
        np.exp(-0.2j * np.pi * np.arange(8) * x), np.exp(0.2j * np.pi * np.arange(3) * z)
    )


def test_the_lines_of_sight_are_the_printed_steering_vectors(channel):
    taps = channel.at(0).taps
    at_bs = np.exp(1j * np.pi * np.arange(4) * 30 / np.linalg.norm(TO_BS))
    assert np.allclose(taps.user_ris[0] / taps.user_ris[0, 0], printed_steering(TO_USER))
    assert np.allclose(
        taps.ris_bs[0] / taps.ris_bs[0, 0, 0], np.outer(at_bs, printed_steering(TO_BS))
    )


@pytest.mark.parametrize(("subcarriers", "elements"), [(32, 80), (4, 13), (2, 1)])
def test_responses_are_the_transforms_of_the_taps(subcarriers, elements):
    channel = PaperChannel(subcarriers=subcarriers, antennas=3, elements=elements, seed=2)
    links = channel.at(0)
    assert links.ris_bs.shape == (subcarriers, 3, elements)
    assert (channel.delay_samples, channel.ris_bs_delay_samples) == (12, 5)
    for name in ("direct", "user_ris", "ris_bs"):
        expected = np.fft.fft(getattr(links.taps, name), 32, axis=0)[:: 32 // subcarriers]
        np.testing.assert_allclose(getattr(links, name), expected, rtol=1e-9)


def test_each_seed_places_the_ris_on_the_papers_line():
    sizes = {"subcarriers": 2, "antennas": 1, "elements": 1}
    places = np.array([PaperChannel(**sizes, seed=seed).geometry.ris for seed in range(60)])
    assert np.all(places[:, 1:] == (30, 50))
    assert 0 <= places[:, 0].min() < 5
    assert 45 < places[:, 0].max() <= 50
