"""Seeded draws of the paper's channel, and random bits sent over them."""

from typing import NamedTuple

import numpy as np

from algorithms.arrays import BitArray, ComplexArray
from algorithms.channels import PaperChannel
from algorithms.csi import Csi
from algorithms.modulation import constellation
from algorithms.signal import BlockChannel, complex_noise

BLOCKS = 20
NOISE = 1e-6


class Sent(NamedTuple):
    """The samples of S OFDM symbols, and the bits in them."""

    samples: ComplexArray
    user: BitArray
    ris: BitArray


def draw(seed: int, subcarriers: int = 32, antennas: int = 8, elements: int = 80) -> Csi:
    """Return one channel, with a position of the RIS and a fading of its own."""
    model = PaperChannel(subcarriers=subcarriers, antennas=antennas, elements=elements, seed=seed)
    return model.at(0).csi


def watts(dbw: float) -> float:
    return float(10 ** (dbw / 10))


def send(
    channel: BlockChannel,
    power: float,
    symbols: int,
    rng: np.random.Generator,
    modulation: str = "qpsk",
) -> Sent:
    """Send fair bits on both streams, and add the noise."""
    alphabet = constellation(modulation)
    user_bits = alphabet.bits * (len(channel.direct) - 1)
    user = rng.integers(2, size=(symbols, user_bits), dtype=np.uint8)
    ris = rng.integers(2, size=(symbols, channel.blocks), dtype=np.uint8)
    samples = channel.receive(alphabet.modulate(user, power), ris)
    return Sent(samples + complex_noise(rng, samples.shape, NOISE), user, ris)
