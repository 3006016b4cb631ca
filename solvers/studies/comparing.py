"""`compare`: several methods on one case or model, checked against each other."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from linepack.data import Case, Comparison, InputError, Result
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.methods import (
    about,
    all_methods,
    methods_for,
    prepare,
    require_method,
    require_strategy,
)
from linepack.solvers.runtime.options import Options, refutes, relative_gap
from linepack.solvers.studies.result_tables import distinct_optima
from linepack.solvers.studies.solving import (
    Interrupted,
    Progress,
    Subject,
    case_of,
    case_or_model,
    kind_of,
    problem_by,
    solve_problem,
    unbuilt,
)
from linepack.solvers.verification.findings import CONTRADICTION

_TIME_LIMIT, _TIME_LIMIT_IF_SLOW = 60.0, 5.0


def compare(
    subject: Subject,
    methods: Iterable[str] | None = None,
    *,
    time_limit: float | None = None,
    starts: int = 12,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Run each method from the same start. A model is left as it was.

    By default, every installed method that applies runs, for up to 60 s; `scip` and `couenne` get 5 s.
    A `time_limit` holds for each method. The other options are those of `solve`.
    """
    settings = Options(time_limit=_TIME_LIMIT if time_limit is None else time_limit, starts=starts, **options)
    subject = case_or_model(subject)
    chosen, skipped = _choose(methods, case_of(subject))
    require_strategy(settings.strategy, chosen, case_of(subject))
    for method in chosen:
        prepare(method, kind_of(subject))
    began = time.monotonic()
    if (problem := problem_by(began + settings.time_limit, subject)) is None:
        return judge({method: unbuilt(subject, method, settings, began) for method in chosen}, skipped, None)
    building = time.monotonic() - began

    results: dict[str, Result] = {}
    for method in chosen:
        hurried = time_limit is None and all_methods()[method].slow_to_prove
        own_settings = replace(settings, time_limit=_TIME_LIMIT_IF_SLOW) if hurried else settings
        labelled = partial(_show_progress, progress, method) if progress else None
        try:
            with problem.values_kept():
                results[method] = solve_problem(
                    problem, method, own_settings, time.monotonic() - building, labelled
                )
        except KeyboardInterrupt as interruption:
            if isinstance(interruption, Interrupted):
                results[method] = interruption.result
            if not results:
                raise
            raise Interrupted(judge(results, skipped, problem)) from None
    return judge(results, skipped, problem)


def _show_progress(progress: Progress, method: str, text: str) -> None:
    progress(f"{method}: {text}")


def _choose(methods: Iterable[str] | None, case: Case | None) -> tuple[list[str], dict[str, str]]:
    if methods is None:
        found = {method: about(method) for method in methods_for(case)}
        absent = {method: solver.note for method, solver in found.items() if not solver.available}
        return [method for method in found if method not in absent], absent
    chosen = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    if not chosen:
        raise InputError("methods: name at least one")
    for method in chosen:
        require_method(method, case)
    return chosen, {}


def judge(results: dict[str, Result], skipped: dict[str, str], problem: Problem | None) -> Comparison:
    """Withdraw the claims that a verified point refutes, and measure each result against what stands."""
    sense, zero = (int(problem.objective.sense), problem.zero) if problem else (1, 0.0)
    costs = {
        method: result.objective / sense for method, result in results.items() if result.objective is not None
    }
    contradictions = [
        f"{method}: {result.message.partition(CONTRADICTION)[2]}"
        for method, result in results.items()
        if CONTRADICTION in result.message
    ]
    if costs:
        leader = results[min(costs, key=costs.__getitem__)]
        for result in results.values():
            if refutes(costs[leader.method], _claimed_bound(result, sense), zero):
                contradictions.append(_withdraw(result, leader))
    bounds = [result.bound / sense for result in results.values() if result.bound is not None]
    bound = min([max(bounds), *costs.values()]) if bounds else None

    table = [
        {
            "method": method,
            "status": result.status,
            "objective": math.nan if result.objective is None else result.objective,
            "gap": relative_gap(costs[method], bound, zero)
            if method in costs and bound is not None
            else math.nan,
            "running": result.running,
            "seconds": result.seconds,
            "message": result.message,
        }
        for method, result in results.items()
    ]
    optima = sorted(
        (row for result in results.values() for row in _optima(result)),
        key=lambda row: row["objective"] / sense,
    )
    return Comparison(
        case=next(iter(results.values())).case,
        results=results,
        bound=None if bound is None else bound * sense,
        table=pd.DataFrame(table),
        local_optima=pd.DataFrame(
            distinct_optima(optima), columns=["objective", "running", "times_found", "methods"]
        ),
        contradictions=contradictions,
        skipped=skipped,
    )


def _claimed_bound(result: Result, sense: int) -> float:
    if result.status == "infeasible":
        return math.inf
    return -math.inf if result.bound is None else result.bound / sense


def _withdraw(result: Result, leader: Result) -> str:
    claim = "that there is no feasible point" if result.bound is None else f"the bound {result.bound:.8g}"
    evidence = f"{leader.method} found a verified point at {leader.objective:.8g}"
    contradiction = f"{result.method} claimed {claim}, but {evidence}."
    result.status = "feasible" if result.solved else "unknown"
    result.bound = result.gap = result.strategy = None
    result.message = CONTRADICTION + contradiction
    return contradiction


def _optima(result: Result) -> list[dict[str, Any]]:
    """Return the points at which the result's local solves converged, or else its proven optimum."""
    rows: list[Any] = []
    if "local_optima" in result.tables:
        rows = result.tables["local_optima"].to_dict("records")
    elif result.status == "optimal":
        rows = [{"objective": result.objective, "running": result.running, "times_found": 1}]
    return [row | {"methods": [result.method]} for row in rows]
