"""Figures as text. One that is undefined becomes a dash."""

from collections.abc import Callable
from typing import Any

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


def count(value: int) -> str:
    """Return a whole number with its thousands marked."""
    return f"{value:,}"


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


FILTERS: dict[str, Callable[..., Any]] = {
    "quantity": quantity,
    "instant": instant,
    "count": count,
    "decibels": decibels,
    "rate": rate,
    "scheme": scheme,
}
"""What the templates may call."""
