"""A Gymnasium environment in which the agent is the base station.

Importing this module registers ``FrmLink-v0``, so that this is all it takes::

    gymnasium.make("emulator.gym:FrmLink-v0", scenario=scenario)
"""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from operator import methodcaller
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from emulator.advice.foresight import warnings as scenario_warnings
from emulator.advice.outcome import outcome_warnings
from emulator.assembly.network import Network
from emulator.assembly.parts import ChosenParts, Parts, scenario_for
from emulator.assembly.plan import resolve
from emulator.results.recorder import Recorder
from emulator.results.tables import FrameRow, Row, TelemetryRow, TruthRow
from nodes.base_station.station import BaseStation, Decoded
from nodes.protocol.link import Link
from nodes.protocol.packets import DataPacket
from nodes.timing import SECOND
from scenarios.errors import InputError
from scenarios.loading import Source
from scenarios.plugins import BUILT_IN
from scenarios.schema.scenario import Scenario
from scenarios.units import nanoseconds, to_nanoseconds

try:
    import gymnasium
    from gymnasium import spaces
except ModuleNotFoundError as error:
    if error.name != "gymnasium":
        raise
    raise ModuleNotFoundError(
        "emulator.gym needs Gymnasium, which is not installed. Install the extra gym: "
        "pip install 'frm-emulator[gym]'",
        name="gymnasium",
    ) from None

__all__ = ["FrmLinkEnv", "StepOutcome"]

Observation = dict[str, NDArray[np.float32]]
_Order = Callable[[BaseStation], object] | None
"""What an action has the base station do."""

Reward = str | Mapping[str, float] | Callable[["StepOutcome"], float]

_MAX_DB = 200.0
_MAX_VALUE = 1e10
"""The bound of times, counts and CSI. As an amplitude it is the 200 dB of the levels."""

_FIRST_DRAWN_SEED = 2**32
"""Seeds that the environment draws start here, so they never meet those that a person picks."""

_CASCADES = ("direct", "stay", "hop")
_ELEMENT_PIXELS = 16


@dataclass(frozen=True)
class StepOutcome:
    """What truly happened during one step. A reward function is given this; the agent is not.

    Args:
        action: the agent's.
        duration_s: the step's length in seconds. Only an episode's last step can be short.
        throughput_bps: the user's payload bits that arrived right, over ``duration_s``.
        age_s: each sensor's age of information by its name, in seconds, averaged over the step.
            It is 0 until the sensor's first sample.
        control_bits: the bits that the base station gave to the control channel.
        frames: the rows of ``frames.csv`` for the frames that ended, as named tuples.
        readings: the rows of ``telemetry.csv`` for the readings that arrived.
    """

    action: Any
    duration_s: float
    throughput_bps: float
    age_s: dict[str, float]
    control_bits: int
    frames: tuple[FrameRow, ...]
    readings: tuple[TelemetryRow, ...]


_REWARD_TERMS: dict[str, Callable[[StepOutcome], float]] = {
    "throughput": lambda outcome: outcome.throughput_bps / 1e6,
    "age": lambda outcome: -sum(outcome.age_s.values()) / len(outcome.age_s),
}


