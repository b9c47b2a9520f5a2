"""The radio channel's keys."""

from typing import Annotated

from pydantic import Field

from algorithms.channels.physical import Profile
from scenarios.channel_files import ChannelFileOptions
from scenarios.schema.radio import Interval
from scenarios.section import Section
from scenarios.units import Decibels, Duration, Frequency, Length, Number, Speed, Text

Coordinate = Annotated[Length, Field(ge=-1e8, le=1e8)]
Position = tuple[Coordinate, Coordinate, Coordinate]


class Positions(Section):
    """Where the nodes are, as [x, y, z]. The defaults are the paper's."""

    bs: Position = (0.0, 0.0, 50.0)
    """The base station."""

    ris: Position | None = None
    """The surface. By default it is drawn once per run, between [0, 30, 50] and [50, 30, 50]."""

    user: Position = (50.0, 0.0, 0.0)
    """The user, unless it has waypoints."""


class Waypoint(Section):
    """A point on the user's way. It moves between them in straight lines."""

    at: Duration
    """When it is there."""

    position: Position
    """Where, as [x, y, z]."""


class ChannelSettings(ChannelFileOptions):
    """The three radio links."""

    model: Text = "paper"
    """`paper`, `physical`, `file`, an installed one, or `own` for one given from Python."""

    coherence_time: Interval = 0.1
    """How long a fading block or a file's snapshot lasts, and by default how often CSI is taken."""

    doppler: Frequency | None = Field(None, le=1e6)
    """Fade continuously at this largest Doppler shift, not in blocks. 0 holds the channel still."""

    speed: Speed | None = Field(None, le=1e5)
    """Fade continuously as at this speed, with the user in one place."""

    waypoints: tuple[Waypoint, ...] = ()
    """Move the user. Fading and path loss follow its motion."""

    positions: Positions = Positions()
    """Where the nodes are."""

    carrier: Frequency = Field(915e6, ge=1e6, le=1e13)
    """The carrier frequency."""

    waveform: bool = False
    """For `paper`: compute each frame sample by sample in the time domain."""

    profile: Profile = "A"
    """For `physical`: the direct link's scatter. It is a TDL or CDL profile of 3GPP TR 38.901,
    or `los` for a line of sight alone."""

    ris_profile: Profile = "D"
    """For `physical`: the profile of the two links of the RIS."""

    delay_spread: Duration = Field(100e-9, le=1)
    """For `physical`: the RMS delay spread of each profile. Under a CDL `ris_profile` the elements
    weigh the rays, so the surface's links have other spreads, which `check` shows."""

    direct_exponent: Number = Field(3.5, ge=0, le=10)
    """For `physical`: the direct link's path-loss exponent."""

    direct_loss: Decibels = Field(0.0, ge=0, le=300)
    """For `physical`: what obstacles take from the direct link besides."""

    file: Text | None = None
    """For `file`: an .npz or .mat file, relative to the scenario file."""
