"""Tells stored numbers that can hardly be a link's complex amplitude gains."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.channel_files.axes import StoredAxes
from scenarios.channel_files.options import PARTS_AXIS
from scenarios.errors import InputError

# Fading that is normalised to 0 dB stays below these.
_LARGEST_AMPLITUDE = 10
_LARGEST_GAIN_DB = 10

_FROM_DECIBELS = "10 ** (dB / 20) * exp(1j * phase)"


def real_value_warnings(layout: StoredAxes, values: NDArray[Any]) -> Iterator[str]:
    """Refuse decibels, and warn of other gains that are stored without a phase.

    A positive constant, such as a link of ones, is taken as meant.
    """
    if np.iscomplexobj(values) or not values.any():
        return
    least, most = values.min(), values.max()
    if most <= 0 and least < -_LARGEST_AMPLITUDE:
        raise InputError(
            f"{layout.gains} holds real numbers from {least:g} to {most:g}, which look like "
            f"decibels. Save complex amplitude gains, {_FROM_DECIBELS}"
        )
    if PARTS_AXIS in layout.options.index:
        yield (
            f"{layout.gains} is read at one position of {PARTS_AXIS}, so its gains are real. "
            f"Remove {PARTS_AXIS} from channel.{layout.link}.index to read both parts."
        )
    elif not least == most > 0:
        yield (
            f"{layout.gains} holds real numbers, so every phase is 0 or 180 degrees. If an axis "
            f"holds real and imaginary parts, name it {PARTS_AXIS} in channel.{layout.link}.axes. "
            "Otherwise save the gains as complex amplitudes, not as powers or decibels."
        )


def level_warnings(link: str, power: float) -> Iterator[str]:
    """Warn of a link whose mean power gain is zero, or more than a passive link can have."""
    if not power:
        meant = ", or write direct: none if it is meant to be blocked" * (link == "direct")
        yield (
            f"The link {link} is all zero in its file, so it carries nothing at any power. Check "
            f"channel.{link}.variable and index, and that a path reaches this place{meant}."
        )
    elif (level := 10 * math.log10(power)) > _LARGEST_GAIN_DB:
        yield (
            f"The link {link} has a mean gain of {level:+.1f} dB, but a passive link cannot "
            f"amplify. If its file holds decibels, save {_FROM_DECIBELS}. If it leaves out the "
            f"path loss, give that as channel.{link}.gain."
        )
