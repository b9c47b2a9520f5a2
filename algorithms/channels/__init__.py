"""Channel models: the three links as a function of time. Only NumPy is imported."""

from algorithms.channels.geometry import Geometry
from algorithms.channels.links import Channel, Links, PathGains, Taps
from algorithms.channels.paper import PaperChannel

__all__ = ["Channel", "Geometry", "Links", "PaperChannel", "PathGains", "Taps"]
