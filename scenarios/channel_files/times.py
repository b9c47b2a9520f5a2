"""When a file's snapshots begin, if it says so."""

import math

import numpy as np

from scenarios.channel_files.formats import ArrayFile
from scenarios.errors import InputError
from scenarios.units import nanoseconds


def snapshot_starts(file: ArrayFile, snapshots: int) -> tuple[int, ...] | None:
    """Return the nanoseconds since the first snapshot, from the variable ``time_s``."""
    if snapshots == 1 or (variable := file.variables.get("time_s")) is None:
        return None
    fix = "Mend it, or rename it to give each snapshot one channel.coherence_time"
    if math.prod(variable.shape) != snapshots:
        raise InputError(f"{variable} is not one time for each of {snapshots} snapshots. {fix}")
    seconds = variable.load().ravel()
    if not np.iscomplexobj(seconds) and np.isfinite(seconds).all():
        first = nanoseconds(seconds[0])
        starts = tuple(nanoseconds(time) - first for time in seconds)
        if list(starts) == sorted(set(starts)):
            return starts
    raise InputError(f"time_s does not rise from each snapshot to the next. {fix}")
