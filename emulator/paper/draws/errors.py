"""The three figures of bit error rates. All have K = 32, M = 8, QPSK and blocks of 4 elements."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from algorithms.csi import Csi
from algorithms.detection import Detection, detect, detect_known_ris, detect_known_user
from algorithms.modulation import constellation
from algorithms.signal import BlockChannel, complex_noise
from emulator.paper.draws.rates import Samples
from emulator.paper.draws.setting import (
    NOISE,
    OPTIMISED,
    PHASES,
    RANDOM,
    Sample,
    channel,
    link_at,
    phases,
)
from scenarios.streams import generator

SYMBOLS = 200
"""OFDM symbols in one draw."""

BLOCKS, USER_BITS = 20, 62
LEVELS = tuple(np.arange(-15, 15.1, 2.5).tolist())
_SUBCARRIERS, _ANTENNAS, _BLOCK_SIZE = 32, 8, 4


class _Trial:
    """A draw's symbols through one link. The bits and the noise are the same for every link."""

    def __init__(self, seed: int, csi: Csi, link: dict[str, Any], case: str) -> None:
        self._link = link
        self._user = generator(seed, "payload").integers(2, size=(SYMBOLS, USER_BITS), dtype="u1")
        self._ris = generator(seed, "states").integers(
            2, size=(SYMBOLS, link["blocks"]), dtype="u1"
        )
        theta = phases(seed, csi, link, case)
        through = BlockChannel.from_csi(csi, theta, blocks=link["blocks"], scheme=link["scheme"])
        y = through.receive(constellation("qpsk").modulate(self._user, link["power"]), self._ris)
        self._received = y + complex_noise(generator(seed, "noise"), y.shape, NOISE), csi, theta

    def rates(self, **options: Any) -> Iterator[tuple[str, float]]:
        y, csi, theta = self._received
        found = detect(y, csi, theta, **self._link, **options)
        return self._score(found, found)

    def bounds(self) -> Iterator[tuple[str, float]]:
        """Yield each stream's BER when the other is known."""
        return self._score(
            detect_known_ris(*self._received, self._ris, **self._link),
            detect_known_user(*self._received, self._user, **self._link),
        )

    def _score(self, user: Detection, ris: Detection) -> Iterator[tuple[str, float]]:
        yield "user_ber", float(np.mean(user.user_bits != self._user))
        yield "ris_ber", float(np.mean(ris.ris_bits != self._ris))


def detector_convergence(seed: int) -> Samples:
    """The default detector, and the one that keeps the paper's steps."""
    csi = _channel(seed, BLOCKS)
    for level in (0, 5):
        for case in PHASES:
            trial = _Trial(seed, csi, link_at(level, BLOCKS), case)
            for method in ("bmp", "bmp-gamp"):
                for rounds in (1, 2, 3, 4, 6, 8, 10):
                    for quantity, rate in trial.rates(method=method, iterations=rounds):
                        yield Sample(quantity, method, f"{level} dBW, {case}", rounds), rate


def ber_vs_power(seed: int) -> Samples:
    csi = _channel(seed, BLOCKS)
    for level in LEVELS:
        for scheme, case in (("frm", RANDOM), ("frm", OPTIMISED), ("orm", OPTIMISED)):
            trial = _Trial(seed, csi, link_at(level, BLOCKS, scheme), case)
            for quantity, rate in trial.rates():
                yield Sample(quantity, "", f"{scheme.upper()}, {case}", level), rate
            for quantity, rate in trial.bounds() if scheme == "frm" else ():
                yield Sample(quantity, "", f"FRM bound, {case}", level), rate


def ber_vs_blocks(seed: int) -> Samples:
    """The paper does not say which θ it used, so both are drawn."""
    for blocks in range(4, 33, 4):
        csi = _channel(seed, blocks)
        for case in PHASES:
            for level in (0, 3, 10):
                for quantity, rate in _Trial(seed, csi, link_at(level, blocks), case).rates():
                    yield Sample(quantity, case, f"{level} dBW", blocks), rate


def _channel(seed: int, blocks: int) -> Csi:
    return channel(seed, _SUBCARRIERS, _ANTENNAS, _BLOCK_SIZE * blocks)
