"""The physical surface: where its elements are, and what each of them catches."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from algorithms.arrays import ComplexArray, FloatArray
from algorithms.channels.geometry import Point

ElementPattern = Literal["cosine", "isotropic"]

_WIDEST = 2
"""A full grid is preferred to a partly filled one while it is at most this many times as wide."""

_TINY = 1e-9


@dataclass(frozen=True)
class Surface:
    """The shape and direction of a flat surface. It is centred on its position, with level rows.

    Elements are numbered column by column, so a block of adjacent elements is a vertical strip.

    Attributes:
        columns: How many columns the N elements stand in. None is as near to a square as N allows.
        pitch: The distance between elements in metres, as (across, up) or as one length for both.
            None is half a wavelength.
        facing: The normal (x, y, z), of any length. None points midway between the base station and
            ``aim``.
        element_pattern: ``cosine`` if an element catches what its projected area does, or
            ``isotropic`` if it catches as much from every direction in front of it.
        aim: The place (x, y, z) that the surface is mounted to serve, in metres. None is the
            user's start.

    >>> Surface(columns=16, pitch=(0.025, 0.02), facing=(0, 1, 0)).pitch
    (0.025, 0.02)
    """

    columns: int | None = None
    pitch: float | tuple[float, float] | None = None
    facing: Point | None = None
    element_pattern: ElementPattern = "cosine"
    aim: Point | None = None

    def __post_init__(self) -> None:
        if self.columns is not None and self.columns < 1:
            raise ValueError(f"columns must be at least 1, or None; got {self.columns}")
        if self.pitch is not None:
            lengths = np.ravel(self.pitch)
            if len(lengths) > 2 or not all(0 < length < math.inf for length in lengths):
                raise ValueError(f"pitch must be one or two positive lengths; got {self.pitch}")
        if self.facing is not None and not (
            len(self.facing) == 3 and 0 < math.hypot(*self.facing) < math.inf
        ):
            raise ValueError(f"facing must be three finite numbers, not all 0; got {self.facing}")
        if self.aim is not None and not (len(self.aim) == 3 and np.isfinite(self.aim).all()):
            raise ValueError(f"aim must be three finite numbers; got {self.aim}")
        if self.element_pattern not in get_args(ElementPattern):
            raise ValueError(
                f"element_pattern must be cosine or isotropic; got {self.element_pattern!r}"
            )


def square_columns(elements: int) -> int:
    """Return the columns of the squarest full grid or, if that is too wide, of a partly full one.

    >>> [square_columns(elements) for elements in (1, 80, 128, 4096, 257)]
    [1, 10, 16, 64, 17]
    """
    rows = next(rows for rows in range(math.isqrt(elements), 0, -1) if elements % rows == 0)
    return elements // rows if elements <= _WIDEST * rows**2 else math.isqrt(elements - 1) + 1


class Aperture:
    """A `Surface` of ``elements`` that stands at ``centre``. Lengths are in metres.

    Args:
        ends: The base station and the user's start, which give the default direction.

    Attributes:
        axes: The unit vectors across, up and along the normal, (3, 3).
        width: With ``height``, the size of the whole surface.
    """

    def __init__(
        self,
        surface: Surface,
        elements: int,
        wavelength: float,
        centre: Point,
        ends: tuple[Point, Point],
    ) -> None:
        self.columns = surface.columns or square_columns(elements)
        if self.columns > elements:
            raise ValueError(f"columns must be at most the {elements} elements; got {self.columns}")
        self.rows = -(-elements // self.columns)
        self.centre = np.array(centre, dtype=float)
        self.pitch = np.resize(surface.pitch or wavelength / 2, 2).astype(float)
        self.width, self.height = (self.pitch * (self.columns, self.rows)).tolist()
        ends = ends if surface.aim is None else (ends[0], surface.aim)
        self.axes = _axes(surface.facing or _bisector(self.centre, ends))
        self._wavelength = wavelength
        self._isotropic = surface.element_pattern == "isotropic"
        strips = np.array_split(np.arange(elements), self.columns)
        self._column = np.repeat(np.arange(self.columns), [len(strip) for strip in strips])
        self._row = np.concatenate([strip - strip[0] for strip in strips])
        self._across = self.pitch[0] * (np.arange(self.columns) - (self.columns - 1) / 2)
        self._up = self.pitch[1] * (np.arange(self.rows) - (self.rows - 1) / 2)

    @property
    def diagonal(self) -> float:
        return math.hypot(self.width, self.height)

    @property
    def far_field(self) -> float:
        """The Fraunhofer distance 2D²/λ, where D is the diagonal."""
        return 2 * self.diagonal**2 / self._wavelength

    @property
    def corners(self) -> FloatArray:
        """The centres of the grid's four corner elements, (4, 3)."""
        local = [(x, y) for x in self._across[[0, -1]] for y in self._up[[0, -1]]]
        corners: FloatArray = self.centre + np.array(local) @ self.axes[:2]
        return corners

    def angles(self, points: ArrayLike) -> FloatArray:
        """Return the degrees from the normal of ``points``, (..., 3). From 90 on is behind."""
        across, up, ahead = ((np.asarray(points) - self.centre) @ self.axes.T).T
        return np.asarray(np.degrees(np.arctan2(np.hypot(across, up), ahead)).round(9).T)

    def distances(self, points: ArrayLike) -> FloatArray:
        """Return the distance from each of ``points``, (..., 3), to each element: (..., N)."""
        x, y, z = self._seen_from_elements(points)
        distances: FloatArray = np.sqrt(x**2 + y**2 + z**2)
        return distances

    def shares(self, points: ArrayLike) -> FloatArray:
        """Return the power that each element catches of an isotropic source at each of ``points``.

        It is the element's solid angle over 4π, which far away is A cos ψ / (4π d²) for an area A
        at a distance d and an angle ψ from the normal. A plane fills half of the sphere at most, so
        the shares add up to less than ½. Isotropic elements drop the cosine, and are held to that
        sum. Behind the surface every share is 0.

        Args:
            points: (..., 3). The result is (..., N).
        """
        x, y, z = self._seen_from_elements(points)
        z = np.where(z > _TINY * np.hypot(x, y), z, 0.0)
        area = float(self.pitch.prod())
        if self._isotropic:
            shares = (z > 0) * area / (4 * np.pi * np.maximum(x**2 + y**2 + z**2, _TINY * area))
            held: FloatArray = shares / np.maximum(1, 2 * shares.sum(axis=-1, keepdims=True))
            return held
        across, up = self.pitch / 2
        low, high = (x - across, y - up, z), (x + across, y + up, z)
        sides = (x + across, y - up, z), (x - across, y + up, z)
        angle = sum(_triangle(low, side, high, z * area) for side in sides)
        return np.where(z > 0, angle / (4 * np.pi), 0.0)

    def ray_gains(self, directions: FloatArray) -> FloatArray:
        """Return an element's relative power gain towards unit vectors, (..., 3): (...)."""
        cosines = directions @ self.axes[2]
        return np.where(cosines > 0, 1.0 if self._isotropic else cosines, 0.0)

    def steering(self, directions: FloatArray) -> ComplexArray:
        """Return the elements' phasors, (..., N), for plane waves from unit vectors, (..., 3)."""
        rates = 2j * np.pi / self._wavelength * (directions @ self.axes[:2].T)
        across, up = np.exp(rates[..., :1] * self._across), np.exp(rates[..., 1:] * self._up)
        return np.asarray(across[..., self._column] * up[..., self._row])

    def _seen_from_elements(self, points: ArrayLike) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return each point's offset from each element: across, up and ahead."""
        local = (np.asarray(points, dtype=float) - self.centre) @ self.axes.T
        x, y = local[..., :1] - self._across[self._column], local[..., 1:2] - self._up[self._row]
        return x, y, local[..., 2:]


