"""Warnings about where the nodes of a physical channel stand, and how its surface is built."""

import math
from collections.abc import Iterator

import numpy as np

from algorithms.channels import PhysicalChannel, Surface
from algorithms.channels.aperture import Aperture
from algorithms.channels.geometry import Geometry
from emulator.assembly.plan import RunPlan
from scenarios.schema.scenario import Scenario
from scenarios.units import format_quantity

_GRAZING_DEGREES, _TURN_DEGREES = 80, 20
_LINE_OF_SIGHT = ("los", "D", "E", "cdl-d", "cdl-e")
_NOTABLE_DB = 0.1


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
        yield from _mirror_warnings(scenario, channel)
        yield from _size_warnings(scenario, channel)
        yield from _detour_warnings(plan)


def ends_behind(channel: PhysicalChannel) -> list[str]:
    """Return the ends that are behind the surface at some time."""
    return [end for end, seen in _angles(channel).items() if max(seen) >= 90]


def better_direction(channel: PhysicalChannel) -> str:
    """Return how to get both ends in front of the surface."""
    geometry = channel.geometry
    towards = np.array([geometry.bs, geometry.user_at(0)]) - channel.aperture.centre
    if np.prod(towards / np.linalg.norm(towards, axis=1)[:, None], axis=0).sum() < -0.94:
        return "The surface stands between the two, so move channel.positions.ris to one side."
    return "Turn ris.facing to between the two ends, or move the surface."


def _angles(channel: PhysicalChannel) -> dict[str, list[float]]:
    ends = {"base station": np.array([channel.geometry.bs]), "user": channel.geometry.places()}
    return {end: channel.aperture.angles(places).tolist() for end, places in ends.items()}


def _direction_warnings(channel: PhysicalChannel) -> Iterator[str]:
    fix = better_direction(channel)
    for end, seen in _angles(channel).items():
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


def _mirror_warnings(scenario: Scenario, channel: PhysicalChannel) -> Iterator[str]:
    """Equal phases need no resolution, so where they make the beam, coarse ones cost nothing."""
    ris, aperture, geometry = scenario.ris, channel.aperture, channel.geometry
    if ris.facing or not ris.phase_bits or scenario.channel.ris_profile not in _LINE_OF_SIGHT:
        return
    gains, usual = channel.gains(0), -20 * math.log10(np.sinc(0.5**ris.phase_bits))
    is_felt = usual > _NOTABLE_DB and ris.elements**2 * gains.cascade > gains.direct
    if not is_felt or _steering_gain_db(aperture, geometry) > 0.7 * usual:
        return
    ends = geometry.bs, geometry.user_at(0)
    for angle in np.radians([_TURN_DEGREES, -_TURN_DEGREES]):
        facing = (np.array([np.sin(angle), 0, np.cos(angle)]) @ aperture.axes).round(2) + 0
        surface = Surface(ris.columns, ris.pitch, tuple(facing))
        turned = Aperture(surface, ris.elements, geometry.wavelength, tuple(aperture.centre), ends)
        in_front = turned.angles(ends).max() < _GRAZING_DEGREES
        if in_front and _steering_gain_db(turned, geometry) > usual:
            yield (
                "With the default ris.facing the surface is a mirror between the two ends and "
                "needs no steering, which hides the cost of ris.phase_bits, up to "
                f"{usual:.1f} dB. Set ris.facing as the surface is mounted: {facing.tolist()} "
                f"turns it by {_TURN_DEGREES}°."
            )
            return


def _steering_gain_db(aperture: Aperture, geometry: Geometry) -> float:
    """Return the most that the best phases gain over equal ones on the line of sight."""
    lengths = aperture.distances(geometry.places()) + aperture.distances(geometry.bs)
    left = abs(np.exp(2j * np.pi * lengths / geometry.wavelength).mean(axis=-1)).min()
    return -20 * math.log10(max(left, 1e-9))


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
    needed = length.longest or 0
    if guard < needed:
        yield (
            f"The way by the surface is {length.detour:,.0f} m longer than the direct one, which "
            f"takes {format_quantity(length.detour_samples * sample, 's')}. The prefix of {guard} "
            "samples does not cover that, and the run leaves out the interference between symbols "
            f"that would follow, so its results are too good. Set ofdm.prefix to {needed}."
        )