class FrmLinkEnv(gymnasium.Env[Observation, Any]):
    """One run of a scenario as an episode, in which the agent steers the RIS.

    Each action goes to the base station, whose commands cross the control channel with its delay
    and loss. The observation holds only what the base station knows. The reward and ``info`` come
    from the truth. An episode is truncated at the scenario's end, and writes no files.

    A copy or a pickle goes on like the original. It emulates the episode's steps so far again.

    Args:
        scenario: from ``load_scenario``, or anything that it takes. `reset` replaces its seed.
        action: with ``reoptimize``, 0 keeps θ, and i optimises it with the ith of
            ``telemetry_weights``. With ``phases`` it is each element's phase over π, (N,).
        reward: ``throughput`` is the user's, in Mbit/s. ``age`` is minus the sensors' mean age of
            information, in seconds. A mapping of these names to weights gives their weighted sum,
            and a function of a `StepOutcome` gives any other.
        interval: the emulated time of one step, in seconds or as text with a unit.
        telemetry_weights: those that ``reoptimize`` chooses among. By default there is just the
            scenario's ``bs.telemetry_weight``.
        observe_csi: whether the observation has the base station's per-element CSI. By default it
            does if the action is ``phases``.
        parts: your own nodes, algorithms, channel or sensors.
        render_mode: ``rgb_array`` lets `render` draw the surface's phases.

    >>> env = gymnasium.make("emulator.gym:FrmLink-v0", scenario="baseline")
    >>> observation, info = env.reset(seed=1)
    >>> observation, reward, terminated, truncated, info = env.step(1)
    >>> observation["frames_decoded"], round(reward, 4)
    (array([7.], dtype=float32), 0.5852)
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012 (as in Env)

    def __init__(
        self,
        scenario: Source = "baseline",
        *,
        action: Literal["reoptimize", "phases"] = "reoptimize",
        reward: Reward = "throughput",
        interval: str | float = "10 ms",
        telemetry_weights: Sequence[float] | None = None,
        observe_csi: bool | None = None,
        parts: Parts | None = None,
        render_mode: Literal["rgb_array"] | None = None,
    ) -> None:
        self.scenario = scenario = scenario_for(parts, scenario)
        self._plan = resolve(scenario)
        self._link = link = self._plan.link
        if problems := list(_scenario_problems(scenario)):
            raise InputError("\n".join(problems))
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode: {render_mode!r} is not a choice. Use rgb_array or None")
        self.render_mode = render_mode
        if action not in ("reoptimize", "phases"):
            raise InputError(f"action: {action!r} is not a choice. Use reoptimize or phases")
        self._interval = to_nanoseconds(interval, "interval")
        if self._interval < link.clock.start(1):
            raise InputError(
                f"interval: {interval} is shorter than a frame, and the RIS can change only once "
                f"in each. Give at least {link.clock.start(1)} ns"
            )
        if scenario.duration is not None and self._interval > nanoseconds(scenario.duration):
            raise InputError(
                f"interval: {interval} is longer than the scenario's duration. Give a shorter "
                "one, with its unit"
            )
        self._sets_phases = action == "phases"
        if self._sets_phases and telemetry_weights is not None:
            raise InputError(
                "telemetry_weights: the action phases runs no optimiser. Leave them out"
            )
        self._weights = _checked_weights(telemetry_weights, scenario, link, parts)
        self._reward = reward if callable(reward) else _checked_mix(reward, link)
        self._observe_csi = self._sets_phases if observe_csi is None else observe_csi
        self._parts = parts
        self._episode: _Episode | None = None
        self._built_in = self._is_carried_over = False
        self._ignored: NDArray[Any] | None = None
        self.action_space = (
            spaces.Box(-1, 1, (link.elements,))
            if self._sets_phases
            else spaces.Discrete(1 + len(self._weights))
        )
        self._boxes = _observation_boxes(link, scenario.bs.antennas, csi=self._observe_csi)
        space: spaces.Space[Any] = spaces.Dict(dict(self._boxes))
        self.observation_space = space
        for text in scenario_warnings(self._plan):
            warnings.warn(text, stacklevel=2)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode at time 0, and return its first observation and its ``seed`` as info.

        Args:
            seed: the episode is the scenario with this seed. None draws the next one from the
                last seed that was given.
            options: ``{"built_in": True}`` leaves the episode to the scenario's own
                ``bs.reoptimize`` and ignores the actions, which gives a baseline. That holds until
                a reset has a seed or options, and so through a vector environment's autoresets.
        """
        if unknown := set(options or ()) - {"built_in"}:
            raise InputError(f"options: {min(unknown)!r} is not known. The only one is built_in")
        super().reset(seed=seed)
        self._is_carried_over, self._ignored = seed is None and options is None, None
        if not self._is_carried_over:
            self._built_in = bool((options or {}).get("built_in"))
        if seed is None:
            seed = int(self.np_random.integers(_FIRST_DRAWN_SEED, 2**53))
        scenario = self.scenario.model_copy(update={"seed": seed})
        self._episode = episode = _Episode(scenario, self._parts, self._interval, self._built_in)
        return self._observation(episode), {"seed": seed}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Act, and let one interval pass.

        Args:
            action: an element of ``action_space``. Phases beyond -1 and 1 wrap around.

        Returns:
            The observation, the reward, False, whether the episode is over, and the true
            ``time_s``, ``throughput_bps`` and ``age_s`` as info.
        """
        episode = self._episode
        if episode is None or episode.network.finished:
            raise gymnasium.error.ResetNeeded("no episode is under way. Call reset")
        if self._built_in and self._is_carried_over:
            self._doubt(action)
        order = None if self._built_in else self._order(action)
        self._episode = None  # After an error in the middle of an event, it cannot go on.
        outcome = episode.advance(order, action)
        self._episode = episode
        info = {
            "time_s": episode.network.env.now / SECOND,
            "throughput_bps": outcome.throughput_bps,
            "age_s": dict(outcome.age_s),
        }
        reward = self._reward_of(outcome)
        return self._observation(episode), reward, False, episode.network.finished, info

    def render(self) -> Any:
        """Return the surface's true phases as colours, (height, width, 3), in bytes.

        The elements fill a square row by row. With no ``render_mode`` it returns None.
        """
        if self.render_mode is None:
            return None
        theta = (
            self._episode.network.ris.configuration if self._episode else self._link.default
        ).theta
        side = math.ceil(math.sqrt(len(theta)))
        colours = np.zeros((side * side, 3), np.uint8)
        thirds = 2 * np.pi / 3 * np.arange(3)
        colours[: len(theta)] = np.rint(127.5 * (1 + np.cos(np.angle(theta)[:, None] - thirds)))
        return colours.reshape(side, side, 3).repeat(_ELEMENT_PIXELS, 0).repeat(_ELEMENT_PIXELS, 1)

    def summary(self) -> dict[str, Any]:
        """Return the episode's figures so far, and its warnings, as in a run's ``summary.json``."""
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("no episode is under way. Call reset")
        network, figures = self._episode.network, self._episode.network.summary()
        plan, own = self._episode.plan, network.parts.has_own_detector
        found = outcome_warnings(plan, figures, own_detector=own) if network.finished else ()
        # No scenario is saved, so what such a file would lack is of no concern.
        of_parts = [text for text in network.parts.warnings if not text.startswith("scenario.yaml")]
        texts = [*scenario_warnings(plan), *of_parts, *found]
        return {"complete": network.finished, "warnings": texts, **figures}

    def _doubt(self, action: Any) -> None:
        """Actions that vary are those of an agent, which may not know that they are ignored."""
        if self._ignored is None:
            self._ignored = np.array(action)
        elif not np.array_equal(action, self._ignored):
            warnings.warn(
                "The actions are ignored, as built_in still holds from an earlier reset. To end "
                'it, call reset with a seed or with options={"built_in": False}.',
                stacklevel=3,
            )

    def _order(self, action: Any) -> _Order:
        values = np.asarray(action)
        if self._sets_phases:
            fits = values.shape == (self._link.elements,) and values.dtype.kind in "iuf"
            if not (fits and np.isfinite(values).all()):
                raise InputError(
                    f"action: it is not {self._link.elements} finite real numbers. Give each "
                    "element's phase over π"
                )
            return methodcaller("set_phases", np.pi * values.astype(float))
        if values.shape or values.dtype.kind not in "biu" or not 0 <= values <= len(self._weights):
            raise InputError(
                f"action: {action!r} is not a choice. Give a whole number from 0 to "
                f"{len(self._weights)}"
            )
        return methodcaller("reoptimize", self._weights[int(values) - 1]) if values else None

    def _reward_of(self, outcome: StepOutcome) -> float:
        if not callable(self._reward):
            rate = sum(
                weight * _REWARD_TERMS[name](outcome) for name, weight in self._reward.items()
            )
            return rate * (outcome.duration_s / (self._interval / SECOND))
        reward = self._reward(outcome)
        if not _is_finite(reward):
            raise InputError(f"reward: the function returned {reward!r}. Return a finite number")
        return float(reward)

    def _observation(self, episode: "_Episode") -> Observation:
        values = episode.view.observe(self.scenario.noise, csi=self._observe_csi)
        return {
            name: np.clip(np.broadcast_to(values[name], box.shape), box.low, box.high).astype(
                np.float32
            )
            for name, box in self._boxes.items()
        }


class _Episode:
    """One network, with the base station's view of it and the truth kept apart."""

    def __init__(
        self, scenario: Scenario, parts: Parts | None, interval: int, built_in: bool
    ) -> None:
        self._arguments = scenario, parts, interval, built_in
        self._interval = interval
        self._orders: list[_Order] = []
        self._truth = _StepRecorder()
        chosen = ChosenParts(scenario, parts)
        self.plan = resolve(scenario, chosen.delays)
        self.network = network = Network(self.plan, chosen, self._truth)
        network.base_station.manual = not built_in
        self.view = _StationView(network.base_station)
        self._control_bits = 0

    def __reduce__(self) -> tuple[Any, ...]:
        """SimPy's processes cannot be copied, so a copy takes the same steps from the start."""
        return _Episode, self._arguments, (self._orders, repr(self.network.summary()))

    def __setstate__(self, state: tuple[list[_Order], str]) -> None:
        orders, figures = state
        for order in orders:
            self.advance(order, None)
            self.view.observe(self._arguments[0].noise, csi=False)
        if repr(self.network.summary()) != figures:
            raise InputError(
                "the episode cannot be copied, as its steps give other results a second time. "
                "Let your parts draw only from the rng or seed that they are given, and keep no "
                "state from one episode to the next"
            )

    def advance(self, order: _Order, action: Any) -> StepOutcome:
        network, link = self.network, self.network.link
        self._orders.append(order)
        if order is not None:
            order(network.base_station)
        start = int(network.env.now)
        network.run(until=start + self._interval)
        seconds = (int(network.env.now) - start) / SECOND
        frames, readings, age_areas = self._truth.take(network.env.now / SECOND)
        before, self._control_bits = self._control_bits, network.control_bits
        return StepOutcome(
            action=action,
            duration_s=seconds,
            throughput_bps=sum(row.user_crc_ok for row in frames) * link.payload_bits / seconds,
            age_s={s.name: age_areas.get(s.name, 0.0) / seconds for s in link.sensors},
            control_bits=self._control_bits - before,
            frames=frames,
            readings=readings,
        )


