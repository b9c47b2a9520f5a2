"""The paper's simulation set-up, and the names that a draw's values go by."""

from typing import Any, NamedTuple

from algorithms.arrays import ComplexArray
from algorithms.channels import PaperChannel
from algorithms.csi import Csi
from algorithms.optimization import optimize_phases
from scenarios.streams import generator, stream

NOISE = 1e-6
"""-60 dBW."""

RANDOM, OPTIMISED = "random θ", "optimised θ"
PHASES = (RANDOM, OPTIMISED)


class Sample(NamedTuple):
    """One place in a figure. ``case`` tells apart the panels that show the same quantity."""

    quantity: str
    case: str
    curve: str
    x: float = 0

    @property
    def name(self) -> str:
        return f"{self.quantity}|{self.case}|{self.curve}|{self.x:g}"

    @classmethod
    def named(cls, name: str) -> "Sample":
        quantity, case, curve, x = name.split("|")
        return cls(quantity, case, curve, float(x))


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
