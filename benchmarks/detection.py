"""BER against power for plain NumPy ("before"), the kernels ("after") and the bounds.

All three see the same samples, at M=8, K=32, B=20, N=80 on the paper's channel.
Run it with ``python -m benchmarks.detection``.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms.arrays import FloatArray
from algorithms.channels import PaperChannel
from algorithms.detection import detect, detect_known_ris, detect_known_user
from algorithms.modulation import constellation
from algorithms.optimization import optimize_phases
from algorithms.signal import BlockChannel, complex_noise
from benchmarks.plain_bmp import plain_bmp

SUBCARRIERS, ANTENNAS, ELEMENTS, BLOCKS = 32, 8, 80, 20
NOISE = 1e-6


class BerPoint(NamedTuple):
    """The six error rates at one power, under one way of choosing θ."""

    phases: str
    power_dbw: float
    user_before: float
    user_after: float
    user_bound: float
    ris_before: float
    ris_after: float
    ris_bound: float


def ber_curves(
    powers_dbw: Sequence[float] = (-5, 0, 5, 10, 15), channels: int = 20, symbols: int = 56
) -> list[BerPoint]:
    """Measure each point over ``symbols`` OFDM symbols on each of ``channels`` channel draws."""
    points = []
    for phases in ("random", "rao"):
        for dbw in powers_dbw:
            rates = [_error_rates(seed, phases, dbw, symbols) for seed in range(channels)]
            points.append(BerPoint(phases, dbw, *np.mean(rates, axis=0).tolist()))
    return points


def _error_rates(seed: int, phases: str, dbw: float, symbols: int) -> FloatArray:
    rng, power = np.random.default_rng(seed), 10 ** (dbw / 10)
    link = {"power": power, "noise": NOISE, "blocks": BLOCKS}
    model = PaperChannel(subcarriers=SUBCARRIERS, antennas=ANTENNAS, elements=ELEMENTS, seed=seed)
    csi = model.at(0).csi
    theta = optimize_phases(csi, method=phases, rng=rng, **link).theta
    channel = BlockChannel.from_csi(csi, theta, blocks=BLOCKS)
    user = rng.integers(2, size=(symbols, 2 * (SUBCARRIERS - 1)), dtype=np.uint8)
    ris = rng.integers(2, size=(symbols, BLOCKS), dtype=np.uint8)
    y = channel.receive(constellation("qpsk").modulate(user, power), ris)
    y += complex_noise(rng, y.shape, NOISE)

    plain_user, plain_ris = plain_bmp(y, channel, power=power, noise=NOISE)
    found = detect(y, csi, theta, **link)
    user_llrs = plain_user, found.user_llr, detect_known_ris(y, csi, theta, ris, **link).user_llr
    ris_llrs = plain_ris, found.ris_llr, detect_known_user(y, csi, theta, user, **link).ris_llr
    streams = (user_llrs, user), (ris_llrs, ris)
    return np.array([np.mean((llr < 0) != bits) for llrs, bits in streams for llr in llrs])


def main() -> None:
    with threadpool_limits(1):
        points = ber_curves()
    print(*(f"{name:>11}" for name in BerPoint._fields))
    for phases, dbw, *rates in points:
        print(f"{phases:>11} {dbw:11g}", *(f"{rate:11.2e}" for rate in rates))


if __name__ == "__main__":
    main()
