"""What the surface does to the signal, impairments included. Only NumPy is imported."""

from algorithms.surface.hardware import Hardware
from algorithms.surface.reflector import Reflector
from algorithms.surface.waveform import WaveformReflector, to_time_domain

__all__ = ["Hardware", "Reflector", "WaveformReflector", "to_time_domain"]
