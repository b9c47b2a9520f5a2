"""Warnings about where the nodes of a physical channel stand, and how its surface is built."""

import math
from collections.abc import Iterator

import numpy as np

from algorithms.channels import PhysicalChannel
from emulator.assembly.plan import RunPlan
from scenarios.schema.scenario import Scenario
from scenarios.units import format_quantity

_GRAZING_DEGREES = 80


def site_warnings(plan: RunPlan, channel: PhysicalChannel) -> Iterator[str]:
    """Yield what is physically doubtful in a run whose channel is ``channel``."""
    scenario = plan.scenario
    if scenario.channel.direct_exponent < 2:
        yield (
            f"A channel.direct_exponent of {scenario.channel.direct_exponent:g} would beat free "
            "space, so the direct link has the exponent 2."
        )
    if scenario.scheme != "none":
        yield from _direction_warnings(channel)
        yield from _size_warnings(scenario, channel)
        yield from _detour_warnings(plan)


def _direction_warnings(channel: PhysicalChannel) -> Iterator[str]:
    aperture, geometry = channel.aperture, channel.geometry
    ends = {"base station": np.array([geometry.bs]), "user": geometry.places()}
    angles = {end: aperture.angles(places).tolist() for end, places in ends.items()}
    towards = np.array([geometry.bs, geometry.user_at(0)]) - aperture.centre
    opposite = np.prod(towards / np.linalg.norm(towards, axis=1)[:, None], axis=0).sum() < -0.94
    fix = (
        "The surface stands between the two, so move channel.positions.ris to one side."
        if opposite
        else "Turn ris.facing to between the two ends, or move the surface."
    )
    for end, seen in angles.items():
        if min(seen) >= 90:
            yield (
                f"The {end} is not in front of the surface ({min(seen):.0f}° from its normal), so "
                f"nothing is reflected. {fix}"
            )
        elif max(seen) >= 90:
            yield (
                f"The {end} is behind the surface on a part of its way, where nothing is "
                f"reflected. {fix}"
            )
        elif min(seen) > _GRAZING_DEGREES:
            yield (
                f"The {end} sees the surface almost edge-on ({min(seen):.0f}° from its normal), so "
                f"little is reflected. {fix}"
            )


def _size_warnings(scenario: Scenario, channel: PhysicalChannel) -> Iterator[str]:
    aperture, geometry = channel.aperture, channel.geometry
    if aperture.pitch.max() > geometry.wavelength:
        yield (
            f"Elements of {aperture.pitch.max():.3g} m are larger than the wavelength, "
            f"{geometry.wavelength:.3g} m. Real ones would lose far more at a slant than the model "
            "does. Lower ris.pitch, and raise ris.elements to keep the size."
        )
    places = np.vstack([geometry.bs, geometry.places()])
    nearest = np.linalg.norm(places - aperture.centre, axis=1).min()
    if nearest < aperture.diagonal:
        where = f"An end is {nearest:.3g} m from a surface {aperture.diagonal:.3g} m across."
        if scenario.channel.ris_profile.startswith("cdl"):
            yield (
                f"{where} CDL's rays are plane waves, which that close they are not. "
                "Set channel.ris_profile to los or to a TDL profile."
            )
        if scenario.ris.element_pattern == "isotropic":
            yield (
                f"{where} That close, isotropic elements catch more than falls on them. "
                "Set ris.element_pattern to cosine."
            )


def _detour_warnings(plan: RunPlan) -> Iterator[str]:
    """The checks refuse a prefix that is too short even without the detour."""
    scenario, length, guard = plan.scenario, plan.propagation.delays, plan.link.prefix
    sample = 1 / (scenario.ofdm.subcarriers * scenario.ofdm.spacing)
    late = math.ceil(round(scenario.ris.timing_offset / sample, 6))
    needed = max(length.longest or 0, length.ris_bs + late)
    if guard < needed:
        yield (
            f"The way by the surface is {length.detour:,.0f} m longer than the direct one, which "
            f"takes {format_quantity(length.detour_samples * sample, 's')}. The prefix of {guard} "
            "samples does not cover that, and the run leaves out the interference between symbols "
            f"that would follow, so its results are too good. Set ofdm.prefix to {needed}."
        )
