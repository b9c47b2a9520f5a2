"""The whole scenario."""

from typing import Any, Literal

from pydantic import Field, model_validator

from algorithms.channels import thermal_noise
from algorithms.signal import Scheme
from scenarios.schema.base_station import BaseStationSettings
from scenarios.schema.channel import ChannelSettings
from scenarios.schema.radio import ControlSettings, Interval, OfdmSettings, UserSettings
from scenarios.schema.ris import RisSettings
from scenarios.schema.study import StopWhen
from scenarios.schema.timeline import MAX_EVENTS, Event
from scenarios.section import Section
from scenarios.units import Duration, Integer, Text


class OutputSettings(Section):
    """Further files to write."""

    trace: bool = False
    """A timeline for Perfetto, `trace.json`."""

    sigmf: bool = False
    """The received samples, `samples.sigmf-data` and `samples.sigmf-meta`."""

    channels: bool = False
    """Each channel that a frame met, `channels.npz`, which `channel.file` reads."""


class SamplingSettings(Section):
    """How `fast_forward` samples the stretches in which the RIS has nothing to send."""

    windows: Integer = Field(400, ge=8, le=1_000_000)
    """The most stretches to sample. Four times as many halve an interval's width."""

    warm_up: Interval | None = None
    """The least time to emulate, without a break, before each reading, event and window. By
    default it is what the built-in nodes need."""


class Scenario(Section):
    """One emulation. Get one from ``load_scenario``, which also checks the keys together.

    Its attributes are the keys of a scenario file, with every quantity in SI units.

    >>> Scenario(user={"power": "30 dBm"}).user.power
    1.0
    """

    format: Literal[1] = 1
    """The version of this format."""

    name: Text | None = None
    """The title of its report. By default the file's name, without its ending."""

    seed: Integer = Field(1, ge=0)
    """The one seed of all random streams."""

    frames: Integer | None = Field(200, ge=1)
    """End when the user has sent this many frames."""

    duration: Interval | None = None
    """End at this time instead."""

    measure_after: Duration = 0.0
    """Leave the frames, readings and control messages before this time out of the summary."""

    fast_forward: bool = False
    """Sample the stretches in which the RIS has nothing to send, and skip the rest of them."""

    sampling: SamplingSettings = SamplingSettings()
    """How `fast_forward` samples."""

    scheme: Scheme = "frm"
    """What a block does with bit 0: hop (`frm`) or turn off (`orm`). `ris` only beamforms."""

    ofdm: OfdmSettings = OfdmSettings()
    """The waveform."""

    user: UserSettings = UserSettings()
    """The transmitter."""

    bs: BaseStationSettings = BaseStationSettings()
    """The base station."""

    channel: ChannelSettings = ChannelSettings()
    """The radio links."""

    control: ControlSettings = ControlSettings()
    """The control channel."""

    ris: RisSettings = RisSettings()
    """The surface."""

    timeline: tuple[Event, ...] = Field((), max_length=MAX_EVENTS)
    """Scripted events."""

    output: OutputSettings = OutputSettings()
    """Further files to write."""

    parameters: dict[str, Any] = Field(default_factory=dict)
    """Free settings for your own parts, which get them as the keyword `parameters`."""

    sweep: dict[str, list[Any]] = Field(default_factory=dict)
    """For `frm-emu sweep`: dotted keys and their values. Every combination is a point."""

    replications: Integer = Field(5, ge=1, le=1_000_000)
    """For `frm-emu sweep`: the (most) independent runs at each point."""

    metrics: tuple[str, ...] = ()
    """For `frm-emu sweep`: further metrics, as dotted paths into the summary."""

    stop_when: StopWhen = StopWhen()
    """For `frm-emu sweep`: end a point early."""

    @model_validator(mode="before")
    @classmethod
    def _dependent_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if data.get("duration") is not None:
            data = {"frames": None, **data}
        channel, bs = data.get("channel"), data.get("bs") or {}
        if (
            isinstance(channel, dict)
            and channel.get("model") == "physical"
            and isinstance(bs, dict)
        ):
            data = {**data, "bs": {"noise": "thermal", **bs}}
        return data

    @property
    def power(self) -> float:
        """The user's power per subcarrier at the start, in watts."""
        return self.per_subcarrier(self.user)

    def per_subcarrier(self, section: UserSettings | Event) -> float:
        """Return the watts on each subcarrier from a section's ``power`` or ``total_power``.

        Args:
            section: the user's settings, or a ``power`` event.
        """
        return section.power or (section.total_power or 0.0) / (self.ofdm.subcarriers - 1)

    @property
    def noise(self) -> float:
        """The noise per subcarrier and antenna, in watts."""
        if self.bs.noise == "thermal":
            return thermal_noise(self.ofdm.spacing, self.bs.noise_figure)
        return self.bs.noise
