"""The choice of the surface's phases."""

from algorithms.optimization.grid import quantize_phases
from algorithms.optimization.phases import PhaseResult, optimize_phases

__all__ = ["PhaseResult", "optimize_phases", "quantize_phases"]
