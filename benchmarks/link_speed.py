"""OFDM symbols per second of whole runs in steady state, beside Sionna's plain link.

In each case both have the same subcarriers, antennas and constellation, 14 symbols a frame and one
thread, and they take turns. Sionna runs at the batch size that suits it best.
"""

import time
from collections.abc import Callable
from importlib.util import find_spec
from math import nan
from statistics import median
from typing import Any, NamedTuple

from algorithms import constellation
from benchmarks.support.table import table
from emulator import load_scenario, run

SYMBOLS = 14
BATCHES = (1, 2, 4, 8, 16, 32, 64, 256)
MOST_BATCH_SUBCARRIERS = 10_000
"""Batches with more frames times subcarriers take seconds each, and are no faster."""


class Case(NamedTuple):
    """A bundled scenario, the keys to change in it, and the frames to time."""

    scenario: str
    keys: dict[str, Any]
    frames: int = 1000
    moving: bool = False


_HELD = {"channel.coherence_time": "1 h"}
CASES = {
    "QPSK": Case("baseline", _HELD),
    # The default's log soon ends, and its RIS then sends filler.
    "QPSK, 222 readings a second": Case(
        "baseline", _HELD | {"ris.sensors": [{"interval": "4.5 ms"}]}
    ),
    "16-QAM at 15 dBW": Case(
        "baseline", _HELD | {"user.modulation": "16qam", "user.power": "15 dBW"}
    ),
    "64-QAM at 20 dBW": Case(
        "baseline", _HELD | {"user.modulation": "64qam", "user.power": "20 dBW"}
    ),
    "QPSK, random θ, -5 dBW": Case(
        "baseline", _HELD | {"bs.optimizer": "random", "user.power": "-5 dBW"}
    ),
    "walk, smooth ramp": Case("walk", {"ris.ramp_steps": None}, frames=200, moving=True),
    "walk": Case("walk", {}, frames=200, moving=True),
}


class Speed(NamedTuple):
    """Medians over the turns. The ratio is taken in each turn, and its range is given too."""

    case: str
    ours_symbols_per_s: int
    sionna_symbols_per_s: float = nan
    best_batch: float = nan
    ours_over_sionna: float = nan
    least: float = nan
    most: float = nan


def measure(rounds: int = 15) -> tuple[list[Speed], str]:
    """Return a row for each case, and the rows as text."""
    rows = [_compare(name, rounds) for name in CASES]
    missing = "\n\nSionna is not installed: pip install torch==2.13.0 sionna-no-rt"
    return rows, table(rows) + missing * (not find_spec("sionna"))


def _compare(name: str, rounds: int) -> Speed:
    case, rivals = CASES[name], {}
    if find_spec("sionna"):
        scenario = load_scenario(case.scenario, case.keys)
        most = MOST_BATCH_SUBCARRIERS // scenario.ofdm.subcarriers
        rivals = {n: _sionna(scenario, n, moving=case.moving) for n in BATCHES if n <= most}
    _seconds(case, 200)  # Compile, and fill the caches.
    turns = [(_ours(case), {n: rival() for n, rival in rivals.items()}) for _ in range(rounds)]
    ours = round(median(speed for speed, _ in turns))
    if not rivals:
        return Speed(name, ours)
    speeds = {n: median(theirs[n] for _, theirs in turns) for n in rivals}
    best = max(speeds, key=speeds.__getitem__)
    ratios = [speed / theirs[best] for speed, theirs in turns]
    return Speed(name, ours, round(speeds[best]), best, median(ratios), min(ratios), max(ratios))


def _ours(case: Case) -> float:
    """Take a short run from a long one, which leaves the steady state with all its files."""
    return case.frames * SYMBOLS / (_seconds(case, 200 + case.frames) - _seconds(case, 200))


def _seconds(case: Case, frames: int) -> float:
    scenario = load_scenario(case.scenario, case.keys | {"frames": frames})
    start = time.perf_counter()
    run(scenario)
    return time.perf_counter() - start


def _sionna(scenario: Any, batch: int, *, moving: bool) -> Callable[[], float]:
    """Bits, mapping, channel, noise, LMMSE, LLRs and an error count, at the scenario's sizes.

    A held channel is drawn once and given to the receiver. A moving one is TDL-C at 5 km/h, drawn
    for each frame and estimated by least squares from two pilot symbols, which count as symbols.
    """
    import torch
    from sionna.phy import channel, mapping, mimo, ofdm

    torch.set_num_threads(1)
    subcarriers, antennas = scenario.ofdm.subcarriers, scenario.bs.antennas
    bits_per_point = constellation(scenario.user.modulation).bits
    pilots = {"pilot_pattern": "kronecker", "pilot_ofdm_symbol_indices": [2, 11]} if moving else {}
    grid = ofdm.ResourceGrid(SYMBOLS, subcarriers, scenario.ofdm.spacing, **pilots)
    source, mapper = mapping.BinarySource(), mapping.Mapper("qam", bits_per_point)
    to_grid, air = ofdm.ResourceGridMapper(grid), channel.ApplyOFDMChannel()
    equalizer = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement([[1]], 1))
    demapper = mapping.Demapper("app", "qam", bits_per_point)
    noise, exact = torch.tensor(0.5 / 2**bits_per_point), torch.tensor(0.0)
    if moving:
        taps = channel.tr38901.TDL("C", 100e-9, 3.5e9, min_speed=5 / 3.6, num_rx_ant=antennas)
        draw = channel.GenerateOFDMChannel(taps, grid)
        estimate = ofdm.LSChannelEstimator(grid, interpolation_type="nn")
    else:
        held = torch.randn(batch, 1, antennas, 1, 1, 1, subcarriers, dtype=torch.complex64)
        held = held.expand(-1, -1, -1, -1, -1, SYMBOLS, -1)

    @torch.no_grad()
    def step() -> float:
        bits = source([batch, 1, 1, bits_per_point * grid.num_data_symbols])
        samples = air(to_grid(mapper(bits)), draw(batch) if moving else held, noise)
        csi = estimate(samples, noise) if moving else (held, exact)
        llr = demapper(*equalizer(samples, *csi, noise))
        return float(((llr > 0) != bits).float().mean())

    def speed() -> float:
        if step() > 0.01:
            raise RuntimeError("Sionna's link does not decode, so its speed would mean nothing")
        start, steps = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < 0.4:
            step()
            steps += 1
        return steps * batch * SYMBOLS / elapsed

    return speed
