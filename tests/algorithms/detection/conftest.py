from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from algorithms.channels import PaperChannel
from algorithms.csi import Csi
from algorithms.detection import detect, detect_known_ris, detect_known_user
from algorithms.modulation import constellation
from algorithms.optimization import optimize_phases
from algorithms.signal import BlockChannel, complex_noise


@dataclass
class Transmission:
    """Random bits sent over one channel, with all that a detector may be told."""

    csi: Csi
    theta: np.ndarray
    channel: BlockChannel
    user: np.ndarray
    ris: np.ndarray
    y: np.ndarray
    link: dict

    def detect(self, **changes):
        return detect(self.y, self.csi, self.theta, **self.link | changes)

    def known_user(self, **changes):
        return detect_known_user(self.y, self.csi, self.theta, self.user, **self.link | changes)

    def known_ris(self, **changes):
        return detect_known_ris(self.y, self.csi, self.theta, self.ris, **self.link | changes)

    def errors(self, found):
        """The numbers of wrong user bits and wrong RIS bits."""
        return int(np.sum(found.user_bits != self.user)), int(np.sum(found.ris_bits != self.ris))


@pytest.fixture
def send(rng):
    def send(csi, theta=None, *, count, power, noise, blocks, scheme="frm", modulation="qpsk"):
        if theta is None:
            theta = np.exp(2j * np.pi * rng.random(csi.elements))
        channel = BlockChannel.from_csi(csi, theta, blocks=blocks, scheme=scheme)
        alphabet = constellation(modulation)
        user = rng.integers(2, size=(count, alphabet.bits * (csi.subcarriers - 1)), dtype=np.uint8)
        ris = rng.integers(2, size=(count, channel.blocks), dtype=np.uint8)
        y = channel.receive(alphabet.modulate(user, power), ris)
        y += complex_noise(rng, y.shape, noise)
        link = {"power": power, "noise": noise, "blocks": blocks}
        link |= {"scheme": scheme, "modulation": modulation}
        return Transmission(csi, theta, channel, user, ris, y, link)

    return send


@cache
def paper_channel(seed, phases, scheme, blocked):
    csi = PaperChannel(subcarriers=32, antennas=8, elements=80, seed=seed).at(0).csi
    if blocked:
        csi = replace(csi, direct=0 * csi.direct)
    link = {"power": 3.0, "noise": 1e-6, "blocks": 20, "scheme": scheme}
    return csi, optimize_phases(csi, method=phases, rng=np.random.default_rng(seed), **link).theta


@pytest.fixture
def paper_runs(send):
    """One transmission on each of a few draws of the paper's channel, M=8, K=32, B=20, N=80."""

    def runs(dbw, phases, *, count, draws=4, scheme="frm", modulation="qpsk", blocked=False):
        link = {"power": 10 ** (dbw / 10), "noise": 1e-6, "blocks": 20, "scheme": scheme}
        return [
            send(
                *paper_channel(seed, phases, scheme, blocked),
                count=count,
                modulation=modulation,
                **link,
            )
            for seed in range(draws)
        ]

    return runs
