"""The four figures of rates. All are at 0 dBW, with one block for each element."""

from collections.abc import Iterator

from algorithms.csi import Csi
from algorithms.optimization import optimize_phases
from algorithms.rates import ris_rate, sum_rate, user_rate
from emulator.paper.draws.setting import PHASES, RANDOM, Sample, channel, link_at, phases
from scenarios.streams import generator

Samples = Iterator[tuple[Sample, float]]

_ITERATIONS = (0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60, 80, 100, 125, 150, 175, 200)
_SYSTEMS = {"FRM": "frm", "ORM": "orm", "plain RIS": "ris", "no RIS": "none"}


def optimizer_convergence(seed: int) -> Samples:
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
                sample = Sample("sum_rate", "", f"{method.upper()}, N = {elements}", iteration)
                yield sample, sum_rate(csi, path[iteration], **link)


def rate_region(seed: int) -> Samples:
    """The three sides of each region."""
    csi = channel(seed, 16, 8, 128)
    for system in ("FRM", "ORM"):
        link = link_at(0, 128, _SYSTEMS[system])
        for case in PHASES:
            theta, rng = phases(seed, csi, link, case), generator(seed, "payload")
            yield Sample("user_rate", case, system), user_rate(csi, theta, rng=rng, **link)
            yield Sample("ris_rate", case, system), ris_rate(csi, theta, rng=rng, draws=4, **link)
            yield Sample("sum_rate", case, system), sum_rate(csi, theta, **link)


def rate_vs_antennas(seed: int) -> Samples:
    for antennas in range(4, 33, 4):
        yield from _systems(seed, channel(seed, 8, antennas, 192), antennas)


def rate_vs_elements(seed: int) -> Samples:
    for elements in range(32, 257, 32):
        yield from _systems(seed, channel(seed, 8, 12, elements), elements)


def _systems(seed: int, csi: Csi, x: int) -> Samples:
    for case in PHASES:
        for system, scheme in _SYSTEMS.items():
            link = link_at(0, csi.elements, scheme)
            theta = phases(seed, csi, link, case)
            yield Sample("sum_rate", case, system, x), sum_rate(csi, theta, **link)
            if scheme == "frm":
                rate = user_rate(csi, theta, rng=generator(seed, "payload"), **link)
                yield Sample("sum_rate", case, "FRM, user rate alone", x), rate