class _StepRecorder(Recorder):
    """Keeps the observer's rows for one step, and integrates each sensor's age, in seconds."""

    def __init__(self) -> None:
        self._frames: list[FrameRow] = []
        self._readings: list[TelemetryRow] = []
        self._newest: dict[str, float] = {}
        self._integrated_to: dict[str, float] = {}
        self._areas: dict[str, float] = {}

    def row(self, row: Row) -> None:
        if isinstance(row, FrameRow):
            self._frames.append(row)
        elif isinstance(row, TruthRow) and row.sensor not in self._newest:
            self._newest[row.sensor] = self._integrated_to[row.sensor] = row.sampled_s
        elif isinstance(row, TelemetryRow):
            self._readings.append(row)
            if row.sensor in self._newest:
                self._integrate(row.sensor, row.delivered_s)
                self._newest[row.sensor] = max(self._newest[row.sensor], row.sampled_s)

    def take(
        self, now: float
    ) -> tuple[tuple[FrameRow, ...], tuple[TelemetryRow, ...], dict[str, float]]:
        """Return the frames, the readings and each age's integral since the last call."""
        for sensor in self._newest:
            self._integrate(sensor, now)
        taken = tuple(self._frames), tuple(self._readings), self._areas
        self._frames, self._readings, self._areas = [], [], {}
        return taken

    def _integrate(self, sensor: str, now: float) -> None:
        since, self._integrated_to[sensor] = self._integrated_to[sensor], now
        mean_age = (since + now) / 2 - self._newest[sensor]
        self._areas[sensor] = self._areas.get(sensor, 0.0) + (now - since) * mean_age


