"""OFDM symbols per second of a whole run in steady state, beside Sionna's plain link.

Both have M=8, K=32, QPSK, 14 symbols a frame, a held channel and one thread, and they take turns.
"""

import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from statistics import median
from typing import Any, NamedTuple

from benchmarks.support.table import table
from emulator import load_scenario, run

OURS = "frm-emulator"
SYMBOLS = 14
BATCHES = (1, 4, 8, 16, 32, 64, 256)


class Speed(NamedTuple):
    """The median over the rounds."""

    link: str
    symbols_per_s: int
    ours_over_it: float


def measure(rounds: int = 15) -> tuple[list[Speed], str]:
    """Return a row for each link, and the rows as text."""
    links: dict[str, Callable[[], float]] = {
        OURS: partial(_ours, {}),
        # The default's log soon ends, and its RIS then sends filler.
        f"{OURS}, 222 readings a second": partial(_ours, {"ris.sensors": [{"interval": "4.5 ms"}]}),
    }
    if find_spec("sionna"):
        links |= {f"Sionna, batch of {batch}": _sionna(batch) for batch in BATCHES}
    turns = [{name: link() for name, link in links.items()} for _ in range(rounds)]
    speeds = {name: median(turn[name] for turn in turns) for name in links}
    rows = [Speed(name, round(s), speeds[OURS] / s) for name, s in speeds.items()]
    missing = "\n\nSionna is not installed: pip install torch==2.13.0 sionna-no-rt"
    return rows, table(rows) + missing * (not find_spec("sionna"))


def _ours(keys: dict[str, Any], frames: int = 1500) -> float:
    """Take a short run from a long one, which leaves the steady state with all its files."""

    def seconds(count: int) -> float:
        held = {"channel.coherence_time": "1 h", "frames": count}
        scenario = load_scenario("baseline", keys | held)
        start = time.perf_counter()
        run(scenario)
        return time.perf_counter() - start

    seconds(200)
    return frames * SYMBOLS / (seconds(200 + frames) - seconds(200))


def _sionna(batch: int) -> Callable[[], float]:
    """Bits, mapping, channel, noise, LMMSE with perfect CSI, LLRs and an error count."""
    import torch
    from sionna.phy import channel, mapping, mimo, ofdm

    torch.set_num_threads(1)
    grid = ofdm.ResourceGrid(num_ofdm_symbols=SYMBOLS, fft_size=32, subcarrier_spacing=15e3)
    source, mapper = mapping.BinarySource(), mapping.Mapper("qam", 2)
    to_grid, air = ofdm.ResourceGridMapper(grid), channel.ApplyOFDMChannel()
    equalizer = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement([[1]], 1))
    demapper = mapping.Demapper("app", "qam", 2)
    response = torch.randn(batch, 1, 8, 1, 1, 1, 32, dtype=torch.complex64)
    response = response.expand(-1, -1, -1, -1, -1, SYMBOLS, -1)
    noise, exact = torch.tensor(0.3), torch.tensor(0.0)

    @torch.no_grad()
    def step() -> float:
        bits = source([batch, 1, 1, 2 * grid.num_data_symbols])
        samples = air(to_grid(mapper(bits)), response, noise)
        llr = demapper(*equalizer(samples, response, exact, noise))
        return float(((llr > 0) != bits).float().mean())

    def speed() -> float:
        if step() > 0.01:
            raise RuntimeError("Sionna's link does not decode, so its speed would mean nothing")
        start, steps = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < 1:
            step()
            steps += 1
        return steps * batch * SYMBOLS / elapsed

    return speed
