"""The work to replicate, how a worker does one piece of it, and the count of its outcomes.

It knows nothing of scenarios: sweeps and the paper's figures are both made of jobs.
"""

import json
import math
import traceback
from array import array
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from emulator.sweep.pickling import PackedParts
from scenarios.errors import InputError
from scenarios.files import digest, file_digest
from scenarios.streams import generator

Values = dict[str, Any]
"""One replication's numbers by name. Under ``DETAILS`` it may also hold any data that JSON can."""

DETAILS = "details"

Status = Literal["unfinished", "done", "stopped", "failed"]

_ALWAYS_ASKED = 1000
"""Past this many replications ``enough`` is asked at steps of about 1%, as it reads them all."""


class Failure(NamedTuple):
    """Why a replication has no values."""

    error: str
    traceback: str = ""


class WorkerLost(Failure):
    """The workers that held the task died, perhaps of another task that they held too."""


Outcome = Values | Failure


class InputFile(NamedTuple):
    """A file that a job reads, and the digest that its content must have."""

    path: Path
    digest: str


@cache
def installed_version() -> str:
    return metadata.version("frm-emulator")


@dataclass(frozen=True)
class Job:
    """A computation to replicate.

    Args:
        function: called on a worker as ``function(settings, replication, paths)``, with the path
            there of each of ``files``. Its values must depend on nothing else.
        settings: plain data.
        files: those that it reads, by any name.
        version: that of frm-emulator, which the worker must have too.
        parts: a user's own, which ``function`` then gets as the keyword ``parts``.
    """

    function: Callable[..., Values]
    settings: dict[str, Any]
    files: Mapping[str, InputFile] = field(default_factory=dict)
    version: str = field(default_factory=installed_version)
    parts: PackedParts | None = None

    @cached_property
    def key(self) -> str:
        """A digest of all that the values depend on."""
        digests = {name: file.digest for name, file in self.files.items()}
        facts = [self.function.__name__, self.settings, digests, self.version]
        code = [self.parts.digests] if self.parts else []
        return digest(json.dumps([*facts, *code], sort_keys=True).encode())


def execute(job: Job, replication: int) -> Outcome:
    """Run one replication here. Whatever goes wrong comes back as a Failure."""
    try:
        if job.version != installed_version():
            raise InputError(
                f"a worker has frm-emulator {installed_version()}. Install {job.version} on it"
            )
        for file in job.files.values():
            if file_digest(file.path) != file.digest:
                raise InputError(f"{file.path}: it changed during the sweep. Put it back")
        paths = {name: file.path for name, file in job.files.items()}
        with threadpool_limits(1):  # The last bits of a product depend on BLAS's threads.
            if job.parts is None:
                return job.function(job.settings, replication, paths)
            with job.parts.unpacked() as parts:
                return job.function(job.settings, replication, paths, parts=parts)
    except InputError as error:
        return Failure(str(error))
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


class Tally:
    """Counts replications 0, 1, ... until there are ``most``, one fails, or ``enough`` says so.

    Args:
        job: what is replicated.
        most: the number of replications.
        enough: is asked, as they are counted, whether to stop early.
        measure: turns a replication's details into further values. By default they are ignored.

    Attributes:
        count: how many replications count.
        failure: that of replication ``count``, if the status is ``failed``.
    """

    def __init__(
        self,
        job: Job,
        most: int,
        enough: "Callable[[Tally], bool]" = lambda _: False,
        measure: Callable[[Any], Outcome] = lambda _: {},
    ) -> None:
        self.job = job
        self.most = most
        self.count = 0
        self.status: Status = "unfinished"
        self.failure: Failure | None = None
        self._enough = enough
        self._measure = measure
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
        """Take an outcome, and count all that are now next in turn.

        Args:
            replication: its number, from 0.
            outcome: its values, or why it has none.
        """
        if self.status == "unfinished" and self.count <= replication < self.most:
            self._early[replication] = self._measured(outcome)
        while self.status == "unfinished" and self.count in self._early:
            outcome = self._early.pop(self.count)
            if isinstance(outcome, Failure):
                self.status, self.failure = "failed", outcome
            else:
                self._count(outcome)

    def _measured(self, outcome: Outcome) -> Outcome:
        if isinstance(outcome, Failure) or DETAILS not in outcome:
            return outcome
        if isinstance(further := self._measure(outcome[DETAILS]), Failure):
            return further
        return {name: value for name, value in outcome.items() if name != DETAILS} | further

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


def run_seed(seed: int, replication: int) -> int:
    """Return a replication's seed. It is the same at every point, and the first is ``seed``.

    The others are scattered, so that sweeps with neighbouring seeds share no runs.
    """
    if not replication:
        return seed
    return int(generator(seed, f"replication {replication}").integers(10**15))
