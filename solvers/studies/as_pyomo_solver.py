"""linepack as a Pyomo solver: `SolverFactory("linepack")`."""

import inspect
import math
import re
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, Self

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults

from linepack.data import InputError, Result
from linepack.data.errors import suggest
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.studies.solving import solve

_Ending, _State = pyo.TerminationCondition, pyo.SolverStatus
_ENDINGS = {
    "optimal": (_State.ok, _Ending.optimal, SolutionStatus.optimal),
    "local": (_State.ok, _Ending.locallyOptimal, SolutionStatus.locallyOptimal),
    "feasible": (_State.ok, _Ending.feasible, SolutionStatus.feasible),
    "infeasible": (_State.warning, _Ending.infeasible, SolutionStatus.infeasible),
    "unknown": (_State.warning, _Ending.unknown, SolutionStatus.unknown),
}
_OTHER_SPELLINGS = {"timelimit": "time_limit", "mipgap": "gap", "mip_gap": "gap", "rel_gap": "gap"}
_ABOUT_FILES = ("keepfiles", "symbolic_solver_labels", "logfile", "solnfile", "report_timing", "suffixes")


@pyo.SolverFactory.register("linepack", doc="linepack's global solver for non-convex MINLPs")
class LinepackSolver:
    """Its options are the keywords of `linepack.solvers.solve`. `result` is the last solve's `Result`."""

    name = "linepack"

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options: Any = Bunch(**(options or {}))
        self.result: Result | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", version("linepack"))[:3]))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        warmstart: bool = False,
        options: Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> Any:
        """Solve the model, and return Pyomo's `SolverResults`. The flags about files do nothing."""
        given = _keywords(self.options) | _keywords(options or {}) | _keywords(keywords)
        if warmstart:
            held = (one for one in model.component_data_objects(pyo.Var) if one.value is not None)
            given.setdefault("start", {one.name: float(one.value) for one in held} or None)
        if load_solutions:
            self.result = solve(model, **{"log": tee, **given})
            return _results(self.result)
        problem = Problem(model)
        with problem.values_kept():
            self.result = solve(model, **{"log": tee, **given})
            results = _results(self.result)
            if self.result.solved:
                _add_solution(results, problem, self.result)
        return results


def _keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    known = list(inspect.signature(solve).parameters)[1:]
    keywords = {}
    for name, value in options.items():
        if name not in _ABOUT_FILES and value is not None:
            if (keyword := _OTHER_SPELLINGS.get(name.lower(), name)) not in known:
                raise InputError(f"options: linepack has no '{name}'; {suggest(name, known)}")
            keywords[keyword] = value
    return keywords


def _results(result: Result) -> Any:
    results = SolverResults()
    state, ending, _ = _ENDINGS[result.status]
    if result.status in ("feasible", "unknown") and result.message.startswith("The time limit"):
        state, ending = _State.aborted, _Ending.maxTimeLimit
    results.solver.name, results.solver.status, results.solver.termination_condition = (
        "linepack",
        state,
        ending,
    )
    results.solver.message = results.solver.termination_message = result.message or result.status
    results.solver.time = results.solver.wallclock_time = result.seconds
    sign = 1 if result.sense == "minimize" else -1
    found = result.objective if result.solved else sign * math.inf
    bound = -sign * math.inf if result.bound is None else result.bound
    results.problem.name, results.problem.sense = result.case, pyo.minimize if sign > 0 else pyo.maximize
    results.problem.lower_bound, results.problem.upper_bound = (bound, found)[::sign]
    results.problem.number_of_objectives = 1
    return results


def _add_solution(results: Any, problem: Problem, result: Result) -> None:
    """Put the model's values into the results, for `model.solutions.load_from`."""
    solution, symbols = Solution(), SymbolMap(lambda component: component.name)
    solution.status, solution.gap = _ENDINGS[result.status][2], result.gap
    solution.objective[symbols.getSymbol(problem.objective)] = {"Value": result.objective}
    for variable in problem.variables[: problem.draft.own_count]:
        solution.variable[symbols.getSymbol(variable)] = {"Value": variable.value}
    for suffix in problem.statements.dual_suffixes:
        for constraint, dual in suffix.items():
            solution.constraint[symbols.getSymbol(constraint)] = {"Dual": dual}
    results.solution.insert(solution)
    results._smap = symbols