class _StationView:
    """Makes observations from the base station and its output, and has no way to anything else."""

    def __init__(self, station: BaseStation) -> None:
        self._station = station
        self._decoded: list[Decoded] = []
        self._newest = [0] * len(station.link.sensors)
        station.listeners.append(self._decoded.append)

    def observe(self, noise: float, *, csi: bool) -> dict[str, Any]:
        """Return the values by name. The counts are those since the last call."""
        station, decoded = self._station, list(self._decoded)
        self._decoded.clear()
        status, now = station.status(), station.now
        for reading in (reading for frame in decoded for reading in frame.readings):
            self._newest[reading.sensor] = max(self._newest[reading.sensor], reading.sampled)
        values = {
            "has_csi": status.sinr_db is not None,
            "new_csi": status.new_csi,
            "sinr_db": status.sinr_db or 0.0,
            "snr_loss_db": status.snr_loss_db or 0.0,
            "phases_age_s": (now - (status.optimized_at or 0)) / SECOND,
            "optimizing": status.optimizing,
            "command_pending": status.command_pending,
            "phases": np.angle(station.believed.theta) / np.pi,
            "frames": len(decoded),
            "frames_decoded": sum(frame.payload is not None for frame in decoded),
            "packets": sum(isinstance(frame.packet, DataPacket) for frame in decoded),
            "age_s": [(now - sampled) / SECOND for sampled in self._newest],
        }
        if csi and status.sinr_db is None:
            values |= dict.fromkeys(_CASCADES, 0.0)
        elif csi:
            known, scale = station.estimator.csi(), math.sqrt(station.estimator.power / noise)
            for name in _CASCADES:
                response = scale * getattr(known, name)
                values[name] = np.stack([response.real, response.imag])
        return values


