"""Solving one scenario in a worker."""

import inspect
import os
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from linepack.data import Case, InputError, Result, load_case
from linepack.data.readers.loading import case_from_document
from linepack.data.readers.scenarios.scenario import Scenario
from linepack.models import Laws, build_model
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.methods import prepare
from linepack.solvers.runtime.breaking_off import by_deadline
from linepack.solvers.runtime.options import Options
from linepack.solvers.studies.comparing import judge
from linepack.solvers.studies.solving import solve_problem, unbuilt
from linepack.solvers.studies.sweeping.reuse import MovableProblem

Saved = dict[str, Any]  # a result as JSON


@dataclass(frozen=True)
class Job:
    """A job is what all scenarios share. It is sent to each worker once, and names no file."""

    cases: dict[
        str, tuple[dict[str, Any], str, dict[str, str]]
    ]  # each one's document, source and migration notes
    methods: tuple[str, ...]
    options: Options
    edit: Callable[..., object] | None = None
    laws: Laws | None = None

    def without_result(self, status: str, message: str) -> list[Saved]:
        return [{"method": method, "status": status, "message": message} for method in self.methods]


@dataclass(frozen=True)
class Task:
    case: str
    scenario: Scenario
    document: dict[str, Any] | None = None  # in place of the case's own, as with a nomination
    isolated: bool = False  # a process was lost on it, so nothing may run in the worker itself


class ScenarioSolver:
    """A worker's solver of scenarios. What it keeps between them must never change a result."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._cases = {
            name: case_from_document(document, source, None, Path())
            for name, (document, source, _) in job.cases.items()
        }
        for method, case in product(job.methods, self._cases.values()):
            prepare(method, case.kind)
        as_built = job.edit is None and job.laws is None
        self._movable = {name: MovableProblem(case) for name, case in self._cases.items() if as_built}

    def solve(self, task: Task) -> list[Saved]:
        """Solve one scenario, and return one result for each method."""
        base = self._cases[task.case]
        try:
            case = self._case(base, task)
            case._migration_notes = self.job.cases[task.case][2]
            began = time.monotonic()  # as in `solve`, once the case is read
            moved = self._movable[task.case].moved_to(case) if self._movable else None
            deadline = began + self.job.options.time_limit
            if not (problem := moved or by_deadline(deadline, lambda: self._problem(case, task.scenario))):
                late = unbuilt(case, "", self.job.options, began)
                return self.job.without_result(late.status, late.message)
            # The proof of a model that no user's code has touched is safe to run without a fork.
            here = moved is not None and not task.isolated and os.name == "posix"
            return self._run_methods(problem, time.monotonic() - began, here)
        except InputError as error:
            return self.job.without_result("invalid", fault_of(task.scenario, base, error))

    def _case(self, base: Case, task: Task) -> Case:
        if task.document is None:
            return load_case(base, task.scenario.changes)
        return case_from_document(task.document, base._source, task.scenario.changes, base._folder)

    def _problem(self, case: Case, scenario: Scenario) -> Problem:
        model = build_model(case, laws=self.job.laws)
        if self.job.edit:
            _apply_edit(self.job.edit, model, scenario)
        return Problem(model)

    def _run_methods(self, problem: Problem, building: float, here: bool) -> list[Saved]:
        results: dict[str, Result] = {}
        for method in self.job.methods:
            with problem.values_kept():
                began = time.monotonic() - building
                isolated = not (here and method == "global" and not self.job.options.log)
                results[method] = solve_problem(
                    problem, method, self.job.options, began, None, isolated=isolated
                )
        if len(results) == 1:
            return [result.to_dict() for result in results.values()]
        gaps = judge(results, {}, problem).to_dict()["table"]
        return [results[row["method"]].to_dict() | {"gap_to_best_bound": row["gap"]} for row in gaps]


def fault_of(scenario: Scenario, base: Case, error: InputError) -> str:
    causes = [line.removeprefix(f"{base._source}: ") for line in str(error).splitlines()]
    return ": ".join(filter(None, (scenario.origin, "; ".join(causes))))


def _apply_edit(edit: Callable[..., object], model: Any, scenario: Scenario) -> None:
    values = scenario.inputs | scenario.changes | scenario.parameters | {"name": scenario.name}
    try:
        inspect.signature(edit).bind(model, values)
        arguments = [model, values]
    except TypeError:
        arguments = [model]
    try:
        edit(*arguments)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[1:2]
        place = "".join(f" in line {frame.lineno} of {Path(frame.filename).name}" for frame in frames)
        raise InputError(f"edit raised {type(error).__name__}{place}: {error}") from error
