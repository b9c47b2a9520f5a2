"""The files that a scenario names.

Checking a scenario, running it and each replication of a sweep all need them, so the last few are
kept in memory, for as long as the file and the options are the same.
"""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from threadpoolctl import threadpool_limits

from scenarios.channel_files import ChannelFileOptions, ChannelSet, read_channels
from scenarios.document.keys import KeyPath
from scenarios.files import file_stamp
from scenarios.logs import LogOptions, SensorLog, read_log
from scenarios.schema.ris import SYNTHETIC_INTERVAL, Sensor
from scenarios.schema.scenario import Scenario


def input_files(scenario: Scenario) -> Iterator[tuple[KeyPath, Path]]:
    """Yield each key that names a file, and the file."""
    if scenario.channel.file is not None:
        yield ("channel", "file"), Path(scenario.channel.file)
    for link, options in scenario.channel.stored_links().items():
        if options.file is not None:
            yield ("channel", link, "file"), Path(options.file)
    for index, sensor in enumerate(scenario.ris.sensors):
        if sensor.file is not None:
            yield ("ris", "sensors", index, "file"), Path(sensor.file)


def sensor_log(sensor: Sensor) -> SensorLog:
    """Return the log of a sensor that has a file."""
    options = sensor.model_dump_json(include=set(LogOptions.model_fields), exclude_unset=True)
    return _sensor_log(*_identify(sensor.file), options, sensor.interval)


def channel_set(scenario: Scenario) -> ChannelSet:
    """Return the channels of a scenario whose channel is read from files."""
    channel, ofdm = scenario.channel, scenario.ofdm
    keys = set(ChannelFileOptions.model_fields)
    options = channel.model_dump_json(include=keys, exclude_unset=True)
    files = tuple(_identify(path) for key, path in input_files(scenario) if key[0] == "channel")
    idle = scenario.ris.elements if scenario.scheme == "none" else None
    return _channel_set(channel.file, files, options, ofdm.subcarriers, ofdm.spacing, idle)


def _identify(file: str | Path | None) -> tuple[Path, tuple[int, ...]]:
    """Return the path, and numbers that change when the file does."""
    path = Path(file or "")
    return path, file_stamp(path)


@lru_cache(maxsize=16)
def _sensor_log(path: Path, _: object, options: str, interval: float | None) -> SensorLog:
    return read_log(path, LogOptions.model_validate_json(options), interval=interval)


@lru_cache(maxsize=1)
def _channel_set(
    path: str | None, _: object, options: str, subcarriers: int, spacing: float, idle: int | None
) -> ChannelSet:
    parsed = ChannelFileOptions.model_validate_json(options)
    with threadpool_limits(1):  # The last bits of a product depend on the number of threads.
        return read_channels(
            path, parsed, subcarriers=subcarriers, spacing=spacing, idle_elements=idle
        )


def sample_rate(sensor: Sensor) -> float:
    """Return the sensor's mean samples per emulated second."""
    if sensor.file is None:
        return sensor.speedup / (sensor.interval or SYNTHETIC_INTERVAL)
    times = sensor_log(sensor).times
    span = float(times[-1] - times[0])
    return sensor.speedup * (len(times) - 1) / span if span else 0.0
