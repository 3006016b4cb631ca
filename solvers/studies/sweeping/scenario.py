"""Solving one scenario in a worker."""

import inspect
import os
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from linepack.data import Case, InputError, Result, load_case
from linepack.data.readers.loading import case_from_document
from linepack.data.readers.scenarios.scenario import Scenario
from linepack.models import Laws, build_model
from linepack.models.trade_offs import held_within
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.methods import prepare, require_methods
from linepack.solvers.runtime.breaking_off import by_deadline
from linepack.solvers.runtime.options import Options
from linepack.solvers.studies.comparing import Trial
from linepack.solvers.studies.solving import solve_problem, unbuilt
from linepack.solvers.studies.sweeping.front import POINT, Ends, Front, find_ends
from linepack.solvers.studies.sweeping.inputs import EditInputs, with_inputs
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
    front: Front | None = None


@dataclass(frozen=True)
class Task:
    """A task is the runs of one scenario, or with `--seeds` one of them."""

    case: str
    scenario: Scenario
    document: dict[str, Any] | None = None  # in place of the case's own, as with a nomination
    isolated: bool = False  # a process was lost on it, so nothing may run in the worker itself
    trials: Sequence[Trial] = ()

    def without_result(self, status: str, message: str) -> list[Saved]:
        return [_label(trial) | {"status": status, "message": message} for trial in self.trials]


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
        # A moved model has other limits than a fresh one, which would change what a seed draws.
        is_changed = job.edit or job.laws or job.front or job.options.within
        reuses = not is_changed and job.methods in (("global",), ("heuristic",))
        self._movable = {name: MovableProblem(case) for name, case in self._cases.items() if reuses}
        self._ends: tuple[str, Ends | Result] | None = None  # of the last front, and whose they are

    def solve(self, task: Task) -> list[Saved]:
        """Return one result for each of the task's runs."""
        base = self._cases[task.case]
        try:
            case = self._case(base, task)
            case._migration_notes = self.job.cases[task.case][2]
            return self._solve(case, task)
        except InputError as error:
            return task.without_result("invalid", fault_of(task.scenario, base, error))

    def _solve(self, case: Case, task: Task) -> list[Saved]:
        job, began = self.job, time.monotonic()  # as in `solve`, once the case is read
        moved = self._movable[task.case].moved_to(case) if self._movable else None
        deadline, inputs = began + job.options.time_limit, EditInputs(task.scenario)
        if not (problem := moved or by_deadline(deadline, lambda: self._problem(case, inputs))):
            late = unbuilt(case, "", job.options, began)
            return task.without_result(late.status, late.message)
        building = time.monotonic() - began
        options, warnings = with_inputs(job.options, inputs, job.methods)
        if options is not job.options:
            require_methods(job.methods, options, case)
        if job.front:
            if isinstance(ends := self._ends_of(problem, task, job.front, options), Result):
                status = (
                    "infeasible" if ends.status == "infeasible" and job.methods == ("global",) else "unknown"
                )
                return task.without_result(status, f"The front has no end. {ends.message}")
            options = job.front.options_at(task.scenario.inputs[POINT], ends, options, job.methods)
            warnings += ends.warnings
        # The proof of a model that no user's code has touched is safe to run without a fork.
        here = moved is not None and not task.isolated and os.name == "posix" and not options.log
        return self._run_trials(problem, task.trials, options, warnings, building, here)

    def _run_trials(
        self,
        problem: Problem,
        trials: Sequence[Trial],
        options: Options,
        warnings: list[str],
        building: float,
        here: bool,
    ) -> list[Saved]:
        results, front = [], self.job.front
        with held_within(problem.model, options.within) as criteria:
            problem = Problem(problem.model) if criteria else problem
            for trial in trials:
                with problem.values_kept():
                    began, isolated = time.monotonic() - building, not (here and trial.method == "global")
                    result = solve_problem(
                        problem, trial.method, trial.seeded(options), began, None, isolated=isolated
                    )
                    result.warnings += warnings
                    results.append(result.to_dict() | _label(trial) | {"zero": problem.zero})
                    if front:
                        value = float(pyo.value(criteria[-1].expression)) if result.solved else None
                        cells = value, options.within[front.objective]
                        results[-1]["outputs"] = dict(zip(front.columns, cells, strict=True))
        return results

    def _ends_of(self, problem: Problem, task: Task, front: Front, options: Options) -> Ends | Result:
        """Return the ends of the task's front. Its points follow each other, so a worker finds them once."""
        others = {name: value for name, value in task.scenario.inputs.items() if name != POINT}
        name = task.scenario.name.rpartition(",")[0]
        key = repr((task.case, task.document, task.scenario.changes, task.scenario.parameters, others, name))
        if self._ends is None or self._ends[0] != key:
            with held_within(problem.model, options.within):
                self._ends = key, find_ends(problem.model, front.objective, options)
        return self._ends[1]

    def _case(self, base: Case, task: Task) -> Case:
        if task.document is None:
            return load_case(base, task.scenario.changes)
        return case_from_document(task.document, base._source, task.scenario.changes, base._folder)

    def _problem(self, case: Case, inputs: EditInputs) -> Problem:
        model = build_model(case, laws=self.job.laws)
        if self.job.edit:
            _apply_edit(self.job.edit, model, inputs)
        return Problem(model)


def _label(trial: Trial) -> Saved:
    return {"method": trial.method} | ({} if trial.seed is None else {"seed": trial.seed})


def fault_of(scenario: Scenario, base: Case, error: InputError) -> str:
    causes = [line.removeprefix(f"{base._source}: ") for line in str(error).splitlines()]
    return ": ".join(filter(None, (scenario.origin, "; ".join(causes))))


def _apply_edit(edit: Callable[..., object], model: Any, values: EditInputs) -> None:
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
