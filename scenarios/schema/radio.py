"""The waveform, the user and the control channel."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from algorithms.modulation import Modulation
from scenarios.section import Section
from scenarios.units import (
    BitRate,
    Duration,
    Frequency,
    FrequencyError,
    Integer,
    Number,
    PhaseNoise,
    Power,
    Probability,
    Text,
)

Code = Literal["none", "convolutional"]
Interval = Annotated[Duration, Field(ge=1e-6)]
Level = Annotated[Power, Field(ge=1e-30, le=1e12)]


class OfdmSettings(Section):
    """The waveform."""

    subcarriers: Integer = Field(32, ge=2, le=16_384)
    """The number of subcarriers, K. The last one is left blank, to catch the hop."""

    spacing: Frequency = Field(15e3, ge=1, le=1e9)
    """The distance between subcarriers."""

    symbols_per_frame: Integer = Field(14, ge=1, le=10_000)
    """The OFDM symbols in one frame."""

    prefix: Integer | None = Field(None, ge=0, le=65_536)
    """The cyclic prefix in samples. By default 7% of K, or the channel's length if that is more."""


class TrafficSettings(Section):
    """When the user sends. The RIS can upload only then."""

    model: Literal["saturated", "periodic", "poisson", "on_off"] = "saturated"
    """Frames back to back, at a fixed interval, at random, or in bursts."""

    interval: Interval = 0.01
    """For `periodic` and `poisson`: the (mean) time between frames."""

    on_time: Interval = 0.1
    """For `on_off`: the length of a burst."""

    off_time: Interval = 0.1
    """For `on_off`: the length of a pause."""

    random: bool = False
    """For `on_off`: draw the lengths from exponential distributions with those means."""


class UserSettings(Section):
    """The transmitter."""

    power: Level | None = 3.1622776601683795
    """The power on each subcarrier."""

    total_power: Level | None = None
    """Instead of `power`: the transmitter's whole power, which the K-1 subcarriers share."""

    modulation: Modulation = "qpsk"
    """The Gray-mapped constellation."""

    code: Code = "none"
    """Error correction on the user's frames."""

    frequency_error: FrequencyError = 0.0
    """By how much its carrier is too high, or too low if negative. A handset may be 0.1 ppm off.
    The base station is not told."""

    phase_noise: PhaseNoise = 0.0
    """The spectrum of 3GPP TR 38.803, scaled to the carrier, or the linewidth of a free-running
    oscillator."""

    traffic: TrafficSettings = TrafficSettings()
    """When it sends."""

    node: Text | None = None
    """An installed subclass of `User` to run instead."""

    @model_validator(mode="before")
    @classmethod
    def _one_power_by_default(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("total_power") is not None:
            return {"power": None, **data}
        return data


class ControlSettings(Section):
    """The channel from the base station to the RIS."""

    latency: Duration = 0.001
    """The time that each message travels, after its last bit has left."""

    jitter: Duration = 0.0
    """A further delay, uniform from 0 to this. Messages can overtake each other."""

    bit_rate: BitRate = Field(1e6, ge=1)
    """The rate at which messages leave, one after another."""

    loss: Probability = 0.0
    """The share of messages that are lost."""

    burst: Number | None = Field(None, ge=1)
    """The mean length of a run of lost messages. By default losses are independent."""

    timeout: Integer = Field(100, ge=10)
    """After this many frames with no message, the RIS takes the link for failed."""
