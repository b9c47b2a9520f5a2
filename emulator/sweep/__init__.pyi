from .result import SweepResult as SweepResult
