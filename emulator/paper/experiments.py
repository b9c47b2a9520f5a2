"""What one channel draw adds to each of the seven figures. These functions run on the workers.

The figures of rates are at 0 dBW, with one block for each element. Those of bit error rates have
K = 32, M = 8, QPSK and blocks of 4 elements.
"""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from algorithms.arrays import ComplexArray
from algorithms.channels import PaperChannel
from algorithms.csi import Csi
from algorithms.detection import Detection, detect, detect_known_ris, detect_known_user
from algorithms.modulation import constellation
from algorithms.optimization import optimize_phases
from algorithms.rates import ris_rate, sum_rate, user_rate
from algorithms.signal import BlockChannel, complex_noise
from emulator.sweep.jobs import Values, run_seed
from scenarios.streams import generator, stream

NOISE = 1e-6
"""-60 dBW."""

RANDOM, OPTIMISED = "random θ", "optimised θ"
PHASES = (RANDOM, OPTIMISED)


_ITERATIONS = (0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60, 80, 100, 125, 150, 175, 200)
_SYSTEMS = {"FRM": "frm", "ORM": "orm", "plain RIS": "ris", "no RIS": "none"}

SYMBOLS = 200
"""OFDM symbols in one draw."""

BLOCKS, USER_BITS = 20, 62
LEVELS = tuple(np.arange(-15, 15.1, 2.5).tolist())
_SUBCARRIERS, _ANTENNAS, _BLOCK_SIZE = 32, 8, 4


class FigureKey(NamedTuple):
    """One place in a figure. ``case`` tells apart the panels that show the same quantity."""

    quantity: str
    case: str
    curve: str
    x: float = 0

    @property
    def name(self) -> str:
        return f"{self.quantity}|{self.case}|{self.curve}|{self.x:g}"

    @classmethod
    def named(cls, name: str) -> "FigureKey":
        quantity, case, curve, x = name.split("|")
        return cls(quantity, case, curve, float(x))


Draw = Iterator[tuple[FigureKey, float]]
"""What one channel draw gives at each place in a figure."""


def channel(seed: int, subcarriers: int, antennas: int, elements: int) -> Csi:
    """Return a draw of the RIS's position and the fading. A larger array extends a smaller one."""
    sizes = {"subcarriers": subcarriers, "antennas": antennas, "elements": elements}
    options: dict[str, Any] = {**sizes, "seed": stream(seed, "channel")}
    return PaperChannel(**options).at(0).csi


def link_at(level: float, blocks: int, scheme: str = "frm") -> dict[str, Any]:
    """Return the keywords that the algorithms share, for a power of ``level`` dBW."""
    return {"power": 10 ** (level / 10), "noise": NOISE, "blocks": blocks, "scheme": scheme}


def phases(seed: int, csi: Csi, link: dict[str, Any], case: str) -> ComplexArray:
    """Return the draw's random θ, or what RAO makes of it."""
    method = "random" if case == RANDOM else "rao"
    return optimize_phases(csi, method=method, rng=generator(seed, "optimizer"), **link).theta


def optimizer_convergence(seed: int) -> Draw:
    """AO and RAO from the same start, on the paper's schedule of 200 × 100 steps."""
    for elements in (64, 128):
        csi, link = channel(seed, 16, 8, elements), link_at(0, elements)
        for method in ("ao", "rao"):
            path = [phases(seed, csi, link, RANDOM)]
            optimize_phases(
                csi,
                method=method,
                start=path[0],
                accelerate=False,
                tolerance=0,
                max_iterations=_ITERATIONS[-1],
                callback=path.append,
                **link,
            )
            for iteration in _ITERATIONS:
                key = FigureKey("sum_rate", "", f"{method.upper()}, N = {elements}", iteration)
                yield key, sum_rate(csi, path[iteration], **link)


def rate_region(seed: int) -> Draw:
    """The three sides of each region."""
    csi = channel(seed, 16, 8, 128)
    for system in ("FRM", "ORM"):
        link = link_at(0, 128, _SYSTEMS[system])
        for case in PHASES:
            theta, rng = phases(seed, csi, link, case), generator(seed, "payload")
            yield FigureKey("user_rate", case, system), user_rate(csi, theta, rng=rng, **link)
            yield (
                FigureKey("ris_rate", case, system),
                ris_rate(csi, theta, rng=rng, draws=4, **link),
            )
            yield FigureKey("sum_rate", case, system), sum_rate(csi, theta, **link)


