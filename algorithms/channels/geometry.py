"""Where the three nodes are."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from algorithms.arrays import FloatArray

SPEED_OF_LIGHT = 3e8
"""In metres per second, rounded as in the paper and in 3GPP TR 38.901."""

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Geometry:
    """The carrier and the nodes' positions (x, y, z), in metres. The defaults are the paper's.

    Attributes:
        carrier: In hertz.
        bs: The base station.
        ris: The surface. None is the paper's draw, (50ς, 30, 50) with ς uniform on [0, 1].
        user: The user, unless there are waypoints.
        waypoints: (time in seconds, position) pairs. The user goes from each to the next in a
            straight line, and is at rest before the first and after the last.

    >>> walk = Geometry(waypoints=[(0, (50, 0, 0)), (10, (56, 8, 0))])
    >>> walk.user_at(5), walk.travelled(5), walk.travelled(60)
    ((53.0, 4.0, 0.0), 5.0, 10.0)
    """

    carrier: float = 915e6
    bs: Point = (0.0, 0.0, 50.0)
    ris: Point | None = None
    user: Point = (50.0, 0.0, 0.0)
    waypoints: Sequence[tuple[float, Point]] = ()

    def __post_init__(self) -> None:
        if not 0 < self.carrier < math.inf:
            raise ValueError(f"the carrier must be a positive frequency; got {self.carrier}")
        route = [point for _, point in self.waypoints] or [self.user]
        for point in (self.bs, *route, *([] if self.ris is None else [self.ris])):
            if len(point) != 3 or not all(map(math.isfinite, point)):
                raise ValueError(f"a position must be three finite numbers; got {point}")
        times = [time for time, _ in self.waypoints]
        if not all(map(math.isfinite, times)) or any(a >= b for a, b in pairwise(times)):
            raise ValueError(f"the waypoints' times must be finite and increasing; got {times}")
        self._require_apart("the user", route, "the base station", self.bs)
        if self.ris is not None:
            self._require_apart("the user", route, "the RIS", self.ris)
            self._require_apart("the RIS", [self.ris], "the base station", self.bs)

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.carrier

    def user_at(self, time: float) -> Point:
        """Return the user's position at ``time`` seconds.

        Args:
            time: the time from the start of the run, in seconds.
        """
        if not self.waypoints:
            return self.user
        times, axes, _ = self._route
        x, y, z = (float(np.interp(time, times, axis)) for axis in axes)
        return x, y, z

    def travelled(self, time: float) -> float:
        """Return the metres that the user has covered by ``time`` seconds.

        Args:
            time: the time from the start of the run, in seconds.
        """
        times, _, odometer = self._route
        return float(np.interp(time, times, odometer))

    def leg(self, time_ns: int) -> tuple[int, float, float]:
        """Return the start and end, in nanoseconds, of the leg at ``time_ns``, and the speed.

        Args:
            time_ns: the time from the start of the run, in nanoseconds.
        """
        index = bisect_right(self._corners_ns, time_ns)
        if not 0 < index < len(self._corners_ns):
            return (self._corners_ns[-1], math.inf, 0.0) if index else (0, self._corners_ns[0], 0.0)
        start, end = self._corners_ns[index - 1 : index + 1]
        return start, end, self.speeds[index - 1]

    @cached_property
    def speeds(self) -> list[float]:
        """The user's speed between each two waypoints, in metres per second."""
        times, _, odometer = self._route
        return [float(speed) for speed in np.diff(odometer) / np.diff(times)]

    def places(self, per_leg: int = 64) -> FloatArray:
        """Return the waypoints and places between them, (count, 3), in the order of the walk.

        Args:
            per_leg: the number of places on each straight leg.
        """
        times, axes, _ = self._route
        legs = np.linspace(0, len(times) - 1, per_leg * (len(times) - 1) + 1)
        return np.column_stack([np.interp(legs, range(len(times)), axis) for axis in axes])

    @cached_property
    def _corners_ns(self) -> list[int]:
        return [round(time * 1e9) for time in self._route[0].tolist()]

    @cached_property
    def _route(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The W waypoints' times (W,), coordinates (3, W) and distances from the start (W,)."""
        times, points = zip(*(self.waypoints or [(0.0, self.user)]), strict=True)
        odometer = np.cumsum([0.0, *(math.dist(a, b) for a, b in pairwise(points))])
        return np.array(times, dtype=float), np.array(points, dtype=float).T.copy(), odometer

    def _require_apart(self, who: str, route: list[Point], whom: str, point: Point) -> None:
        """Path loss has no meaning in the near field, and is infinite at no distance."""
        gap = min(_distance_to_segment(point, *leg) for leg in pairwise([route[0], *route]))
        if gap < self.wavelength:
            raise ValueError(
                f"{who} comes within {gap:.3g} m of {whom}; "
                f"keep them at least a wavelength ({self.wavelength:.3g} m) apart"
            )


def _distance_to_segment(point: Point, start: Point, end: Point) -> float:
    leg, reach = np.subtract(end, start), np.subtract(point, start)
    share = np.clip(reach @ leg / (leg @ leg), 0, 1) if leg.any() else 0.0
    return float(np.linalg.norm(reach - share * leg))
