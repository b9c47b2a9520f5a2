"""Sources of samples. A source is any iterable of (seconds, value), in order of time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from nodes.timing import MICROSECOND, SECOND

Source = Iterable[tuple[float, float]]
_DAY = 86_400.0


@dataclass(frozen=True)
class Weather:
    """A synthetic quantity: a daily swing about a mean, plus a first-order random drift.

    Attributes:
        drift: the drift's standard deviation.
        memory: its correlation time, in seconds.
    """

    mean: float
    swing: float
    drift: float
    memory: float

    def samples(self, interval: float, speedup: float, rng: np.random.Generator) -> Source:
        """Yield a sample each ``interval`` of the weather's own time, for ever."""
        kept = math.exp(-interval / self.memory)
        drift = rng.normal(0, self.drift)
        for index in count():
            time = index * interval
            swing = self.swing * math.sin(2 * math.pi * time / _DAY)
            yield time / speedup, self.mean + swing + drift
            drift = kept * drift + rng.normal(0, self.drift * math.sqrt(1 - kept**2))


WEATHER = {
    "temperature": Weather(mean=18.0, swing=5.0, drift=1.0, memory=600.0),  # °C
    "humidity": Weather(mean=55.0, swing=-15.0, drift=3.0, memory=600.0),  # %
    "pressure": Weather(mean=1013.0, swing=0.8, drift=4.0, memory=_DAY),  # hPa
}


def sample_time(seconds: float) -> int:
    """Return the nanoseconds at which a sample is taken, on the controller's 1 µs clock."""
    return round(seconds * (SECOND // MICROSECOND)) * MICROSECOND


def replay(
    times: Iterable[float], values: Iterable[float], speedup: float
) -> Iterator[tuple[float, float]]:
    """Yield a log's rows, ``speedup`` of its seconds to each emulated second."""
    for time, value in zip(times, values, strict=True):
        yield float(time) / speedup, float(value)
