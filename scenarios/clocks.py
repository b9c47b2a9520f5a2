"""The user's oscillator that a scenario describes."""

from functools import partial

from algorithms.oscillator import Oscillator, Spectrum, free_running, tr38803
from scenarios.schema.scenario import Scenario
from scenarios.streams import stream
from scenarios.units import hertz


def frequency_error(scenario: Scenario) -> float:
    """Return the hertz by which the user's carrier is too high."""
    return hertz(scenario.user.frequency_error, scenario.channel.carrier)


def oscillator(scenario: Scenario, prefix: int) -> Oscillator:
    """Return the user's oscillator, for a ``prefix`` of so many samples."""
    ofdm, noise = scenario.ofdm, scenario.user.phase_noise
    spectrum: Spectrum | None = None
    if isinstance(noise, str):
        spectrum = partial(tr38803, carrier=scenario.channel.carrier)
    elif noise:
        spectrum = partial(free_running, linewidth=noise)
    return Oscillator(
        subcarriers=ofdm.subcarriers,
        spacing=ofdm.spacing,
        prefix=prefix,
        symbols=ofdm.symbols_per_frame,
        frequency_error=frequency_error(scenario),
        spectrum=spectrum,
        seed=stream(scenario.seed, "phase noise"),
    )
