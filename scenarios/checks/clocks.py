"""Whether the base station can follow the clocks' errors."""

from collections.abc import Iterator

from scenarios.clocks import frequency_error
from scenarios.document import Problem
from scenarios.schema.scenario import Scenario
from scenarios.units import format_quantity

LARGEST_OFFSET = 0.2
"""The error of the user's frequency that the receiver can find, as a share of the spacing."""


def clock_problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield the errors that nothing in the scenario could correct."""
    user, ofdm = scenario.user, scenario.ofdm
    drifts = scenario.ris.clock_error and scenario.scheme != "none"
    errors = {
        ("user", "frequency_error"): frequency_error(scenario),
        ("user", "phase_noise"): user.phase_noise,
        ("ris", "clock_error"): drifts,
    }
    for path, error in errors.items():
        if error and scenario.bs.csi != "tracked":
            yield Problem(
                path,
                "it turns the signal's phases all the time, so CSI that is held would be wrong at "
                "once. Set bs.csi to tracked",
            )
    if drifts and scenario.scheme != "frm":
        yield Problem(
            ("ris", "clock_error"),
            f"the base station reads the surface's timing from the hop, and the scheme "
            f"{scenario.scheme} has none. Remove it, or set scheme to frm",
        )
    if drifts and scenario.fast_forward:
        yield Problem(
            ("ris", "clock_error"),
            "the base station needs the user's frames to keep the surface's clock, so in a stretch "
            "that fast_forward skips it would drift as it never does in the full run. Remove one",
        )
    for key in ("frequency_error", "phase_noise") if scenario.channel.model == "file" else ():
        if isinstance(value := getattr(user, key), str):
            yield Problem(
                ("user", key),
                f"{value} depends on the carrier, and under this channel.model there is none. "
                f"Give {'a linewidth' if key == 'phase_noise' else 'it'} in Hz",
            )
            return
    if (offset := abs(frequency_error(scenario))) > LARGEST_OFFSET * ofdm.spacing * (1 + 1e-9):
        yield Problem(
            ("user", "frequency_error"),
            f"{format_quantity(offset, 'Hz')} is more than the "
            f"{format_quantity(LARGEST_OFFSET * ofdm.spacing, 'Hz')} that the receiver can find, a "
            "fifth of the subcarriers' distance. Bring it nearer to 0, or raise ofdm.spacing",
        )
