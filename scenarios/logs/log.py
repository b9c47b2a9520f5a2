"""A log that has been read."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class SensorLog:
    """The readings of one sensor, oldest first.

    Attributes:
        times: (readings,) seconds from the log's first row, never decreasing.
        values: (readings,) finite values.
        rows: The rows below the header: the readings and the skipped rows together.
        skipped: How many rows gave no reading, by cause.
        warnings: What was read as it stands but deserves a look.
        notes: How the file was understood, as lines of text.
    """

    times: NDArray[np.float64]
    values: NDArray[np.float64]
    rows: int
    skipped: Mapping[str, int]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def describe(self) -> list[str]:
        """Say in plain lines how the log was understood. The warnings are not among them."""
        causes = ", ".join(f"{count:,} {cause}" for cause, count in self.skipped.items())
        return [
            *self.notes,
            f"rows: {self.rows:,}, giving {len(self.values):,} readings",
            f"skipped: {causes or 'none'}",
            f"span: {self.times[-1]:,.15g} s",
            f"range: {self.values.min():.15g} to {self.values.max():.15g}"
            f" (first {self.values[0]:.15g}, last {self.values[-1]:.15g})",
        ]
