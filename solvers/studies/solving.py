"""`solve`: one method on one case or model."""

import math
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from linepack.data import Case, InputError, Result, load_case
from linepack.data.errors import suggest
from linepack.data.readers.cautions import cautions
from linepack.data.results.gas_report import report_gas
from linepack.data.writers.files import uninterrupted
from linepack.models import build_model
from linepack.models.building import built_case
from linepack.models.objective import objective_label
from linepack.models.trade_offs import held_within
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kinds import Check, solver_kind
from linepack.solvers.methods import find_method, prepare, require_methods
from linepack.solvers.runtime.breaking_off import by_deadline
from linepack.solvers.runtime.child import Ending, run_here
from linepack.solvers.runtime.options import DEFAULT_TIME_LIMIT, Options, Setting
from linepack.solvers.studies.alternatives import add_alternatives, check_alternatives
from linepack.solvers.studies.marginals import add_worth, check_marginals
from linepack.solvers.studies.result_tables import model_tables, optima_rows, running_at, table_names
from linepack.solvers.studies.rounds import work
from linepack.solvers.studies.starting import Start, point_of, start_values, started_at
from linepack.solvers.studies.watching import Progress as Progress
from linepack.solvers.studies.watching import run_watched
from linepack.solvers.verification import history
from linepack.solvers.verification.assumed_limits import within_assumed_limits
from linepack.solvers.verification.findings import Findings

Subject = Case | str | os.PathLike[str] | Any  # a case, its name or file, or a Pyomo model


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the work. `result` holds what had been found and verified by then."""

    def __init__(self, result: Any) -> None:
        super().__init__("interrupted; this exception's `result` holds what was found")
        self.result = result


def solve(
    subject: Subject,
    method: str = "global",
    *,
    time_limit: float | None = None,
    gap: float = 1e-4,
    seed: int = 0,
    starts: int = 1,
    formulation: str | None = None,
    strategy: str | None = None,
    preset: str | None = None,
    options: Mapping[str, Mapping[str, Setting]] | None = None,
    start: Start | None = None,
    within: Mapping[str, float] | None = None,
    alternatives: int | None = None,
    check: str | None = None,
    log: bool = False,
    threads: int = 1,
    marginals: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Optimise a case, or a model as it stands. A model is left holding the verified point, if there is one.

    `time_limit` is in seconds, 120 by default, and building the model counts.
    `starts` is Ipopt's number of starting points, and `preset` names the GA's settings.
    `options` are each method's own, as `{"ga": {"population": 50}}`. `start` is a result to begin from.
    `within` limits other objectives, in SI, as a point of a Pareto front does: `{"co2": 8.5}`.
    `alternatives` adds the table of that name, with so many of the best sets of running units.
    `strategy` makes `global` use that one strategy alone, with all the time.
    `check` names another tool to recompute the answer with, in a further table.
    `log` copies the solver's output to standard error. `threads` is how many cores a proof may use.
    `marginals` adds the table of that name: what each demand, supply and binding limit is worth.
    `progress` is called with a line of text several times a second.
    """
    settings = Options(
        time_limit=DEFAULT_TIME_LIMIT if time_limit is None else time_limit,
        gap=gap,
        seed=seed,
        starts=starts,
        formulation=formulation,
        strategy=strategy,
        preset=preset,
        log=log,
        threads=threads,
        options={} if options is None else options,
        start=start_values(start),
        within={} if within is None else within,
    )
    subject = case_or_model(subject)
    require_methods([method], settings, case_of(subject))
    cross_check = check and _find_check(check, kind_of(subject))
    if marginals:
        check_marginals(case_of(subject))
    if alternatives is not None:
        check_alternatives(alternatives, case_of(subject))
    prepare(method, kind_of(subject))
    began = time.monotonic()
    with problem_by(began + settings.time_limit, subject, settings.within) as problem:
        if problem is None:
            return unbuilt(subject, method, settings, began)
        result = solve_problem(problem, method, settings, began, progress)
        try:
            if alternatives is not None:
                solve_rest = partial(_solve_rest, problem.model, method, progress)
                add_alternatives(problem, result, alternatives, settings, solve_rest)
                result.seconds = time.monotonic() - began
            if marginals or problem.statements.dual_suffixes:
                finished = add_worth(problem, result, settings, table=marginals, progress=progress)
                result.seconds = time.monotonic() - began
                if not finished:
                    raise KeyboardInterrupt
        except KeyboardInterrupt:
            raise Interrupted(result) from None
        if cross_check and result.solved:
            cross_check(problem.model, result)
    return result


def _solve_rest(model: Any, method: str, progress: Progress | None, options: Options, rank: int) -> Result:
    named = (lambda text: progress(f"alternative {rank}: {text}")) if progress else None
    return solve_problem(Problem(model), method, options, time.monotonic(), named)


@contextmanager
def problem_by(deadline: float, subject: Any, within: Mapping[str, float]) -> Iterator[Problem | None]:
    """Yield the problem, or None if a case is not built by then. A user's model is always read whole."""
    if isinstance(subject, Case) and not within:
        yield by_deadline(deadline, lambda: Problem(build_model(subject)))
        return
    model = build_model(subject) if isinstance(subject, Case) else subject
    with held_within(model, within):
        yield Problem(model)


def unbuilt(case: Case, method: str, options: Options, began: float) -> Result:
    """Return the result of a solve whose time ran out while the model was being built."""
    return Result(
        case=case.name,
        method=method,
        status="unknown",
        sense="maximize" if case.maximised else "minimize",
        seconds=time.monotonic() - began,
        message=f"The time limit of {options.time_limit:g} s was reached. The model was still being built.",
        warnings=cautions(case),
        options=options.for_method(method).keywords(),
        tables={name: pd.DataFrame() for name in table_names(case)},
        solved_case=case,
    )


