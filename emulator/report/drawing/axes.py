"""Axes: where a value lies, from 0 to 1, and the labelled ticks."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from algorithms.arrays import FloatArray
from emulator.report.wording import power_of_ten, quantity

_LONGEST_LABEL = 7
_LOG_FLOOR = 0.2
_TIME_UNITS = (("d", 86_400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0), ("ms", 1e-3))


@dataclass(frozen=True)
class Axis:
    """A scale.

    Attributes:
        place: maps values to the share of the axis below them.
        ticks: each one's place and label.
        unit: that of the labels.
        gap: the place at which the axis is broken, if it is.
    """

    place: Callable[[FloatArray], FloatArray]
    ticks: list[tuple[float, str]]
    unit: str = ""
    gap: float | None = None


def time_axis(end: float) -> Axis:
    """Return the axis from 0 to ``end`` seconds. Each label carries the unit."""
    unit, scale = next((each for each in _TIME_UNITS if end >= 3 * each[1]), ("µs", 1e-6))
    if unit == "ms" and end >= 1:
        unit, scale = "s", 1.0
    step = _round_step(end / scale / 6)
    values = np.arange(math.floor(end / scale / step + 1e-9) + 1) * step
    ticks = [(value * scale / end, f"{value:g} {unit}") for value in values]
    return Axis(lambda times: times / end, ticks)


def amount_axis(values: FloatArray, unit: str) -> Axis:
    """Return an axis from 0 in the multiple of ``unit`` that suits, or of whole numbers."""
    top = float(values.max(initial=0)) or 1.0
    if not unit:
        return _linear(0, top, least_step=1)
    number, name = quantity(top, unit).split()
    scale = dict(_TIME_UNITS).get(name) or 1000.0 ** round(math.log(top / float(number), 1000))
    axis = _linear(0, top / scale)
    return Axis(lambda amounts: axis.place(amounts / scale), axis.ticks, name)


def level_axis(values: FloatArray, unit: str = "") -> Axis:
    """Return an axis that just holds ``values``. Long labels give way to an offset."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= 1e-12 * max(abs(low), abs(high), 1e-100):
        low, high = low - (margin := abs(low) / 100 or 1), high + margin
    axis = _linear(low, high)
    if max(len(label) for _, label in axis.ticks) <= _LONGEST_LABEL:
        return Axis(axis.place, axis.ticks, unit)
    offset = float(axis.ticks[0][1].replace("−", "-")) if abs(low) > 10 * (high - low) else 0.0
    exponent = math.floor(math.log10(high - low))
    scale = 10.0**exponent
    axis = _linear((low - offset) / scale, (high - offset) / scale)
    words = [f"×{power_of_ten(exponent)}" * bool(exponent), f"{offset:+.14g}" * bool(offset), unit]
    unit = " ".join(filter(None, words))
    return Axis(lambda levels: axis.place((levels - offset) / scale), axis.ticks, unit)


def error_rate_axis(values: FloatArray) -> Axis:
    """Return a log axis. It cannot hold 0, which gets a row of its own below a break."""
    positive = values[values > 0]
    if not len(positive):
        return Axis(lambda rates: rates * 0, [(0.0, "0")])
    high = math.ceil(math.log10(positive.max()))
    low = min(math.floor(math.log10(positive.min())), high - 1)

    def place(rates: FloatArray) -> FloatArray:
        decades = np.log10(np.where(rates == 0, 1, rates)) - low
        return np.where(rates == 0, 0, _LOG_FLOOR + (1 - _LOG_FLOOR) * decades / (high - low))

    exponents = range(high, low - 1, -math.ceil((high - low) / 5))
    ticks = [(float(place(np.array(10.0**each))), power_of_ten(each)) for each in exponents]
    return Axis(place, [(0.0, "0"), *ticks], gap=_LOG_FLOOR / 2)


def _linear(low: float, high: float, least_step: float = 0) -> Axis:
    step = max(_round_step((high - low) / 4), least_step)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    ticks = [
        ((index - first) / (last - first), f"{index * step:.14g}".replace("-", "−"))
        for index in range(first, last + 1)
    ]
    return Axis(lambda values: (values / step - first) / (last - first), ticks)


def _round_step(least: float) -> float:
    """Return the first of 1, 2, 5, 10, 20, ... (or their tenths) that reaches ``least``."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(size * decade for size in (1, 2, 5, 10) if size * decade >= least * (1 - 1e-9))