def rate_vs_antennas(seed: int) -> Draw:
    for antennas in range(4, 33, 4):
        yield from _systems(seed, channel(seed, 8, antennas, 192), antennas)


def rate_vs_elements(seed: int) -> Draw:
    for elements in range(32, 257, 32):
        yield from _systems(seed, channel(seed, 8, 12, elements), elements)


def _systems(seed: int, csi: Csi, x: int) -> Draw:
    for case in PHASES:
        for system, scheme in _SYSTEMS.items():
            link = link_at(0, csi.elements, scheme)
            theta = phases(seed, csi, link, case)
            yield FigureKey("sum_rate", case, system, x), sum_rate(csi, theta, **link)
            if scheme == "frm":
                rate = user_rate(csi, theta, rng=generator(seed, "payload"), **link)
                yield FigureKey("sum_rate", case, "FRM, user rate alone", x), rate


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


def detector_convergence(seed: int) -> Draw:
    """The default detector, and the one that keeps the paper's steps."""
    csi = _channel(seed, BLOCKS)
    for level in (0, 5):
        for case in PHASES:
            trial = _Trial(seed, csi, link_at(level, BLOCKS), case)
            for method in ("bmp", "bmp-gamp"):
                for rounds in (1, 2, 3, 4, 6, 8, 10):
                    for quantity, rate in trial.rates(method=method, iterations=rounds):
                        yield FigureKey(quantity, method, f"{level} dBW, {case}", rounds), rate


def ber_vs_power(seed: int) -> Draw:
    csi = _channel(seed, BLOCKS)
    for level in LEVELS:
        for scheme, case in (("frm", RANDOM), ("frm", OPTIMISED), ("orm", OPTIMISED)):
            trial = _Trial(seed, csi, link_at(level, BLOCKS, scheme), case)
            for quantity, rate in trial.rates():
                yield FigureKey(quantity, "", f"{scheme.upper()}, {case}", level), rate
            for quantity, rate in trial.bounds() if scheme == "frm" else ():
                yield FigureKey(quantity, "", f"FRM bound, {case}", level), rate


def ber_vs_blocks(seed: int) -> Draw:
    """The paper does not say which θ it used, so both are drawn."""
    for blocks in range(4, 33, 4):
        csi = _channel(seed, blocks)
        for case in PHASES:
            for level in (0, 3, 10):
                for quantity, rate in _Trial(seed, csi, link_at(level, blocks), case).rates():
                    yield FigureKey(quantity, case, f"{level} dBW", blocks), rate


def _channel(seed: int, blocks: int) -> Csi:
    return channel(seed, _SUBCARRIERS, _ANTENNAS, _BLOCK_SIZE * blocks)


class Experiment(NamedTuple):
    """A figure.

    Attributes:
        axis: the CSV column of what runs along the horizontal axis, and ``label`` its label.
        draws: how many are made by default.
    """

    draw: Callable[[int], Draw]
    axis: str
    label: str
    draws: int = 200


FIGURES = {
    "optimizer-convergence": Experiment(optimizer_convergence, "iteration", "Iteration", 40),
    "rate-region": Experiment(rate_region, "", ""),
    "rate-vs-antennas": Experiment(rate_vs_antennas, "antennas", "BS antennas $M$"),
    "rate-vs-elements": Experiment(rate_vs_elements, "elements", "RIS elements $N$"),
    "detector-convergence": Experiment(detector_convergence, "iteration", "Iteration", 100),
    "ber-vs-power": Experiment(ber_vs_power, "power_dbw", "Transmit power $P$ (dBW)"),
    "ber-vs-blocks": Experiment(ber_vs_blocks, "blocks", "RIS blocks $B$", 100),
}


def one_draw(settings: dict[str, Any], replication: int, _paths: Mapping[str, Path]) -> Values:
    """Return all that one channel draw adds to a figure."""
    keys = FIGURES[settings["figure"]].draw(run_seed(settings["seed"], replication))
    return {key.name: value for key, value in keys}
