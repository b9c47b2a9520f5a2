"""The replaceable parts of an emulation, and how a scenario's names become them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms.channels import Channel
from algorithms.detection import DETECTORS
from algorithms.optimization import optimize_phases
from emulator.assembly import checking
from emulator.assembly.plan import built_in_policy
from nodes.base_station.planner import Optimizer
from nodes.base_station.policies import Policy
from nodes.base_station.receiver import DetectorFactory
from nodes.base_station.station import BaseStation, EstimatorFactory
from nodes.ris.controller import RisController
from nodes.ris.sensors import WEATHER, Source, replay
from nodes.user import User
from scenarios.checks.telemetry import stand_in_warnings
from scenarios.errors import InputError
from scenarios.inputs import sensor_log
from scenarios.loading import Source as ScenarioSource
from scenarios.loading import open_named, validate, with_own_channel
from scenarios.parameters import Parameters, with_parameters
from scenarios.plugins import BUILT_IN, OWN_CHANNEL, load_plugin
from scenarios.propagation import Delays, named_channel
from scenarios.schema.ris import SYNTHETIC_INTERVAL, Sensor
from scenarios.schema.scenario import Scenario
from scenarios.streams import generator, stream

N = TypeVar("N")
SensorFactory = Callable[[Scenario, Sensor, np.random.Generator], Source]
ChannelFactory = Callable[[Scenario, np.random.SeedSequence], Channel]


@dataclass(frozen=True)
class Parts:
    """Your own parts, to use in place of those that the scenario names.

    A part whose signature has the keyword ``parameters`` is given the scenario's ``parameters``.

    Args:
        user: a subclass of User.
        ris: a subclass of RisController.
        base_station: a subclass of BaseStation.
        optimizer: called like ``algorithms.optimize_phases``, with the CSI and the keywords power,
            noise, blocks, scheme, rng, start and phase_bits.
        detector: ``detector(channel, power=..., modulation=...)`` returns a Detector.
        channel: ``channel(scenario, seed)`` returns a Channel.
        policy: ``policy(scenario)`` returns a Policy.
        sensors: by name; ``factory(scenario, sensor, rng)`` yields (seconds, value).
        estimator: ``estimator(link, noise=...)`` returns an Estimator. ``bs.csi`` still says which
            pilots or reports it gets.

    >>> from emulator import run
    >>> def level(scenario, sensor, rng, *, parameters):
    ...     yield 0.0, parameters["metres"]
    >>> scenario = {"frames": 1, "parameters": {"metres": 3}, "ris": {"sensors": [{"name": "a"}]}}
    >>> run(scenario, parts=Parts(sensors={"a": level})).sensor_truth["value"].tolist()
    [3.0]
    """

    user: type[User] | None = None
    ris: type[RisController] | None = None
    base_station: type[BaseStation] | None = None
    optimizer: Optimizer | None = None
    detector: DetectorFactory | None = None
    channel: ChannelFactory | None = None
    policy: Callable[[Scenario], Policy] | None = None
    sensors: Mapping[str, SensorFactory] = field(default_factory=dict)
    estimator: EstimatorFactory | None = None


def check_parts(parts: Parts, scenario: Scenario) -> None:
    """Refuse parts that the scenario has no place for, without calling any of them.

    Args:
        parts: those given from Python.
        scenario: the one that they are to run in.
    """
    if not isinstance(parts, Parts):
        raise InputError(f"parts: {parts!r:.60} is no Parts. Write it like Parts(optimizer=mine)")
    if unknown := set(parts.sensors) - {sensor.name for sensor in scenario.ris.sensors}:
        raise InputError(f"parts: no sensor is called {min(unknown)!r}. Add it to ris.sensors")


def scenario_for(parts: Parts | None, source: ScenarioSource) -> Scenario:
    """Return a scenario that is checked as it will run, with these parts.

    Args:
        parts: those given from Python.
        source: anything that ``load_scenario`` takes.
    """
    document = open_named(source)
    return validate(with_own_channel(document) if getattr(parts, "channel", None) else document)


class ChosenParts:
    """Every part of one emulation: the one that is given, or else the one that is named.

    What a part from outside this package returns is checked.

    Args:
        scenario: names the parts, and holds their ``parameters``.
        given: those from Python.

    Attributes:
        warnings: about the parts. The run may add to them.
        may_remember: whether a part from outside may carry a state from frame to frame.
        delays: the length of a channel from Python, if it states one.
        has_own_detector: whether the detector is from outside.
        parameters: the copy that the parts get, which knows what they have read.
    """

    def __init__(self, scenario: Scenario, given: Parts | None = None) -> None:
        given, bs = given or Parts(), scenario.bs
        check_parts(given, scenario)
        self.parameters = Parameters(scenario.parameters)
        scenario = scenario.model_copy(update={"parameters": self.parameters})
        self.warnings: list[str] = []
        if names := ", ".join(part.name for part in fields(given) if getattr(given, part.name)):
            self.warn(f"scenario.yaml does not hold the parts given from Python: {names}.")
        self.user = self._bound(given.user or _named_node(scenario.user.node, User))
        self.ris = self._bound(given.ris or _named_node(scenario.ris.node, RisController))
        self.base_station = self._bound(given.base_station or _named_node(bs.node, BaseStation))
        self.optimizer: Optimizer = self._bound(given.optimizer or _named_optimizer(scenario))
        if given.optimizer or bs.optimizer not in BUILT_IN["optimizers"]:
            self.optimizer = checking.checked_optimizer(self.optimizer, self.warn)
        self.detector: DetectorFactory = self._bound(given.detector or _named_detector(scenario))
        self.has_own_detector = bool(given.detector) or bs.detector not in BUILT_IN["detectors"]
        if self.has_own_detector:
            self.detector = checking.checked_detector(self.detector)
        self.estimator = given.estimator and checking.checked_estimator(
            self._bound(given.estimator), bs.antennas
        )
        self.policy = checking.CheckedPolicy(self._bound(given.policy or _named_policy)(scenario))
        nodes = {self.user, self.ris, self.base_station} - {User, RisController, BaseStation}
        is_silent = given.policy and self.policy.next_due(0) is None
        self.may_remember = bool(nodes or given.estimator or is_silent)
        self.delays: Delays | None = None
        self.channel = self._channel(scenario, given.channel and self._bound(given.channel))
        named = [sensor for sensor in scenario.ris.sensors if sensor.name not in given.sensors]
        self.warnings += stand_in_warnings(named)
        self.sources: dict[str, Source] = {}
        for sensor in scenario.ris.sensors:
            rng = generator(scenario.seed, f"sensor {sensor.name}")
            factory = self._bound(given.sensors.get(sensor.name, _named_source))
            self.sources[sensor.name] = checking.checked_source(
                sensor.name, factory(scenario, sensor, rng)
            )

    def warn(self, text: str) -> None:
        """Add a warning, once.

        Args:
            text: a whole sentence.
        """
        if text not in self.warnings:
            self.warnings.append(text)

    def _bound(self, part: Callable[..., N]) -> Callable[..., N]:
        return with_parameters(part, self.parameters)

    def _channel(self, scenario: Scenario, given: ChannelFactory | None) -> Channel:
        with threadpool_limits(1):  # As in the run, since the first links are kept.
            channel = (given or named_channel)(scenario, stream(scenario.seed, "channel"))
            if scenario.channel.model == OWN_CHANNEL:
                self.delays = checking.stated_delays(channel, scenario, self.warn)
            if given or scenario.channel.model not in BUILT_IN["channels"]:
                sizes = scenario.ofdm.subcarriers, scenario.bs.antennas, scenario.ris.elements
                channel = checking.checked_channel(channel, sizes)
            if channel.at(0).taps is None and scenario.channel.waveform:
                raise InputError(
                    "channel.waveform: the sampled waveform needs taps, and the channel's Links "
                    "have none. Remove the key"
                )
        return channel


def _named_node(name: str | None, base: type[N]) -> type[N]:
    """Return the installed subclass of ``base`` that is called ``name``, or else ``base``."""
    node = base if name is None else load_plugin("nodes", name)
    if not (isinstance(node, type) and issubclass(node, base)):
        raise InputError(f"node: {name} is not a subclass of {base.__name__}. Name one that is")
    return node


def _named_detector(scenario: Scenario) -> DetectorFactory:
    name = scenario.bs.detector
    return DETECTORS.get(name) or load_plugin("detectors", name)


def _named_optimizer(scenario: Scenario) -> Optimizer:
    bs = scenario.bs
    if bs.optimizer in BUILT_IN["optimizers"]:
        return partial(optimize_phases, method=bs.optimizer, telemetry_weight=bs.telemetry_weight)
    optimizer: Optimizer = load_plugin("optimizers", bs.optimizer)
    if bs.telemetry_weight:
        return partial(optimizer, telemetry_weight=bs.telemetry_weight)
    return optimizer


def _named_policy(scenario: Scenario) -> Policy:
    if policy := built_in_policy(scenario):
        return policy
    factory: Callable[[Scenario], Policy] = load_plugin("policies", scenario.bs.reoptimize)
    return with_parameters(factory, scenario.parameters)(scenario)


def _named_source(scenario: Scenario, sensor: Sensor, rng: np.random.Generator) -> Source:
    if sensor.file is not None:
        log = sensor_log(sensor)
        return replay(log.times, log.values, sensor.speedup)
    model = sensor.model or (sensor.name if sensor.name in WEATHER else "temperature")
    if model in WEATHER:
        return WEATHER[model].samples(sensor.interval or SYNTHETIC_INTERVAL, sensor.speedup, rng)
    factory: SensorFactory = load_plugin("sensors", model)
    return with_parameters(factory, scenario.parameters)(scenario, sensor, rng)
