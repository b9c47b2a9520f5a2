"""The replaceable parts of an emulation, and how a scenario's names become them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from algorithms.channels import Channel
from algorithms.detection import DETECTORS
from algorithms.optimization import optimize_phases
from nodes.base_station.knowledge import DetectorFactory
from nodes.base_station.planner import Optimizer
from nodes.base_station.policies import EachCoherence, Periodically, Policy, WhenDegraded
from nodes.base_station.station import BaseStation
from nodes.ris.controller import RisController
from nodes.ris.sensors import WEATHER, Source, replay
from nodes.user.user import User
from scenarios.errors import InputError
from scenarios.inputs import sensor_log
from scenarios.plugins import BUILT_IN, load_plugin
from scenarios.schema.ris import SYNTHETIC_INTERVAL, Sensor
from scenarios.schema.scenario import Scenario
from scenarios.units import nanoseconds

SensorFactory = Callable[[Scenario, Sensor, np.random.Generator], Source]
ChannelFactory = Callable[[Scenario, np.random.SeedSequence], Channel]


@dataclass(frozen=True)
class Parts:
    """Your own parts, to use in place of those that the scenario names.

    Attributes:
        user: a subclass of User. ``ris`` and ``base_station`` are subclasses of theirs.
        optimizer: called like ``algorithms.optimize_phases``, with the CSI and the keywords power,
            noise, blocks, scheme, rng, start and phase_bits.
        detector: ``detector(channel, power=..., modulation=...)`` returns a Detector.
        channel: ``channel(scenario, seed)`` returns a Channel.
        policy: ``policy(scenario)`` returns a Policy.
        sensors: by name; ``factory(scenario, sensor, rng)`` yields (seconds, value).
    """

    user: type[User] | None = None
    ris: type[RisController] | None = None
    base_station: type[BaseStation] | None = None
    optimizer: Optimizer | None = None
    detector: DetectorFactory | None = None
    channel: ChannelFactory | None = None
    policy: Callable[[Scenario], Policy] | None = None
    sensors: Mapping[str, SensorFactory] = field(default_factory=dict)


def named_node(name: str | None, base: type) -> type:
    """Return the installed subclass of ``base`` that is called ``name``, or else ``base``."""
    node = base if name is None else load_plugin("nodes", name)
    if not (isinstance(node, type) and issubclass(node, base)):
        raise InputError(f"node: {name} is not a subclass of {base.__name__}. Name one that is")
    return node


def named_detector(scenario: Scenario) -> DetectorFactory:
    name = scenario.bs.detector
    return DETECTORS.get(name) or load_plugin("detectors", name)


def named_optimizer(scenario: Scenario) -> Optimizer:
    bs = scenario.bs
    if bs.optimizer in BUILT_IN["optimizers"]:
        return partial(optimize_phases, method=bs.optimizer, telemetry_weight=bs.telemetry_weight)
    optimizer: Optimizer = load_plugin("optimizers", bs.optimizer)
    if bs.telemetry_weight:
        return partial(optimizer, telemetry_weight=bs.telemetry_weight)
    return optimizer


def named_policy(scenario: Scenario) -> Policy:
    bs = scenario.bs
    policies: dict[str, Policy] = {
        "coherence": EachCoherence(nanoseconds(scenario.channel.coherence_time)),
        "periodic": Periodically(nanoseconds(bs.reoptimize_period)),
        "degraded": WhenDegraded(bs.reoptimize_threshold),
    }
    return policies.get(bs.reoptimize) or load_plugin("policies", bs.reoptimize)(scenario)


def named_source(scenario: Scenario, sensor: Sensor, rng: np.random.Generator) -> Source:
    if sensor.file is not None:
        log = sensor_log(sensor)
        return replay(log.times, log.values, sensor.speedup)
    model = sensor.model or (sensor.name if sensor.name in WEATHER else "temperature")
    if model in WEATHER:
        return WEATHER[model].samples(sensor.interval or SYNTHETIC_INTERVAL, sensor.speedup, rng)
    factory: SensorFactory = load_plugin("sensors", model)
    return factory(scenario, sensor, rng)
