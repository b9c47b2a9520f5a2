"""The base station's keys."""

from typing import Literal

from pydantic import Field

from scenarios.schema.radio import Interval, Level
from scenarios.section import Section
from scenarios.units import Decibels, Duration, Integer, Number, Text


class BaseStationSettings(Section):
    """The receiver, which also steers the RIS."""

    antennas: Integer = Field(8, ge=1, le=1024)
    """The number of antennas, M."""

    noise: Level | Literal["thermal"] = 1e-6
    """The noise per subcarrier and antenna. The physical channel's default is `thermal` instead."""

    noise_figure: Decibels = Field(5.0, ge=0, le=100)
    """For thermal noise: what the receiver adds."""

    detector: Text = "bmp"
    """`bmp`, `bmp-gamp` or an installed one."""

    optimizer: Text = "rao"
    """`rao`, `ao`, `lbfgs`, `random` or an installed one."""

    telemetry_weight: Number = Field(0.0, ge=0, le=1e6)
    """With `lbfgs`: how much sum rate to trade for blocks that are easy to tell apart."""

    optimize_time: Duration = 0.001
    """The emulated time that one optimisation takes."""

    reoptimize: Text = "coherence"
    """When to optimise again: `coherence`, `periodic`, `degraded` or an installed policy."""

    reoptimize_period: Interval = 1.0
    """For `periodic`: the time between optimisations."""

    reoptimize_threshold: Decibels = Field(3.0, ge=0)
    """For `degraded`: the fall in the user's SINR that starts one."""

    csi: Literal["perfect", "estimated", "tracked"] = "perfect"
    """Whether CSI is exact and free when it is taken, estimated from pilots and then held, or
    tracked from pilots and decisions."""

    csi_interval: Interval | None = None
    """The time between per-element CSI, which ages meanwhile. By default the coherence time or,
    for `tracked` under continuous fading, long enough to keep its pilots to 1/16 of the time."""

    block_pilot_interval: Interval | None = None
    """The time between per-block pilots, which the tracker calls training. By default `estimated`
    has none, and `tracked` gives them 1/32 of the time."""

    pilot_repeats: Integer = Field(1, ge=1, le=1000)
    """For `estimated` and `tracked`: make the pilots this many times as long as they must be."""

    node: Text | None = None
    """An installed subclass of `BaseStation` to run instead."""
