"""The user's oscillator that a scenario describes."""

from functools import partial

import numpy as np

from algorithms.oscillator import Oscillator, Spectrum, free_running, tr38803
from scenarios.schema.scenario import Scenario
from scenarios.streams import stream
from scenarios.units import hertz


def frequency_error(scenario: Scenario) -> float:
    """Return the hertz by which the user's carrier is too high."""
    return hertz(scenario.user.frequency_error, scenario.channel.carrier)


def phase_step(scenario: Scenario) -> float:
    """Return the variance, in rad², by which the phase noise turns the carrier in 1 / spacing."""
    if (spectrum := _spectrum(scenario)) is None:
        return 0.0
    ofdm = scenario.ofdm
    offsets = np.geomspace(1e-6, ofdm.subcarriers / 2, 2000) * ofdm.spacing
    density = 8 * spectrum(offsets) * np.sin(np.pi * offsets / ofdm.spacing) ** 2
    return float(np.trapezoid(density, offsets))


def oscillator(scenario: Scenario, prefix: int) -> Oscillator:
    """Return the user's oscillator, for a ``prefix`` of so many samples."""
    ofdm = scenario.ofdm
    return Oscillator(
        subcarriers=ofdm.subcarriers,
        spacing=ofdm.spacing,
        prefix=prefix,
        symbols=ofdm.symbols_per_frame,
        frequency_error=frequency_error(scenario),
        spectrum=_spectrum(scenario),
        seed=stream(scenario.seed, "phase noise"),
    )


def _spectrum(scenario: Scenario) -> Spectrum | None:
    noise = scenario.user.phase_noise
    if isinstance(noise, str):
        return partial(tr38803, carrier=scenario.channel.carrier)
    return partial(free_running, linewidth=noise) if noise else None