def _observation_boxes(link: Link, antennas: int, *, csi: bool) -> dict[str, spaces.Box]:
    flags = "has_csi", "new_csi", "optimizing", "command_pending"
    counts = "phases_age_s", "frames", "frames_decoded", "packets"
    boxes = {
        **{name: spaces.Box(0, 1, (1,)) for name in flags},
        **{name: spaces.Box(0, _MAX_VALUE, (1,)) for name in counts},
        **{name: spaces.Box(-_MAX_DB, _MAX_DB, (1,)) for name in ("sinr_db", "snr_loss_db")},
        "phases": spaces.Box(-1, 1, (link.elements,)),
    }
    if link.sensors:
        boxes["age_s"] = spaces.Box(0, _MAX_VALUE, (len(link.sensors),))
    for name in _CASCADES if csi else ():
        shape = 2, link.subcarriers, antennas, *([] if name == "direct" else [link.elements])
        boxes[name] = spaces.Box(-_MAX_VALUE, _MAX_VALUE, shape)
    return dict(sorted(boxes.items()))


def _scenario_problems(scenario: Scenario) -> Iterator[str]:
    if scenario.fast_forward:
        yield (
            "fast_forward: it skips frames, and an agent's actions and rewards need them all. "
            "Set it to false, and shorten the duration"
        )
    if scenario.scheme == "none":
        yield "scheme: none has no surface for the agent to steer. Use frm, orm or ris"
    if scenario.sweep:
        yield "sweep: an environment is one point of it. Remove it, and make one for each point"
    for key in (key for key, wanted in scenario.output if wanted):
        yield f"output.{key}: an environment writes no files. Remove it, or step an Emulation"


def _checked_weights(
    weights: Sequence[float] | None, scenario: Scenario, link: Link, parts: Parts | None
) -> list[float | None]:
    """Return the weight of each action from 1 on. None stands for the optimiser's own."""
    if weights is None:
        return [None]
    values = list(weights) if np.iterable(weights) else []
    if not values or not all(_is_finite(weight) and weight >= 0 for weight in values):
        raise InputError(
            f"telemetry_weights: {weights!r} cannot be used. Give a list of finite numbers, 0 or "
            "more, such as [0, 4]"
        )
    name, is_given = scenario.bs.optimizer, parts is not None and parts.optimizer is not None
    if any(values) and not link.has_uplink:
        raise InputError(
            f"telemetry_weights: under the scheme {link.scheme} the RIS sends nothing. "
            "Leave them out"
        )
    if any(values) and name != "lbfgs" and name in BUILT_IN["optimizers"] and not is_given:
        raise InputError(f"telemetry_weights: {name} takes none. Set bs.optimizer to lbfgs")
    return [float(weight) for weight in values]


def _checked_mix(reward: str | Mapping[str, float], link: Link) -> dict[str, float]:
    """Return the weight of each of the reward's terms."""
    mix = {reward: 1.0} if isinstance(reward, str) else reward
    if not (isinstance(mix, Mapping) and mix and set(mix) <= set(_REWARD_TERMS)):
        raise InputError(
            f"reward: {reward!r} is not a choice. Use throughput, age, a mapping of those to "
            "weights, or a function"
        )
    if not all(map(_is_finite, mix.values())):
        raise InputError(f"reward: {reward!r} has a weight that is no finite number. Give one")
    if "age" in mix and not link.has_uplink:
        raise InputError(
            f"reward: under the scheme {link.scheme} no reading arrives, so no action changes "
            "their age. Use frm or orm"
        )
    if "age" in mix and not link.sensors:
        raise InputError("reward: age is that of the sensors' readings. Add ris.sensors")
    return {name: float(weight) for name, weight in mix.items()}


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


gymnasium.register("FrmLink-v0", entry_point=f"{__name__}:{FrmLinkEnv.__name__}")
