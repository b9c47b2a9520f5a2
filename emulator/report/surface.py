"""The surface: its phases over time, its picture at the end, and its place on the site."""

import base64
import io
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from algorithms.channels import PhysicalChannel, paper
from algorithms.channels.aperture import square_columns
from emulator.report.packing import Differences
from emulator.report.saved_run import SavedRun
from scenarios.propagation import named_channel
from scenarios.streams import stream

PHASE_COLOURS = ("#f2e9dc", "#7fb2d0", "#3f5fae", "#3a2a58", "#a23e5c", "#e09a6b", "#f2e9dc")
"""From 0° to 360°. They wrap around as phase does."""

_LEVELS = 240
_FAILED, _BLANK = _LEVELS, _LEVELS + 1
_MOST_ELEMENTS = 256
_MOST_PHASES = 300_000
_MOST_UPDATES = 10_000
_MOST_WAYPOINTS = 5000


@dataclass(frozen=True)
class PhaseMap:
    """The elements' phases over time, and at the end.

    Attributes:
        history: what the page draws the map from. ``levels``, (times × elements,), holds each θ
            in steps of 1.5°, ``x`` the seconds from which it is shown, and ``failed_at`` those
            from which each element has failed.
        stride: ``history`` has one element in this many.
        instants: if there is no room for every θ, those in force at this many evenly spaced
            instants are kept. Otherwise it is None.
        picture: the last θ as a PNG data URL, of ``rows`` by ``columns`` as on the surface.
    """

    history: dict[str, Any]
    stride: int
    instants: int | None
    picture: str
    columns: int
    rows: int
    any_failed: bool


def phase_map(run: SavedRun) -> PhaseMap | None:
    """Return the phases to draw, or None if no θ was ever in force.

    Args:
        run: the saved run.
    """
    if run.scenario.scheme == "none" or not len(phases := run.phases):
        return None
    last = _levels(phases["degrees"][-1])
    stride = math.ceil(len(last) / _MOST_ELEMENTS)
    failed_at = np.full(len(last), np.inf)
    for event in run.events:
        np.minimum.at(failed_at, np.array(event.elements or (), dtype=int), event.at)

    room = min(_MOST_PHASES // len(last[::stride]), _MOST_UPDATES)
    instants = room if len(phases) > room else None
    if instants:
        times = (np.arange(instants) + 0.5) / instants * run.end
        in_force = np.searchsorted(phases["time_s"], times, side="right") - 1
        phases = phases[np.unique(in_force.clip(0))]
    history = {
        "x": Differences(phases["time_s"]),
        "sequence": Differences(phases["sequence"], 1),
        "levels": np.concatenate([_levels(text)[::stride] for text in phases["degrees"]]),
        "failed_at": failed_at[::stride],
        "stride": stride,
        "wheel": _wheel().ravel(),
    }

    failed = np.isfinite(failed_at)
    last[failed] = _FAILED
    if run.scenario.channel.model == "physical" and run.summary["format"] > 1:
        strips = np.array_split(last, run.scenario.ris.columns or square_columns(len(last)))
    else:
        height = math.ceil(len(last) / paper.COLUMNS)
        strips = np.split(last, range(height, len(last), height))
    surface = np.full((len(strips[0]), len(strips)), _BLANK, np.uint8)
    for column, strip in enumerate(strips):
        surface[: len(strip), column] = strip
    rows, columns = surface.shape
    return PhaseMap(history, stride, instants, _png(surface[::-1]), columns, rows, failed.any())


def site_plan(run: SavedRun) -> dict[str, Any] | None:
    """Return where the nodes of a physical channel stand, as (x, y, z) in metres.

    ``walked`` is the user's way during the run, ``ahead`` the rest of its waypoints, and
    ``facing`` the surface's unit normal. Other channels have no plan, and nor has format 1, whose
    surface had no direction.

    Args:
        run: the saved run.
    """
    scenario = run.scenario
    if scenario.channel.model != "physical" or run.summary["format"] == 1:
        return None
    channel = named_channel(scenario, stream(scenario.seed, "channel"))
    assert isinstance(channel, PhysicalChannel)
    geometry, aperture = channel.geometry, channel.aperture
    stride = math.ceil(len(geometry.waypoints) / _MOST_WAYPOINTS) or 1
    waypoints = [*geometry.waypoints[:-1:stride], *geometry.waypoints[-1:]]
    start, stop = geometry.user_at(0), geometry.user_at(run.duration)
    plan = {
        "bs": geometry.bs,
        "walked": [start, *(place for at, place in waypoints if 0 < at < run.duration), stop],
        "ahead": [stop, *(place for at, place in waypoints if at > run.duration)],
        "distance": geometry.travelled(run.duration) - geometry.travelled(0),
        "stride": stride,
        "ris": None,
    }
    if scenario.scheme != "none":
        ends = np.array([geometry.bs, start, stop])
        plan["ris"] = {
            "centre": aperture.centre.tolist(),
            "across": aperture.axes[0].tolist(),
            "facing": aperture.axes[2].tolist(),
            "size": (aperture.width, aperture.height),
            "angles": aperture.angles(ends).tolist(),
            "distances": np.linalg.norm(ends - aperture.centre, axis=1).tolist(),
        }
    return plan


def _levels(degrees: str) -> NDArray[np.uint8]:
    shares = np.array(degrees.split(), dtype=float) / 360
    return np.array(np.rint(shares * _LEVELS) % _LEVELS, dtype=np.uint8)


def _wheel() -> NDArray[np.uint8]:
    """Return the red, green and blue of each level, (levels, 3)."""
    anchors = np.array([list(bytes.fromhex(colour[1:])) for colour in PHASE_COLOURS])
    places = np.linspace(0, _LEVELS, len(PHASE_COLOURS))
    wheel = np.column_stack([np.interp(range(_LEVELS), places, part) for part in anchors.T])
    return np.array(np.rint(wheel), dtype=np.uint8)


def _png(levels: NDArray[np.uint8]) -> str:
    image = Image.fromarray(levels)
    image.putpalette(_wheel().tobytes() + bytes(6))
    file = io.BytesIO()
    image.save(file, "png", transparency=_BLANK)
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
