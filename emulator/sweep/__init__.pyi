from .runner import SweepResult as SweepResult
from .runner import sweep as sweep
