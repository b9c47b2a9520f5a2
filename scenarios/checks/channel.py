"""Whether the channel's keys go together, and with the waveform."""

from collections.abc import Iterator

from scenarios.channel_files import ChannelFileOptions
from scenarios.checks.common import changed, unknown_name
from scenarios.document import Problem
from scenarios.errors import InputError
from scenarios.inputs import channel_set
from scenarios.propagation import delays, geometry, prefix
from scenarios.schema.scenario import Scenario
from scenarios.units import format_quantity

SIZE_KEYS = (("ofdm", "subcarriers"), ("bs", "antennas"), ("ris", "elements"))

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
    try:
        geometry(scenario)
    except ValueError as error:
        yield Problem(("channel", "waypoints" if channel.waypoints else "positions"), str(error))
    if channel.model == "file" and (faults := list(_file_problems(scenario))):
        yield from faults
    else:
        yield from _timing_problems(scenario)


def _foreign_keys(scenario: Scenario) -> Iterator[Problem]:
    model = scenario.channel.model
    every = dict.fromkeys(key for keys in _MODEL_KEYS.values() for key in keys)
    for key in changed(scenario.channel, every):
        if key == "waveform" and model != "paper":
            cause = "the sampled waveform needs taps a whole sample apart"
        elif key not in _MODEL_KEYS.get(model, every):
            cause = f"the {model} model has no use for it"
        else:
            continue
        owners = " or ".join(name for name, keys in _MODEL_KEYS.items() if key in keys)
        yield Problem(("channel", key), f"{cause}. Remove it, or set channel.model to {owners}")


def _file_problems(scenario: Scenario) -> Iterator[Problem]:
    if scenario.channel.file is None:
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


def _timing_problems(scenario: Scenario) -> Iterator[Problem]:
    ofdm, length, guard = scenario.ofdm, delays(scenario), prefix(scenario)
    if length.longest is not None and guard < length.longest:
        yield Problem(
            ("ofdm", "prefix"),
            f"{guard} samples are shorter than the channel that channel.model gives, which spans "
            f"{length.longest}. Set at least that, or leave the key out",
        )
        return
    sample = 1 / (ofdm.subcarriers * ofdm.spacing)
    waveform = scenario.channel.waveform
    most = (ofdm.subcarriers if waveform else guard - length.ris_bs) * sample
    if scenario.ris.timing_offset > most * (1 + 1e-9):
        fix = "" if waveform else ", lengthen ofdm.prefix, or set channel.waveform"
        yield Problem(
            ("ris", "timing_offset"),
            f"beyond {format_quantity(most, 's')} the surface's changes run into the next symbol. "
            f"Lower it{fix}",
        )
