"""Whether the sensors can be read and sent, and the timeline played."""

import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np

from scenarios.checks.common import changed, choose_from, unknown_name
from scenarios.document import Problem
from scenarios.document.keys import KeyPath
from scenarios.errors import InputError
from scenarios.inputs import sensor_log
from scenarios.logs import LogOptions
from scenarios.plugins import BUILT_IN
from scenarios.schema.ris import SYNTHETIC_INTERVAL, Sensor
from scenarios.schema.scenario import Scenario
from scenarios.schema.timeline import EVENT_KEYS, Event

_MOST_STEPS = 2**53
_TICK = 1e-6


def sensor_problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield what is wrong with each sensor, its log included."""
    names = set()
    for index, sensor in enumerate(scenario.ris.sensors):
        path = ("ris", "sensors", index)
        if sensor.name in names:
            yield Problem((*path, "name"), f"{sensor.name!r} is used twice. Give each its own")
        if any(unicodedata.category(sign) in ("Cc", "Cs", "Zl", "Zp") for sign in sensor.name):
            yield Problem((*path, "name"), "it holds a control character. Use printable text")
        names.add(sensor.name)
        yield from (_model_problems if sensor.file is None else _log_problems)(path, sensor)


def stand_in_warnings(sensors: Iterable[Sensor]) -> Iterator[str]:
    """Yield a warning for each sensor that gets temperatures only since it names no source."""
    for sensor in sensors:
        is_named = sensor.name in BUILT_IN["sensors"] or "temperature" in sensor.name.lower()
        if not (sensor.file or sensor.model or is_named):
            yield (
                f"{sensor.name}: it has no file and no model, so its values are synthetic "
                "temperatures. Give it a file, or a model such as temperature."
            )


def _model_problems(path: KeyPath, sensor: Sensor) -> Iterator[Problem]:
    yield from unknown_name((*path, "model"), "sensors", sensor.model)
    for key in changed(sensor, LogOptions.model_fields):
        yield Problem((*path, key), "this says how to read a log. Add a file, or remove it")
    if (sensor.interval or SYNTHETIC_INTERVAL) / sensor.speedup < _TICK:
        yield Problem(
            (*path, "speedup"),
            "samples would come faster than the controller's 1 µs clock. "
            "Lower it, or lengthen the interval",
        )


def _log_problems(path: KeyPath, sensor: Sensor) -> Iterator[Problem]:
    if sensor.model is not None:
        yield Problem((*path, "model"), "a sensor has a model or a file. Keep one")
    try:
        values = sensor_log(sensor).values
    except InputError as error:
        yield Problem(path, str(error))
    else:
        yield from _range_problems((*path, "resolution"), float(np.abs(values).max()), sensor)


def _range_problems(path: KeyPath, value: float, sensor: Sensor) -> Iterator[Problem]:
    if abs(value) / sensor.resolution > _MOST_STEPS:
        other = " or, if that is no reading, list it in missing" * (path[-1] == "resolution")
        yield Problem(
            path,
            f"{value:g} is more than 2^53 steps of {sensor.resolution:g}, and cannot be sent "
            f"exactly. Raise the sensor's resolution{other}",
        )


def timeline_problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield what is wrong with each scripted event."""
    for index, event in enumerate(scenario.timeline):
        yield from event_problems(scenario, event, ("timeline", index))


def event_problems(scenario: Scenario, event: Event, path: KeyPath = ()) -> Iterator[Problem]:
    """Yield what is wrong with one event, which lies at ``path``."""
    sensors = {sensor.name: sensor for sensor in scenario.ris.sensors}
    yield from _key_problems(path, event)
    if event.elements and max(event.elements) >= scenario.ris.elements:
        yield Problem(
            (*path, "elements"),
            f"there is no element {max(event.elements)} among the {scenario.ris.elements} of "
            "ris.elements. Count from 0",
        )
    if event.sensor in sensors:
        yield from _range_problems((*path, "value"), event.value or 0, sensors[event.sensor])
    elif event.sensor is not None:
        yield Problem(
            (*path, "sensor"),
            f"no sensor is called {event.sensor!r}. "
            f"{choose_from(event.sensor, list(sensors))}add it to ris.sensors",
        )


def _key_problems(path: KeyPath, event: Event) -> Iterator[Problem]:
    takes = EVENT_KEYS[event.event]
    if event.event == "power" and (event.power is None) == (event.total_power is None):
        yield Problem(path, "the event power needs power or total_power. Give just one")
    for key in sorted(Event.model_fields.keys() - {"at", "event"}):
        if getattr(event, key) is None:
            if takes.get(key):
                yield Problem(path, f"the event {event.event} needs {key}. Add it")
        elif key not in takes:
            yield Problem((*path, key), f"{event.event} takes only {', '.join(takes)}. Remove it")
