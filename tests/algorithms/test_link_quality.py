import numpy as np
import pytest
from scipy.stats import norm

from algorithms import BlockChannel, Bmp
from algorithms.link_quality import block_snr
from benchmarks.support.paper_link import NOISE, send


def channel_of(csi, blocks, scheme="frm", theta=None):
    theta = np.ones(csi.elements) if theta is None else theta
    return BlockChannel.from_csi(csi, theta, blocks=blocks, scheme=scheme)


@pytest.mark.parametrize("scheme", ["frm", "orm"])
def test_a_lone_blocks_snr_foretells_its_ber(gaussian_csi, rng, scheme):
    channel = channel_of(gaussian_csi(32, 4, 4, element=2e-5), 1, scheme)
    (snr,) = block_snr(channel, power=200 * NOISE, noise=NOISE)
    sent = send(channel, 200 * NOISE, 8000, rng)
    found = Bmp(channel, power=200 * NOISE).detect(sent.samples, NOISE)
    assert np.mean(found.ris_bits != sent.ris) == pytest.approx(norm.sf(snr**0.5), rel=0.1)


def test_it_is_the_snr_with_the_other_blocks_as_noise(gaussian_csi):
    channel = channel_of(gaussian_csi(3, 2, 10), 5)
    columns = np.vstack([*channel.stay[:-1], *channel.hop[1:]]) * np.sqrt(3.0) / 2
    columns = np.vstack([columns.real, columns.imag])
    wanted = []
    for block, column in enumerate(columns.T):
        others = np.delete(columns, block, axis=1)
        wanted.append(column @ np.linalg.solve(others @ others.T + 0.1 * np.eye(16), column))
    np.testing.assert_allclose(block_snr(channel, power=3.0, noise=0.2), wanted)


def test_a_dead_block_has_no_snr_and_a_plain_surface_no_blocks(gaussian_csi):
    csi = gaussian_csi(4, 2, 4)
    snr = block_snr(channel_of(csi, 2, theta=[0, 0, 1, 1]), power=1.0, noise=1e-14)
    assert snr[0] == pytest.approx(0, abs=1e-9) and 1e12 < snr[1] < np.inf
    assert block_snr(channel_of(csi, 2, "ris"), power=1.0, noise=1.0).shape == (0,)
