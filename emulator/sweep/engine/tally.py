"""One job's outcomes, counted in the order of the replications, whatever order they come in."""

import math
from array import array
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from emulator.sweep.engine.jobs import Failure, Job, Outcome, Values

Status = Literal["unfinished", "done", "stopped", "failed"]

_ALWAYS_ASKED = 1000
"""Past this many replications ``enough`` is asked at steps of about 1%, as it reads them all."""


class Tally:
    """Counts replications 0, 1, ... until there are ``most``, one fails, or ``enough`` says so.

    Attributes:
        count: how many replications count.
        failure: that of replication ``count``, if the status is ``failed``.
    """

    def __init__(
        self, job: Job, most: int, enough: "Callable[[Tally], bool]" = lambda _: False
    ) -> None:
        self.job = job
        self.most = most
        self.count = 0
        self.status: Status = "unfinished"
        self.failure: Failure | None = None
        self._enough = enough
        self._columns: dict[str, array[float]] = {}
        self._early: dict[int, Outcome] = {}
        self._next = 0

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        """Return one value of each replication that counts, with NaN where it has none."""
        column = self._columns.get(name)
        return np.full(self.count, np.nan) if column is None else np.array(column)

    @property
    def names(self) -> list[str]:
        """The names of the values, in the order in which the job gives them."""
        return list(self._columns)

    def take(self) -> int | None:
        """Return the next replication to run, if one may still be needed."""
        self._next = max(self._next, self.count)
        while self._next in self._early:
            self._next += 1
        if self.status != "unfinished" or self._next >= self.most:
            return None
        self._next += 1
        return self._next - 1

    def add(self, replication: int, outcome: Outcome) -> None:
        if self.status == "unfinished" and self.count <= replication < self.most:
            self._early[replication] = outcome
        while self.status == "unfinished" and self.count in self._early:
            outcome = self._early.pop(self.count)
            if isinstance(outcome, Failure):
                self.status, self.failure = "failed", outcome
            else:
                self._count(outcome)

    def _count(self, values: Values) -> None:
        for name in values:
            if name not in self._columns:
                self._columns[name] = array("d", [math.nan] * self.count)
        for name, column in self._columns.items():
            column.append(values.get(name, math.nan))
        self.count += 1
        asked = self.count <= _ALWAYS_ASKED or self.count % (10 * (self.count // 1000)) == 0
        if self.count == self.most:
            self.status = "done"
        elif asked and self._enough(self):
            self.status = "stopped"