def _find_check(name: str, kind: str | None) -> Check:
    checks = solver_kind(kind).CHECKS
    if name not in checks:
        raise InputError(f"check: there is no '{name}' for this kind of case; {suggest(name, checks)}")
    return checks[name]


def case_or_model(subject: Subject) -> Any:
    """Load a case from its name, file or mapping, and refuse what is neither a case nor a Pyomo model."""
    if isinstance(subject, str | os.PathLike | Mapping):
        return load_case(subject)
    if not isinstance(subject, Case) and not hasattr(subject, "component_data_objects"):
        kernel = type(subject).__module__.startswith("pyomo.core.kernel")
        given = "one of pyomo.kernel; write it with pyomo.environ" if kernel else type(subject).__name__
        raise InputError(f"expected a case, its name or file, or a Pyomo model, not {given}")
    return subject


def case_of(subject: Any) -> Case | None:
    """Return the case itself, or the case that a model was built from."""
    return subject if isinstance(subject, Case) else built_case(subject)


def kind_of(subject: Any) -> str | None:
    """Return the name of the kind of a case, or of a model's case."""
    return case.kind if (case := case_of(subject)) else None


def solve_problem(
    problem: Problem,
    method: str,
    options: Options,
    began: float,
    progress: Progress | None,
    *,
    isolated: bool = True,
) -> Result:
    """Run a method on a problem. Unless `isolated`, it runs in this process, which shares its crashes."""
    options = options.for_method(method)
    problem = started_at(problem, options.start) if options.start else problem
    findings, deadline = Findings(problem, began), began + options.time_limit
    with (
        problem.values_kept(),
        tempfile.TemporaryDirectory(prefix="linepack-", ignore_cleanup_errors=True) as folder,
    ):
        task = partial(work, method, problem, options, deadline, Path(folder))
        if isolated:
            ending = run_watched(task, findings, deadline, Path(folder) / "child.log", progress, options.log)
        else:
            ending = run_here(task, deadline, findings.receive)
    if findings.bad_input:
        raise InputError(findings.bad_input)
    try:
        with uninterrupted():  # or Ctrl-C would lose what has been found
            result = _result(findings, method, options, ending)
    except KeyboardInterrupt:
        ending.interrupted = True
    result.seconds = time.monotonic() - began
    if ending.interrupted:
        raise Interrupted(result)
    return result


def _result(findings: Findings, method: str, options: Options, ending: Ending) -> Result:
    status = findings.conclude(options.gap, local_method=find_method(method).reach == "local")
    problem, best, messages = findings.problem, findings.best, findings.messages
    is_open = status in ("feasible", "unknown") and not findings.unbounded
    if ending.interrupted:
        messages.insert(0, "Interrupted by Ctrl-C.")
    elif (ending.overran or findings.out_of_time) and (is_open or status == "local"):
        stopped = "" if ending.finished else " The solver overran it and was killed."
        is_early = options.options and findings.history.seconds < options.time_limit / 2
        limit = "A limit in the options" if is_early else f"The time limit of {options.time_limit:g} s"
        messages.insert(0, f"{limit} was reached.{stopped}")
    elif is_open and findings.why_open and not messages:
        messages.append(findings.why_open)
    if status == "infeasible" and (ending.overran or not messages):
        limit = f" The time limit of {options.time_limit:g} s ended the search for the cause."
        messages.append("It is proven that no point meets all the constraints." + limit * ending.overran)
    if status == "unknown" and not messages:
        messages.append("The method ended without a feasible point or a proof that there is none.")
    if best:
        problem.load_values(best.values)
    status = within_assumed_limits(findings, status)
    tables, warnings = model_tables(problem.model, solved=best is not None)
    tables |= {name: pd.DataFrame(rows) for name, rows in findings.rows.items()} | findings.tables
    warnings += [findings.flaw] * bool(findings.flaw and best)
    if findings.local_optima:
        tables["local_optima"] = pd.DataFrame(optima_rows(problem, findings.local_optima))
    moves = findings.history.rows(best.cost if best else math.inf, findings.bound, findings.sense)
    tables["progress"] = pd.DataFrame(moves, columns=history.COLUMNS if moves else None)
    name, unit = objective_label(problem.model)
    has_bound = math.isfinite(findings.bound)
    warnings = [*cautions(problem.case), *problem.statements.warnings, *warnings, *findings.warnings]
    result = Result(
        case=problem.case.name if problem.case else problem.model.name,
        method=method,
        status=status,
        objective=best.verdict.objective if best else None,
        objective_name=name,
        objective_unit=unit,
        sense="minimize" if findings.sense > 0 else "maximize",
        bound=findings.sense * findings.bound + 0.0 if has_bound else None,
        gap=findings.gap_of(best) if best and has_bound else None,
        max_violation=best.verdict.violation if best else None,
        running=running_at(problem, best.values) if best else "",
        solver=findings.solver,
        strategy=findings.strategy,
        message=" ".join(messages),
        warnings=list(dict.fromkeys(warnings)),
        options=options.keywords(),
        point=point_of(problem, best.values) if best else {},
        tables=tables,
        solved_case=problem.case,
    )
    if (
        method.partition(":")[0] == "ga"
        and findings.out_of_time
        and (generations := findings.rows.get("convergence"))
    ):
        # The clock decided where the GA stopped. Its count of generations stops it there again.
        own = result.options.setdefault("options", {}).setdefault("ga", {})
        own["generations"] = generations[-1]["generation"]
    return report_gas(result, problem.case)
