"""Whether the channel's keys go together, and with the waveform."""

from collections.abc import Iterator

from scenarios.channel_files import ChannelFileOptions
from scenarios.checks.common import changed, unknown_name
from scenarios.document import Problem
from scenarios.errors import InputError
from scenarios.inputs import channel_set
from scenarios.plugins import OWN_CHANNEL
from scenarios.propagation import Delays, Propagation, geometry, propagation
from scenarios.schema.scenario import Scenario
from scenarios.units import format_quantity

SIZE_KEYS = (("ofdm", "subcarriers"), ("bs", "antennas"), ("ris", "elements"))

_SHAPE = ("columns", "pitch", "facing", "element_pattern")
_MOTION = ("doppler", "speed", "waypoints")
_PLACED = (*_MOTION, "positions", "carrier")
_MODEL_KEYS = {
    "paper": (*_PLACED, "waveform"),
    "physical": (
        *_PLACED,
        "profile",
        "ris_profile",
        "delay_spread",
        "direct_exponent",
        "direct_loss",
    ),
    "file": ("file", *ChannelFileOptions.model_fields),
}


def channel_problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield what is wrong with the channel."""
    channel = scenario.channel
    yield from unknown_name(("channel", "model"), "channels", channel.model)
    yield from _foreign_keys(scenario)
    moving = changed(channel, _MOTION)
    if len(moving) > 1:
        yield Problem(
            ("channel", moving[1]),
            f"it and channel.{moving[0]} both say how fast the channel fades. Keep one",
        )
    faults = list(_shape_problems(scenario))
    try:
        geometry(scenario)
        if channel.model == "file":
            faults += _file_problems(scenario)
        if not faults:  # The surface's drawn place may yet be too close to another node.
            faults += _timing_problems(scenario, propagation(scenario))
    except ValueError as error:
        key = "waypoints" if channel.waypoints else "positions"
        faults.append(Problem(("channel", key), str(error)))
    yield from faults


def _shape_problems(scenario: Scenario) -> Iterator[Problem]:
    ris, model = scenario.ris, scenario.channel.model
    for key in changed(ris, _SHAPE) if model in ("paper", "file") else ():
        yield Problem(
            ("ris", key),
            f"the {model} model has no use for it. Remove it, or set channel.model to physical",
        )
    if (ris.columns or 0) > ris.elements:
        yield Problem(
            ("ris", "columns"),
            f"{ris.columns} columns are more than the {ris.elements} of ris.elements. Lower it",
        )
    if ris.facing is not None and not any(ris.facing):
        yield Problem(("ris", "facing"), "it points nowhere. Give a direction, such as [0, 1, 0]")


def _foreign_keys(scenario: Scenario) -> Iterator[Problem]:
    model = scenario.channel.model
    every = dict.fromkeys(key for keys in _MODEL_KEYS.values() for key in keys)
    for key in changed(scenario.channel, every):
        if key == "waveform" and model not in ("paper", OWN_CHANNEL):
            cause = "the sampled waveform needs taps a whole sample apart"
        elif key not in _MODEL_KEYS.get(model, every):
            cause = f"the {model} model has no use for it"
        else:
            continue
        owners = " or ".join(name for name, keys in _MODEL_KEYS.items() if key in keys)
        yield Problem(("channel", key), f"{cause}. Remove it, or set channel.model to {owners}")


def _file_problems(scenario: Scenario) -> Iterator[Problem]:
    links = scenario.channel.stored_links().values()
    if scenario.channel.file is None and all(link.file is None for link in links):
        yield Problem(("channel", "model"), "there is no file to read. Add channel.file")
        return
    try:
        sizes = channel_set(scenario).ris_bs.shape[1:]
    except InputError as error:
        yield Problem(("channel", "file"), str(error))
        return
    for (section, key), size in zip(SIZE_KEYS, sizes, strict=True):
        if (given := getattr(getattr(scenario, section), key)) != size:
            yield Problem(
                (section, key),
                f"{given} clashes with the {size} {key} in channel.file. Leave the key out",
            )


def _timing_problems(scenario: Scenario, spread: Propagation) -> Iterator[Problem]:
    ofdm, length, guard = scenario.ofdm, spread.delays, spread.prefix
    if scenario.channel.model == "physical" and (length.longest or 0) > ofdm.subcarriers:
        yield _longer_than_a_symbol(scenario, length)
        return
    # A prefix that misses only the detour is physically possible, and gets a warning.
    scatter = length.scatter[0] if length.scatter else length.longest or 0
    if guard < scatter:
        yield Problem(
            ("ofdm", "prefix"),
            f"{guard} samples are shorter than the channel that channel.model gives, which spans "
            f"{length.longest}. Set at least that, or leave the key out",
        )


def _longer_than_a_symbol(scenario: Scenario, length: Delays) -> Problem:
    """Blame the scatter or the detour, whichever takes more of the channel's length."""
    ofdm, channel = scenario.ofdm, scenario.channel
    symbol = f"a symbol of {ofdm.subcarriers:,} samples ({format_quantity(1 / ofdm.spacing, 's')})"
    if 2 * length.detour_samples > (length.longest or 0):
        return Problem(
            ("channel", "positions"),
            f"the detour by the surface is {length.detour:,.0f} m, or {length.detour_samples:,.0f} "
            f"samples, so the channel is longer than {symbol}. Move the surface nearer to the "
            "user or the base station, or lower ofdm.spacing",
        )
    return Problem(
        ("channel", "delay_spread"),
        f"at {format_quantity(channel.delay_spread, 's')} the channel spans {length.longest:,} "
        f"samples, which is longer than {symbol}. Real spreads are 10 ns to 1 us. Lower it, or "
        "ofdm.spacing",
    )
