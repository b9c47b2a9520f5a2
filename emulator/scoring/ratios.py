"""Ratios that may be undefined."""

import math


def ratio(part: float, whole: float) -> float | None:
    """Return ``part / whole``, or None if there is no whole."""
    return part / whole if whole else None


def decibels(part: float, whole: float) -> float | None:
    """Return the ratio of two powers in dB, or None if either is 0."""
    return 10 * math.log10(part / whole) if part and whole else None