_Vector = tuple[FloatArray, FloatArray, FloatArray]


def _triangle(a: _Vector, b: _Vector, c: _Vector, volume: FloatArray) -> FloatArray:
    """Return a triangle's solid angle by the formula of Van Oosterom and Strackee.

    ``volume`` is the triple product of the corners. Given apart, it keeps its digits far away.
    """

    def dot(u: _Vector, v: _Vector) -> FloatArray:
        return np.asarray(u[0] * v[0] + u[1] * v[1] + u[2] * v[2])

    ra, rb, rc = (np.sqrt(dot(corner, corner)) for corner in (a, b, c))
    below = ra * rb * rc + dot(a, b) * rc + dot(a, c) * rb + dot(b, c) * ra
    angle: FloatArray = 2 * np.arctan2(volume, below)
    return angle


def _bisector(centre: FloatArray, ends: tuple[Point, Point]) -> Point:
    """Between opposite ends there is no midway, and the surface is seen edge-on from both."""
    towards = np.array(ends, dtype=float) - centre
    towards /= np.maximum(np.linalg.norm(towards, axis=1, keepdims=True), _TINY)
    normal = towards.sum(axis=0)
    x, y, z = normal if np.linalg.norm(normal) > _TINY else _axes(tuple(towards[0]))[0]
    return float(x), float(y), float(z)


def _axes(facing: Point) -> FloatArray:
    """The rows of a level surface, which has no horizontal direction of its own, run along x."""
    normal = np.array(facing, dtype=float) / math.hypot(*facing)
    level = math.hypot(*normal[:2])
    across = np.array([-normal[1], normal[0], 0]) / level if level > _TINY else np.eye(3)[0]
    return np.array([across, np.cross(normal, across), normal])
