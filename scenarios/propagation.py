"""The channel that a scenario describes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from algorithms.channels import Channel, Geometry, PaperChannel, PhysicalChannel, SequenceChannel
from algorithms.channels.multipath import Doppler, MultipathChannel
from scenarios.inputs import channel_set
from scenarios.plugins import load_plugin
from scenarios.schema.scenario import Scenario
from scenarios.units import nanoseconds

_USUAL_PREFIX = 0.07


@dataclass(frozen=True)
class Delays:
    """The channel's length in samples of T/K, where it is known.

    Attributes:
        longest: over the direct link or through the RIS.
        ris_bs: from the RIS to the base station.
        sample_spaced: whether every path's delay is a whole number of samples.
    """

    longest: int | None = None
    ris_bs: int = 0
    sample_spaced: bool = False


def named_channel(scenario: Scenario, seed: np.random.SeedSequence) -> Channel:
    """Return the channel that ``channel.model`` names."""
    model = scenario.channel.model
    if model in ("paper", "physical"):
        return _multipath(scenario, seed)
    if model != "file":
        installed: Channel = load_plugin("channels", model)(scenario, seed)
        return installed
    links, coherence = channel_set(scenario), nanoseconds(scenario.channel.coherence_time)
    return SequenceChannel(
        links.direct, links.user_ris, links.ris_bs, coherence_ns=coherence, starts=links.starts
    )


def delays(scenario: Scenario) -> Delays:
    """Return the length of the scenario's channel."""
    if scenario.channel.model == "file":
        return Delays(channel_set(scenario).delay_samples)
    if scenario.channel.model not in ("paper", "physical"):
        return Delays()
    model = _multipath(scenario, np.random.SeedSequence(0), antennas=1, elements=1, geometry=None)
    return Delays(model.delay_samples, model.ris_bs_delay_samples, model.sample_spaced)


def prefix(scenario: Scenario) -> int:
    """Return the cyclic prefix in samples."""
    if scenario.ofdm.prefix is not None:
        return scenario.ofdm.prefix
    usual = math.ceil(round(_USUAL_PREFIX * scenario.ofdm.subcarriers, 9))
    return max(usual, delays(scenario).longest or 0)


def geometry(scenario: Scenario) -> Geometry:
    """Return the nodes' positions. Raise ValueError if two of them come too close."""
    channel, places = scenario.channel, scenario.channel.positions
    waypoints = [(point.at, point.position) for point in channel.waypoints]
    return Geometry(channel.carrier, places.bs, places.ris, places.user, waypoints)


def doppler(scenario: Scenario) -> Doppler:
    """Return the largest Doppler shift, ``"motion"``, or None for block fading."""
    channel = scenario.channel
    if channel.waypoints:
        return "motion"
    if channel.speed is not None:
        return channel.speed / Geometry(channel.carrier).wavelength
    return channel.doppler


def _multipath(scenario: Scenario, seed: np.random.SeedSequence, **other: Any) -> MultipathChannel:
    channel = scenario.channel
    common: dict[str, Any] = {
        "subcarriers": scenario.ofdm.subcarriers,
        "antennas": scenario.bs.antennas,
        "elements": scenario.ris.elements,
        "seed": seed,
        "coherence_ns": nanoseconds(channel.coherence_time),
        "doppler": doppler(scenario),
        **other,
    }
    if "geometry" not in common:
        common["geometry"] = geometry(scenario)
    if channel.model == "paper":
        return PaperChannel(**common)
    return PhysicalChannel(
        **common,
        spacing=scenario.ofdm.spacing,
        profile=channel.profile,
        ris_profile=channel.ris_profile,
        delay_spread=channel.delay_spread,
        direct_exponent=channel.direct_exponent,
        direct_loss_db=channel.direct_loss,
    )
