import numpy as np
import pytest

from algorithms import BlockChannel, complex_noise, constellation
from algorithms.frame_loss import frame_loss
from nodes import Link
from nodes.protocol.framing import frame_bits, read_payload


def beam(blocks):
    """An ORM surface whose blocks add up to a gain of 1, beside a weak direct link."""
    stay = np.full((16, 1, blocks), 1 / blocks, dtype=complex)
    return BlockChannel(np.full((16, 1), 0.05 + 0j), stay, 0 * stay)


def simulated_loss(link, channel, noise, rng, frames=300):
    """Send frames, and demodulate them by the max-log rule with the states known."""
    points, lost = constellation(link.modulation), 0
    for _ in range(frames):
        sent = points.modulate(
            frame_bits(link, rng.integers(2, size=link.payload_bits, dtype="u1"))
        )
        gain = 0.05 + rng.integers(2, size=(14, channel.blocks)).mean(axis=1, keepdims=True)
        heard = gain * sent + complex_noise(rng, sent.shape, noise)
        cost = abs(heard[..., None] - gain[..., None] * points.points) ** 2 / noise
        llr = [cost[..., b == 1].min(-1) - cost[..., b == 0].min(-1) for b in points.labels.T]
        lost += read_payload(link, np.stack(llr, axis=-1)) is None
    return lost / frames


@pytest.mark.parametrize(
    ("blocks", "snr_db", "modulation", "code"),
    [
        (1, 30, "qpsk", "none"),
        (4, 25, "qpsk", "none"),
        (8, 20, "qpsk", "none"),
        (16, 17, "qpsk", "none"),
        (16, 26, "16qam", "none"),
        (1, 20, "qpsk", "convolutional"),
        (2, 15, "qpsk", "convolutional"),
        (16, 8, "qpsk", "convolutional"),
    ],
)
def test_it_foretells_the_share_of_lost_frames(rng, blocks, snr_db, modulation, code):
    link, noise = Link(subcarriers=16, modulation=modulation, user_code=code), 10 ** (-snr_db / 10)
    frame = {"modulation": modulation, "symbols": 14, "coded": code != "none"}
    foretold = frame_loss(beam(blocks), power=1.0, noise=noise, **frame)
    assert foretold == pytest.approx(simulated_loss(link, beam(blocks), noise, rng), abs=0.12)


def test_a_hop_keeps_the_energy_that_turning_off_loses():
    off, frame = beam(1), {"modulation": "qpsk", "symbols": 14, "coded": False}
    hop = BlockChannel(off.direct, off.stay, off.stay)
    assert frame_loss(hop, power=1.0, noise=0.01, **frame) < 1e-6
    assert frame_loss(off, power=1.0, noise=0.01, **frame) > 0.99
