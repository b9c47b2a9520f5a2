"""An element's coefficient as a function of time, and its spectrum over any part of a symbol.

Times are shares of the useful symbol time T. The ramp of order l is e^{j2πlt}, or with Q steps
e^{j2πl⌊Qt⌋/Q}. An ideal element that hops follows the order 1, a real one follows a sum of orders,
and one that stays has the order 0.
"""

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray, IntArray
from algorithms.element import HIGHEST_ORDER, reflection
from algorithms.surface.hardware import Hardware


def ramp_orders(hardware: Hardware, starts: ComplexArray) -> tuple[IntArray, ComplexArray]:
    """Return orders, (P,), and their weights, (..., P, N), for ramps that begin at ``starts``."""
    if hardware.min_amplitude == 1:
        return np.array([1]), starts[..., None, :]
    count = min(hardware.ramp_steps or 2 * HIGHEST_ORDER, 2 * HIGHEST_ORDER)
    circle = np.exp(2j * np.pi * np.arange(count) / count)[:, None]
    values = reflection(starts[..., None, :] * circle, hardware.min_amplitude)
    orders = np.fft.ifftshift(np.arange(count) - count // 2)
    return orders, np.fft.fft(values, axis=-2, norm="forward")


def ramp_integral(
    steps: int | None, orders: ArrayLike, shifts: ArrayLike, end: ArrayLike
) -> ComplexArray:
    """Return the integral of ramp(t) e^{-j2πmt} from 0 to ``end``, for m in ``shifts``.

    The arguments are broadcast. Up to 1 it is the amplitude that moves a subcarrier by m.

    >>> (abs(ramp_integral(4, 1, [-3, 0, 1, 5], 1)) ** 2).round(2)
    array([0.09, 0.  , 0.81, 0.03])
    """
    shifts, end = np.asarray(shifts), np.asarray(end, dtype=float)
    beat = np.asarray(orders) - shifts
    if steps is None:
        return _tone_integral(beat, end)
    whole, is_steady = np.floor(steps * end), beat % steps == 0
    turn, last = np.exp(2j * np.pi / steps * beat), np.exp(2j * np.pi / steps * beat * whole)
    summed = np.where(is_steady, whole, (1 - last) / np.where(is_steady, 1, 1 - turn))
    rest = last * _tone_integral(-shifts, end - whole / steps)
    return np.asarray(summed * _tone_integral(-shifts, 1 / steps) + rest)


def _tone_integral(frequency: np.ndarray, end: np.ndarray | float) -> ComplexArray:
    cycles = frequency * end
    return np.asarray(end * np.sinc(cycles) * np.exp(1j * np.pi * cycles))
