"""Figures as text. One that is undefined becomes a dash."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import getitem
from typing import Any, NamedTuple

from scenarios.schema.scenario import Scenario
from scenarios.units import format_quantity

UNDEFINED = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SCHEMES = {
    "frm": "FRM-OFDM",
    "orm": "ORM-OFDM",
    "ris": "OFDM with a beamforming RIS",
    "none": "OFDM with no RIS",
}


def quantity(value: float | None, unit: str) -> str:
    """Return an SI value with the prefix that suits it.

    >>> quantity(0.0476, "bit/s"), quantity(2e-6, "s")
    ('0.0476 bit/s', '2 µs')
    """
    if value is None:
        return UNDEFINED
    return format_quantity(value, unit).replace(" us", " µs")


def instant(seconds: float) -> str:
    """Return a time finely enough to tell one message from the next.

    >>> instant(0.001283333), instant(60.0025)
    ('1.28 ms', '60.0025 s')
    """
    return f"{seconds * 1000:.2f} ms" if seconds < 1 else f"{seconds:.4f} s"


def count(value: float) -> str:
    """Return the nearest whole number, with its thousands marked."""
    return f"{round(value):,}"


def decibels(value: float | None) -> str:
    """Return a level to a tenth of a decibel."""
    return UNDEFINED if value is None else f"{value:.1f} dB"


def power_of_ten(exponent: int) -> str:
    """Return ten to the ``exponent``.

    >>> power_of_ten(-3), power_of_ten(0)
    ('10⁻³', '1')
    """
    return "10" + str(exponent).translate(_SUPERSCRIPTS) if exponent else "1"


def rate(value: float | None) -> str:
    """Return an error rate to three figures.

    >>> rate(0.035762), rate(1.9719e-06), rate(0.0), rate(None)
    ('0.0358', '1.97×10⁻⁶', '0', '–')
    """
    if value is None:
        return UNDEFINED
    if value == 0 or value >= 1e-3:
        return f"{value:.3g}"
    digits, exponent = f"{value:.2e}".split("e")
    return f"{digits}×{power_of_ten(int(exponent))}"


def scheme(scenario: Scenario) -> str:
    """Return the name of the scenario's scheme."""
    return _SCHEMES[scenario.scheme]


def percent(share: float | None) -> str:
    """Return a share from 0 to 1 as a percentage, to three figures."""
    return UNDEFINED if share is None else f"{100 * share:.3g}%"


def position(place: Sequence[float]) -> str:
    """Return coordinates to two decimals.

    >>> position((100.0, -0.001, 1.5))
    '100, 0, 1.5'
    """
    return ", ".join(f"{round(value, 2) + 0.0:.12g}" for value in place).replace("-", "−")


def coding(code: str, repetition: int) -> str:
    """Return the uplink's code, with the times that each coded bit is sent.

    >>> coding("none", 1), coding("convolutional", 4)
    ('uncoded', 'convolutional, repeated ×4')
    """
    name = "uncoded" if code == "none" else code
    return name if repetition == 1 else f"{name}, repeated ×{repetition}"


class EstimateText(NamedTuple):
    """A figure of a fast-forwarded run in words, with its 95% ``interval``."""

    label: str
    value: str
    interval: str
    unreliable: bool


def estimates(summary: dict[str, Any]) -> dict[str, EstimateText]:
    """Return the figures that a run estimated, by their dotted keys in its summary.

    Args:
        summary: the content of ``summary.json``. A run that skipped nothing has no estimates.
    """
    found = {}
    for key, each in (summary.get("fast_forward") or {}).get("estimates", {}).items():
        label, form = _ESTIMATED.get(key, (key, partial(quantity, unit="")))
        ends = each["low"], each["high"]
        interval = "unknown" if None in ends else _span(*map(form, ends))
        value: Any = reduce(getitem, key.split("."), summary)
        found[key] = EstimateText(label, form(value), interval, each["unreliable"])
    return found


def _span(low: str, high: str) -> str:
    """A unit that both ends share is given once."""
    return f"{low.removesuffix(' ' + high.rpartition(' ')[2])} to {high}"


_ESTIMATED: dict[str, tuple[str, Callable[[Any], str]]] = {
    "frames": ("Frames", count),
    "snr_db": ("Received SNR", decibels),
    "wrong_belief_frames": ("Frames decoded with the wrong θ", count),
    "user.ber": ("User BER", rate),
    "user.throughput_bps": ("User throughput", partial(quantity, unit="bit/s")),
    "user.frame_error_rate": ("User frame error rate", rate),
    "pilot_share": ("Pilots' share of the air time", percent),
    "ris.ber": ("RIS BER", rate),
    "ris.packets": ("RIS packets decoded", count),
}

FILTERS: dict[str, Callable[..., Any]] = {
    "quantity": quantity,
    "instant": instant,
    "count": count,
    "decibels": decibels,
    "rate": rate,
    "scheme": scheme,
    "percent": percent,
    "position": position,
    "estimates": estimates,
}
"""What the templates may call."""
