"""`compare`: several methods on one case or model, checked against each other."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from linepack.data import Case, Comparison, InputError, Result
from linepack.data.errors import check_count
from linepack.data.results.comparison import OPTIMA_COLUMNS, best_by_method
from linepack.solvers.methods import (
    about,
    draws_at_random,
    find_method,
    methods_for,
    prepare,
    require_methods,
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
from linepack.solvers.studies.starting import Start, start_values
from linepack.solvers.verification.findings import CONTRADICTION

_TIME_LIMIT, _TIME_LIMIT_IF_SLOW = 60.0, 5.0
MOST_SEEDS = 10_000


class Trial(NamedTuple):
    """One run of a method. Without `--seeds` it has no seed of its own."""

    method: str
    seed: int | None = None

    def __str__(self) -> str:
        return self.method if self.seed is None else f"{self.method}, seed {self.seed}"

    def seeded(self, options: Options) -> Options:
        """Return the options with this run's seed."""
        return options if self.seed is None else replace(options, seed=self.seed)


class Standings(NamedTuple):
    """What holds once several results for one model have been checked against each other."""

    bound: float | None  # the best that no verified point refutes
    gaps: list[float]  # of each result to that bound, or NaN
    contradictions: list[str]


def compare(
    subject: Subject,
    methods: Iterable[str] | None = None,
    *,
    time_limit: float | None = None,
    starts: int = 12,
    seeds: int | None = None,
    start: Start | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Run each method from the same start. A model is left as it was.

    By default, every installed method that applies runs, for up to 60 s; `scip` and `couenne` get 5 s.
    A `time_limit` holds for each run. With `seeds`, each method that draws at random runs that many times.
    The other options are those of `solve`.
    """
    given = {name: value for name, value in options.items() if value is not None}
    limit = _TIME_LIMIT if time_limit is None else time_limit
    settings = Options(time_limit=limit, starts=starts, start=start_values(start), **given)
    subject = case_or_model(subject)
    chosen, skipped = _choose(methods, case_of(subject))
    require_methods(chosen, settings, case_of(subject))
    trials = plan_trials(chosen, settings, seeds, [case_of(subject)])
    for method in chosen:
        prepare(method, kind_of(subject))
    began = time.monotonic()
    with problem_by(began + settings.time_limit, subject, settings.within) as problem:
        if problem is None:
            late = [unbuilt(subject, trial.method, trial.seeded(settings), began) for trial in trials]
            return _comparison(trials, late, skipped, 0.0)
        building = time.monotonic() - began

        results: list[Result] = []
        for trial in trials:
            hurried = time_limit is None and find_method(trial.method).slow_to_prove
            own = trial.seeded(replace(settings, time_limit=_TIME_LIMIT_IF_SLOW) if hurried else settings)
            labelled = partial(_show_progress, progress, str(trial)) if progress else None
            try:
                with problem.values_kept():
                    results.append(
                        solve_problem(problem, trial.method, own, time.monotonic() - building, labelled)
                    )
            except KeyboardInterrupt as interruption:
                if isinstance(interruption, Interrupted):
                    results.append(interruption.result)
                if not results:
                    raise
                raise Interrupted(_comparison(trials, results, skipped, problem.zero)) from None
        return _comparison(trials, results, skipped, problem.zero)


def plan_trials(
    methods: Sequence[str], options: Options, seeds: Any, cases: Sequence[Case | None]
) -> list[Trial]:
    """Return the runs: one for each method, and with `seeds` that many for each that draws at random."""
    if seeds is None:
        return [Trial(method) for method in methods]
    check_count("seeds", seeds, MOST_SEEDS)
    first = int(options.seed)
    replace(options, seed=first + int(seeds) - 1)  # which checks the last of them
    return [
        Trial(method, first + number)
        for method in methods
        for number in range(int(seeds) if any(draws_at_random(method, options, one) for one in cases) else 1)
    ]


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
    return chosen, {}


def judge(results: Sequence[Result], zero: float) -> Standings:
    """Withdraw the claims that a verified point refutes, and measure each result against what stands."""
    sense = -1 if any(result.sense == "maximize" for result in results) else 1
    costs = {result: result.objective / sense for result in results if result.objective is not None}
    contradictions = [
        f"{result.method}: {result.message.partition(CONTRADICTION)[2]}"
        for result in results
        if CONTRADICTION in result.message
    ]
    if costs:
        leader = min(costs, key=costs.__getitem__)
        for result in results:
            if refutes(costs[leader], _claimed_bound(result, sense), zero):
                contradictions.append(_withdraw(result, leader))
    if not (bounds := [result.bound / sense for result in results if result.bound is not None]):
        return Standings(None, [math.nan] * len(results), contradictions)
    bound = min([max(bounds), *costs.values()])
    gaps = [relative_gap(costs[result], bound, zero) if result in costs else math.nan for result in results]
    return Standings(bound * sense, gaps, contradictions)


def _comparison(
    trials: list[Trial], results: list[Result], skipped: dict[str, str], zero: float
) -> Comparison:
    bound, gaps, contradictions = judge(results, zero)
    table = [
        {
            "method": result.method,
            **({} if trial.seed is None else {"seed": trial.seed}),
            "status": result.status,
            "objective": math.nan if result.objective is None else result.objective,
            "gap": gap,
            "running": result.running,
            "seconds": result.seconds,
            "message": result.message,
        }
        for trial, result, gap in zip(trials, results, gaps, strict=False)  # Ctrl-C leaves trials unrun
    ]
    optima = sorted(
        (row for result in results for row in _optima(result)),
        key=lambda row: row["objective"],
        reverse=results[0].sense == "maximize",
    )
    return Comparison(
        case=results[0].case,
        results=best_by_method(results),
        runs=results,
        bound=bound,
        table=pd.DataFrame(table),
        local_optima=pd.DataFrame(distinct_optima(optima), columns=OPTIMA_COLUMNS),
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
    if "progress" in result.tables:
        result.tables["progress"]["bound"] = math.nan
    return contradiction


def _optima(result: Result) -> list[dict[str, Any]]:
    """Return the points at which the result's local solves converged, or else its proven optimum."""
    rows: list[Any] = []
    if "local_optima" in result.tables:
        rows = result.tables["local_optima"].to_dict("records")
    elif result.status == "optimal":
        rows = [{"objective": result.objective, "running": result.running, "times_found": 1}]
    return [row | {"methods": [result.method]} for row in rows]
