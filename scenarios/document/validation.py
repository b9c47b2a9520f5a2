"""Validates data against a model and gathers every problem in one pass."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError

from scenarios.document.keys import KeyPath, Problem, is_within, known_part, pruned
from scenarios.document.messages import FieldError, explain
from scenarios.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
Check = Callable[[Model], Iterable[Problem]]

# Past this many faults the list is long enough without the cross-key checks.
_MOST_FAULTS_TO_WORK_AROUND = 100


def find_problems(
    data: Any, model_class: type[Model], check: Check[Model] | None
) -> tuple[Model | None, list[Problem]]:
    """The model, if ``data`` is valid, and all problems, as ``Document.validate`` describes."""
    attempt = _ValidationPass(data, model_class, set())
    empty = {fault.problem.path for fault in attempt.faults if fault.is_empty_section}
    if empty:
        attempt = _ValidationPass(data, model_class, empty)
    if attempt.model is not None:
        return attempt.model, list(check(attempt.model)) if check else []
    problems = [fault.problem for fault in attempt.faults]
    if check and len(problems) <= _MOST_FAULTS_TO_WORK_AROUND:
        problems += _check_the_rest(data, model_class, check, attempt, empty)
    return None, problems


class _ValidationPass(Generic[Model]):
    """One validation of the data with some paths left out. Faults bear the original paths."""

    def __init__(self, data: Any, model_class: type[Model], left_out: set[KeyPath]) -> None:
        remainder, self._former = pruned(data, left_out)
        self.model: Model | None = None
        self.faults: list[FieldError] = []
        try:
            self.model = model_class.model_validate(remainder)
        except ValidationError as error:
            self.faults = [
                replace(fault, problem=self.restore(fault.problem))
                for fault in explain(model_class, error.errors(include_url=False))
            ]

    def restore(self, problem: Problem) -> Problem:
        """The problem with its path in the whole data."""
        known = known_part(problem.path, self._former)
        return replace(problem, path=self._former[known] + problem.path[len(known) :])

    def culprits(self) -> set[KeyPath]:
        """What to leave out next: each faulty key, or the section that lacks a key."""
        present = set(self._former.values())
        return {known_part(fault.problem.path, present) for fault in self.faults}


def _check_the_rest(
    data: Any,
    model_class: type[Model],
    check: Check[Model],
    attempt: _ValidationPass[Model],
    empty: set[KeyPath],
) -> list[Problem]:
    """The problems that ``check`` finds among the keys that are valid."""
    meant = {fault.meant for fault in attempt.faults if fault.meant}
    left_out: set[KeyPath] = set()
    while attempt.model is None:
        culprits = attempt.culprits()
        if not culprits or () in culprits:
            return []
        left_out |= culprits
        attempt = _ValidationPass(data, model_class, left_out | empty)
    try:
        problems = [attempt.restore(problem) for problem in check(attempt.model)]
    except InputError:
        return []
    doubtful = left_out | meant
    return [found for found in problems if not any(_concerns(found, key) for key in doubtful)]


def _concerns(problem: Problem, path: KeyPath) -> bool:
    """Whether the problem lies at, inside or around ``path``, or names its key."""
    if is_within(problem.path, path) or is_within(path, problem.path):
        return True
    names = [part for part in path if isinstance(part, str)]
    fork = next(ours for ours, theirs in zip(path, problem.path, strict=False) if ours != theirs)
    if isinstance(fork, int):
        return False  # It is about another item of the same list.
    return bool(re.search(rf"\b{re.escape(names[-1])}\b", problem.message))
