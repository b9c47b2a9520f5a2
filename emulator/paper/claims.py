"""Each number and comparison in the paper's text, and how to read ours off the same figure."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product

from algorithms.intervals import IntervalEstimate
from emulator.paper.averages import Jackknife, Statistic, gap, power_saved, quotient, rows_of
from emulator.paper.experiments import FIGURES, OPTIMISED, PHASES, RANDOM, FigureKey
from emulator.results.tables import csv_line
from emulator.sweep.jobs import Tally

Claims = Iterator[tuple[str, float | str, Statistic]]
"""What is compared, what the paper says, and ours."""

_rate = partial(FigureKey, "sum_rate")


def comparison_table(tallies: Mapping[str, Tally]) -> str:
    """Return ``comparison.csv`` for the figures in ``tallies``."""
    header = ["figure", "quantity", "unit", "paper", "ours", "low", "high", "draws", "unreliable"]
    lines = [csv_line(header)]
    for figure, tally in tallies.items():
        for text, stated, found in compared(figure, tally):
            cells = [*found[:3], tally.count, int(found.unreliable)]
            lines.append(csv_line([figure, text, _CLAIMS[figure][1], stated, *cells]))
    return "".join(lines)


def compared(figure: str, tally: Tally) -> Iterator[tuple[str, float | str, IntervalEstimate]]:
    """Yield what is compared in a figure, what the paper says, and our estimate."""
    marked = [row.key for row in rows_of(FIGURES[figure], tally) if row.estimate.unreliable]
    jackknife = Jackknife(tally, marked)
    claims, unit = _CLAIMS[figure]
    for text, stated, statistic in claims():
        found = jackknife.estimate(statistic)
        yield text, stated, found._replace(low=0.0) if unit == "ratio" and found.low < 0 else found


def _optimizers() -> Claims:
    for elements in (64, 128):
        ao, rao = (_rate("", f"{method}, N = {elements}", 200) for method in ("AO", "RAO"))
        yield f"AO over RAO, N = {elements}", "marginal", gap(ao, rao)


def _region() -> Claims:
    for name, quantity, lead, gain in (
        ("RIS rate", "ris_rate", 1.2, "marginal"),
        ("User rate", "user_rate", 0.5, 1.5),
    ):
        at = partial(FigureKey, quantity)
        for case in PHASES:
            yield f"{name}: FRM over ORM, {case}", lead, gap(at(case, "FRM"), at(case, "ORM"))
        for system in ("FRM", "ORM"):
            ours = gap(at(OPTIMISED, system), at(RANDOM, system))
            yield f"{name}: gain from optimising {system}", gain, ours


def _leads(case: str, x: int, place: str, stated: dict[str, float]) -> Claims:
    for rival, lead in stated.items():
        ours = gap(_rate(case, "FRM", x), _rate(case, rival, x))
        yield f"FRM over {rival}, {case}, {place} = {x}", lead, ours


def _antennas() -> Claims:
    yield from _leads(RANDOM, 32, "M", {"ORM": 4, "plain RIS": 8, "no RIS": 9})
    for system, gain in (("FRM", 1), ("ORM", 1), ("plain RIS", 3)):
        ours = gap(_rate(OPTIMISED, system, 32), _rate(RANDOM, system, 32))
        yield f"Gain from optimising {system}, M = 32", gain, ours
    for case, lead in ((RANDOM, "close"), (OPTIMISED, 1)):
        ours = gap(_rate(case, "plain RIS", 32), _rate(case, "FRM, user rate alone", 32))
        yield f"Plain RIS over the user rate of FRM, {case}, M = 32", lead, ours
    for case in PHASES:
        yield f"Growth from M = 4 to 32: FRM over plain RIS, {case}", "above 0", _steeper(case)


def _steeper(case: str) -> Statistic:
    last, first = (gap(_rate(case, "FRM", m), _rate(case, "plain RIS", m)) for m in (32, 4))
    return lambda means: last(means) - first(means)


def _elements() -> Claims:
    yield from _leads(RANDOM, 32, "N", {"ORM": 0.3, "plain RIS": 0.5})
    yield from _leads(RANDOM, 256, "N", {"ORM": 1, "plain RIS": 2})
    yield from _leads(OPTIMISED, 128, "N", {"ORM": 1.5, "plain RIS": 1.3, "no RIS": 4})


def _detectors() -> Claims:
    """With optimised θ the user has too few errors for a quotient."""
    streams = [("User", "user_ber", RANDOM), *(("RIS", "ris_ber", case) for case in PHASES)]
    for method, level, (name, quantity, case) in product(("bmp", "bmp-gamp"), (0, 5), streams):
        curve = f"{level} dBW, {case}"
        at = partial(FigureKey, quantity, method, curve)
        text = f"{name} BER after 4 iterations over that after 10, {method}, {curve}"
        yield text, 1, quotient(at(4), at(10))


def _power() -> Claims:
    best, plain, on_off = f"FRM, {OPTIMISED}", f"FRM, {RANDOM}", f"ORM, {OPTIMISED}"
    for name, quantity, target, stated in (
        ("User BER 1e-4", "user_ber", 1e-4, (3, 10)),
        ("RIS BER 1e-2", "ris_ber", 1e-2, ("insensitive", "insensitive")),
    ):
        saved = partial(power_saved, quantity, target)
        yield f"{name}: optimised FRM saves over optimised ORM", stated[0], saved(best, on_off)
        yield f"{name}: optimised FRM saves over random FRM", stated[1], saved(best, plain)
        for case in PHASES:
            ours = saved(f"FRM bound, {case}", f"FRM, {case}")
            yield f"{name}: FRM is short of its bound by, {case}", "tight", ours


def _blocks() -> Claims:
    for name, quantity, case, more, fewer, stated in (
        ("User", "user_ber", RANDOM, 32, 4, "below 1"),
        *(("RIS", "ris_ber", case, 8, 4, "below 1") for case in PHASES),
        *(("RIS", "ris_ber", case, 32, 8, "above 1") for case in PHASES),
    ):
        at = partial(FigureKey, quantity, case, "0 dBW")
        text = f"{name} BER at B = {more} over that at B = {fewer}, 0 dBW, {case}"
        yield text, stated, quotient(at(more), at(fewer))


_RATE = "bit per subcarrier, of the Gaussian upper bound"
_CLAIMS = {
    "optimizer-convergence": (_optimizers, _RATE),
    "rate-region": (_region, _RATE),
    "rate-vs-antennas": (_antennas, _RATE),
    "rate-vs-elements": (_elements, _RATE),
    "detector-convergence": (_detectors, "ratio"),
    "ber-vs-power": (_power, "dB"),
    "ber-vs-blocks": (_blocks, "ratio"),
}
