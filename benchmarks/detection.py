"""The detector's BER beside plain NumPy and the bounds, its error floors, and its speed.

All at M=8, K=32, B=20, N=80 on the paper's channel. Whatever is compared sees the same samples.
Run it with ``python -m benchmarks detection``.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms import BlockChannel, Bmp, detect_known_ris, detect_known_user, optimize_phases
from algorithms.arrays import ComplexArray
from algorithms.csi import Csi
from benchmarks.support.paper_link import BLOCKS, NOISE, Sent, draw, send, watts
from benchmarks.support.plain_bmp import plain_bmp
from benchmarks.support.table import table

PHASES = "random", "rao"
POWERS_DBW = -5, 0, 5, 10, 15
FLOOR_CASES = (
    ("clear", 20, "frm", "qpsk"),
    ("blocked", 25, "frm", "qpsk"),
    ("blocked", 25, "orm", "qpsk"),
    ("blocked", 25, "frm", "16qam"),
)
FRAME_SYMBOLS = 14


class BerPoint(NamedTuple):
    """The six error rates at one power, and the CPU time per symbol, in frames of 14."""

    phases: str
    power_dbw: float
    user_plain: float
    user_bmp: float
    user_bound: float
    ris_plain: float
    ris_bmp: float
    ris_bound: float
    plain_us: float
    bmp_us: float


class Floor(NamedTuple):
    """The wrong bits where noise should cause next to none, beside those of the bounds."""

    direct_link: str
    power_dbw: float
    scheme: str
    modulation: str
    phases: str
    symbols: int
    user_errors: int
    user_bound: int
    ris_errors: int
    ris_bound: int


class _Run(NamedTuple):
    """Some frames on one channel."""

    csi: Csi
    theta: ComplexArray
    channel: BlockChannel
    sent: Sent
    link: dict[str, Any]

    def errors(self, user_llr: Any, ris_llr: Any) -> list[int]:
        streams = (user_llr, self.sent.user), (ris_llr, self.sent.ris)
        return [int(np.sum((llr < 0) != bits)) for llr, bits in streams]

    def bounds(self) -> list[int]:
        y, user, ris = self.sent
        return self.errors(
            detect_known_ris(y, self.csi, self.theta, ris, **self.link).user_llr,
            detect_known_user(y, self.csi, self.theta, user, **self.link).ris_llr,
        )

    def bmp(self) -> tuple[list[int], float]:
        """Return the errors and the seconds, detecting a frame at a time as a base station does."""
        detector = Bmp(self.channel, power=self.link["power"], modulation=self.link["modulation"])
        frames = self.sent.samples.reshape(-1, FRAME_SYMBOLS, *self.channel.direct.shape)
        detector.detect(frames[0], NOISE)
        began = time.process_time()
        found = [detector.detect(frame, NOISE) for frame in frames]
        seconds = time.process_time() - began
        llrs = np.vstack([f.user_llr for f in found]), np.vstack([f.ris_llr for f in found])
        return self.errors(*llrs), seconds

    def plain(self) -> tuple[list[int], float]:
        began = time.process_time()
        llrs = plain_bmp(self.sent.samples, self.channel, power=self.link["power"], noise=NOISE)
        return self.errors(*llrs), time.process_time() - began


def measure(channels: int = 20, frames: int = 10) -> tuple[dict[str, list[Any]], str]:
    """Return the ``curves`` and the ``floors``, and both as text.

    Each channel draw carries ``frames`` frames for a curve's point, and five times as many for a
    floor.
    """
    with threadpool_limits(1):
        curves = [_point(*case, channels, frames) for case in product(PHASES, POWERS_DBW)]
        floors = [_floor(*case, channels, 5 * frames) for case in product(FLOOR_CASES, PHASES)]
    return {"curves": curves, "floors": floors}, f"{table(curves)}\n\n{table(floors)}"


def _point(phases: str, dbw: float, channels: int, frames: int) -> BerPoint:
    runs = list(_runs(("clear", dbw, "frm", "qpsk"), phases, channels, frames))
    errors, seconds = np.zeros((3, 2)), np.zeros(2)
    for run in runs:
        (plain, plain_seconds), (bmp, bmp_seconds) = run.plain(), run.bmp()
        errors += plain, bmp, run.bounds()
        seconds += plain_seconds, bmp_seconds
    _, user, ris = runs[0].sent
    rates = errors / [user.size, ris.size] / channels
    return BerPoint(phases, dbw, *rates.T.ravel(), *(1e6 * seconds / (channels * len(ris))))


def _floor(case: tuple[str, float, str, str], phases: str, channels: int, frames: int) -> Floor:
    errors = [(run.bmp()[0], run.bounds()) for run in _runs(case, phases, channels, frames)]
    totals = np.sum(errors, axis=0).T.ravel().tolist()
    return Floor(*case, phases, channels * frames * FRAME_SYMBOLS, *totals)


def _runs(
    case: tuple[str, float, str, str], phases: str, channels: int, frames: int
) -> Iterator[_Run]:
    direct_link, dbw, scheme, modulation = case
    link: dict[str, Any] = {"power": watts(dbw), "noise": NOISE, "blocks": BLOCKS, "scheme": scheme}
    for seed in range(channels):
        csi, rng = draw(seed), np.random.default_rng(seed)
        if direct_link == "blocked":
            csi = replace(csi, direct=np.zeros_like(csi.direct))
        theta = optimize_phases(csi, method=phases, rng=rng, **link).theta
        channel = BlockChannel.from_csi(csi, theta, blocks=BLOCKS, scheme=scheme)
        sent = send(channel, watts(dbw), frames * FRAME_SYMBOLS, rng, modulation)
        yield _Run(csi, theta, channel, sent, link | {"modulation": modulation})
