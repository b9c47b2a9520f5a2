"""The keys of the surface and its sensors."""

from typing import Annotated, Literal

from pydantic import Field

from algorithms.channels.aperture import ElementPattern
from scenarios.logs import LogOptions
from scenarios.schema.channel import Position
from scenarios.schema.radio import Code, Interval
from scenarios.section import Section
from scenarios.units import (
    Decibels,
    Duration,
    Integer,
    Length,
    Number,
    Offset,
    PartsPerMillion,
    Text,
)

SYNTHETIC_INTERVAL = 0.1

Pitch = Annotated[Length, Field(ge=1e-6, le=1e3)]


class Sensor(LogOptions):
    """One sensor: a replayed log if it has a `file`, or else a model.

    Its attributes are the keys of an item of ``ris.sensors``, with times in seconds.

    >>> Sensor(name="humidity", interval="10 min").interval
    600.0
    """

    name: Text = Field("temperature", min_length=1, max_length=200)
    """Its name in the results."""

    file: Text | None = None
    """A log to replay, relative to the scenario file. Its first row is at time 0."""

    model: Text | None = None
    """Synthetic `temperature`, `humidity` or `pressure`, or an installed one. By default the one
    that `name` names, or else temperature."""

    interval: Interval | None = None
    """The time between samples, before `speedup`. By default the log's own, or else 100 ms."""

    speedup: Number = Field(1.0, ge=1e-6, le=1e12)
    """Seconds of the log or model per emulated second."""

    resolution: Number = Field(0.01, ge=1e-12, le=1e12)
    """The step in which values are sent. Each arrives within half of it."""

    priority: Integer = 0
    """Readings of a higher priority are sent first. Alarms go before all."""

    queue: Integer = Field(1024, ge=1, le=1_000_000)
    """How many readings may wait."""

    queue_policy: Literal["drop_oldest", "drop_newest", "latest"] = "drop_oldest"
    """What a full queue loses. `latest` keeps only the newest reading."""


class RisSettings(Section):
    """The surface and its controller."""

    elements: Integer = Field(80, ge=1, le=65_536)
    """The number of elements, N."""

    blocks: Integer = Field(20, ge=1, le=2048)
    """B, the bits per OFDM symbol. With `adaptive` it is the most that are used."""

    columns: Integer | None = Field(None, ge=1)
    """For `physical`: the columns that the elements stand in. By default the surface is as near to
    a square as N allows."""

    pitch: Pitch | tuple[Pitch, Pitch] | None = None
    """For `physical`: the distance between elements, or [across, up]. By default half a
    wavelength."""

    facing: Position | None = None
    """For `physical`: the surface's normal, as [x, y, z]. By default it points midway between the
    base station and `aim`."""

    aim: Position | None = None
    """For `physical`: the place that the surface is mounted to serve, as [x, y, z]. By default the
    user's start, which in a sweep is the same place at every point."""

    element_pattern: ElementPattern = "cosine"
    """For `physical`: how an element's gain falls with the angle from the normal."""

    code: Code = "convolutional"
    """Error correction on the RIS's packets."""

    repetition: Integer = Field(1, ge=1, le=64)
    """How many times each coded bit is sent."""

    adaptive: bool = False
    """Let the base station pick the block count, code and repetition from what it observes."""

    arq: bool = True
    """Send each reading again until it is acknowledged."""

    arq_window: Integer = Field(256, ge=1, le=4096)
    """How many readings may be unacknowledged."""

    boot_time: Duration = 0.0
    """The time before its first hello."""

    on_failure: Literal["hold", "fallback"] = "hold"
    """When the control link fails: keep the last θ, or return to the default."""

    phase_bits: Integer | None = Field(None, ge=1, le=16)
    """The resolution of θ. By default it is as fine as a command carries, 16 bits."""

    reflection_loss: Decibels = Field(0.0, ge=0, le=200)
    """The power that each element loses."""

    min_amplitude: Number = Field(1.0, ge=0, le=1)
    """An element's lowest amplitude, if that depends on its phase. Real ones have about 0.2."""

    ramp_steps: Integer | None = Field(None, ge=2, le=65_536)
    """The phase steps of the ramp that makes the hop. By default it is smooth."""

    timing_offset: Offset = 0.0
    """How late the surface is at each boot, or how early if negative. The base station is not
    told."""

    clock_error: PartsPerMillion = Field(0.0, ge=-200, le=200)
    """How fast its clock falls behind, or gains if negative. A plain crystal may be 20 ppm off. The
    base station is not told."""

    sensors: tuple[Sensor, ...] = Field((), max_length=1000)
    """What it measures and uploads."""

    node: Text | None = None
    """An installed subclass of `RisController` to run instead."""
