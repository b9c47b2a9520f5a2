"""The channel that a scenario describes."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from algorithms.channels import (
    Channel,
    Geometry,
    PaperChannel,
    PhysicalChannel,
    SequenceChannel,
    Surface,
)
from algorithms.channels.geometry import SPEED_OF_LIGHT
from algorithms.channels.multipath import Doppler
from scenarios.errors import InputError
from scenarios.inputs import channel_set
from scenarios.parameters import with_parameters
from scenarios.plugins import OWN_CHANNEL, load_plugin
from scenarios.schema.scenario import Scenario
from scenarios.streams import stream
from scenarios.units import nanoseconds

_USUAL_PREFIX = 0.07


@dataclass(frozen=True)
class Delays:
    """The channel's length in samples of T/K, where it is known.

    Attributes:
        longest: over the direct link or through the RIS.
        ris_bs: from the RIS to the base station.
        sample_spaced: whether every path's delay is a whole number of samples.
        scatter: ``longest`` and ``ris_bs`` without the detour, where there is one.
        detour: by the surface, in metres, and ``detour_samples`` the same in samples.
    """

    longest: int | None = None
    ris_bs: int = 0
    sample_spaced: bool = False
    scatter: tuple[int, int] | None = None
    detour: float = 0.0
    detour_samples: float = 0.0


@dataclass(frozen=True)
class Propagation:
    """How a scenario's channel spreads in delay and in frequency.

    Attributes:
        delays: the channel's length.
        prefix: the cyclic prefix in samples.
        is_continuous: whether the fading follows a Doppler, and so is not held for a while.
        is_redrawn: whether a built-in model draws the fading anew in each coherence time.
        doppler: the largest Doppler shift in hertz, on the fastest leg of a walk.
    """

    delays: Delays
    prefix: int
    is_continuous: bool
    is_redrawn: bool
    doppler: float


def propagation(scenario: Scenario, delays: Delays | None = None) -> Propagation:
    """Work out the delays, the prefix and the Doppler. Raise ValueError if two nodes meet.

    ``delays`` are those of a channel that is given from Python.
    """
    length, ofdm = delays or _delays(scenario), scenario.ofdm
    usual = max(math.ceil(round(_USUAL_PREFIX * ofdm.subcarriers, 9)), length.longest or 0)
    return Propagation(
        delays=length,
        prefix=usual if ofdm.prefix is None else ofdm.prefix,
        is_continuous=_doppler(scenario) is not None,
        is_redrawn=fades_in_blocks(scenario),
        doppler=largest_doppler(scenario),
    )


def named_channel(scenario: Scenario, seed: np.random.SeedSequence) -> Channel:
    """Return the channel that ``channel.model`` names."""
    model = scenario.channel.model
    if model == "paper":
        return PaperChannel(**_multipath(scenario, seed))
    if model == "physical":
        return _physical(scenario, seed)
    if model == OWN_CHANNEL:
        raise InputError(
            f"channel.model: {model} stands for a channel that is given from Python. Run the "
            "scenario with parts=Parts(channel=...), or name another model"
        )
    if model != "file":
        factory = with_parameters(load_plugin("channels", model), scenario.parameters)
        installed: Channel = factory(scenario, seed)
        return installed
    links, coherence = channel_set(scenario), nanoseconds(scenario.channel.coherence_time)
    return SequenceChannel(
        links.direct, links.user_ris, links.ris_bs, coherence_ns=coherence, starts=links.starts
    )


def _delays(scenario: Scenario) -> Delays:
    """Return the length of the scenario's channel."""
    if scenario.channel.model == "file":
        return Delays(channel_set(scenario).delay_samples)
    if scenario.channel.model == "paper":
        return Delays(PaperChannel.delay_samples, PaperChannel.ris_bs_delay_samples, True)
    if scenario.channel.model != "physical":
        return Delays()
    model = _physical(scenario, stream(scenario.seed, "channel"))
    if scenario.scheme == "none":
        return Delays(*model.scatter_samples)
    rate = scenario.ofdm.subcarriers * scenario.ofdm.spacing
    longest = model.delay_samples, model.ris_bs_delay_samples
    detour = model.detour, model.detour * rate / SPEED_OF_LIGHT
    return Delays(*longest, False, model.scatter_samples, *detour)


def geometry(scenario: Scenario) -> Geometry:
    """Return the nodes' positions. Raise ValueError if two of them come too close."""
    channel, places = scenario.channel, scenario.channel.positions
    waypoints = [(point.at, point.position) for point in channel.waypoints]
    return Geometry(channel.carrier, places.bs, places.ris, places.user, waypoints)


def _doppler(scenario: Scenario) -> Doppler:
    """Return the largest Doppler shift, ``"motion"``, or None for block fading."""
    channel = scenario.channel
    if channel.waypoints:
        return "motion"
    if channel.speed is not None:
        return channel.speed / Geometry(channel.carrier).wavelength
    return channel.doppler


def largest_doppler(scenario: Scenario) -> float:
    """Return the largest Doppler shift in hertz, on the fastest leg of a walk. 0 for blocks."""
    channel, shift = scenario.channel, _doppler(scenario)
    if shift != "motion":
        return shift or 0.0
    end = scenario.duration or math.inf
    legs = [(a, b) for a, b in pairwise(channel.waypoints) if a.at < min(b.at, end)]
    speeds = [math.dist(a.position, b.position) / (b.at - a.at) for a, b in legs]
    return max(speeds, default=0.0) * channel.carrier / SPEED_OF_LIGHT


def _multipath(scenario: Scenario, seed: np.random.SeedSequence) -> dict[str, Any]:
    """Return the arguments that the paper's channel and the physical one share."""
    return {
        "subcarriers": scenario.ofdm.subcarriers,
        "antennas": scenario.bs.antennas,
        "elements": scenario.ris.elements,
        "seed": seed,
        "coherence_ns": nanoseconds(scenario.channel.coherence_time),
        "doppler": _doppler(scenario),
        "geometry": geometry(scenario),
    }


def _physical(scenario: Scenario, seed: np.random.SeedSequence) -> PhysicalChannel:
    channel, ris = scenario.channel, scenario.ris
    return PhysicalChannel(
        **_multipath(scenario, seed),
        spacing=scenario.ofdm.spacing,
        profile=channel.profile,
        ris_profile=channel.ris_profile,
        delay_spread=channel.delay_spread,
        direct_exponent=channel.direct_exponent,
        direct_loss_db=channel.direct_loss,
        surface=Surface(ris.columns, ris.pitch, ris.facing, ris.element_pattern, ris.aim),
    )


def fades_in_blocks(scenario: Scenario) -> bool:
    """Tell whether a built-in model draws the fading anew in each coherence time."""
    return _doppler(scenario) is None and scenario.channel.model in ("paper", "physical")
