"""Channel models: the three links as a function of time. Only NumPy is imported."""

from algorithms.channels.aperture import Surface
from algorithms.channels.geometry import Geometry
from algorithms.channels.links import Channel, Links, PathGains, SequenceChannel, Taps
from algorithms.channels.paper import PaperChannel
from algorithms.channels.physical import PhysicalChannel, thermal_noise

__all__ = [
    "Channel",
    "Geometry",
    "Links",
    "PaperChannel",
    "PathGains",
    "PhysicalChannel",
    "SequenceChannel",
    "Surface",
    "Taps",
    "thermal_noise",
]
