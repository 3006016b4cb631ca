"""Computing the table `marginals` and the model's `dual` suffix after a solve."""

import math
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from linepack.data import Case, InputError, Result
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.heuristics.local import polish_nearby
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.child import Send, run_in_child
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run

_LEAST_TIME = 30.0  # s
_SAME_POINT = 1e-3  # of the objective
_CAVEAT = "The marginals hold only until the running set, or the set of binding limits, changes."


def check_marginals(case: Case | None) -> None:
    if case is None:
        raise InputError(
            "marginals: they are by the paths of a case, and this model is not built from one; "
            "give it dual = Suffix(direction=Suffix.IMPORT)"
        )
    if getattr(case, "time", None):
        raise InputError(f"{case._source}: time: marginals are for a steady case; a dual suffix works on any")


def add_worth(
    problem: Problem, result: Result, options: Options, *, table: bool, progress: Callable[[str], None] | None
) -> bool:
    """Add the marginals at the model's point, under a fresh time limit. Return False after Ctrl-C."""
    from linepack.solvers.explain.marginals.table import COLUMNS, ranked

    reports: dict[str, list[Any]] = defaultdict(list)
    deadline, interrupted = time.monotonic() + max(options.time_limit, _LEAST_TIME), False
    if result.solved:
        with tempfile.TemporaryDirectory(prefix="linepack-", ignore_cleanup_errors=True) as folder:
            ending = run_in_child(
                partial(_compute_marginals, problem, options, deadline, Path(folder), table),
                deadline,
                Path(folder) / "child.log",
                lambda report: reports[report[0]].append(report[1]),
                lambda: progress and progress(f"{len(reports['row'])} marginals"),
            )
        interrupted = ending.interrupted
        if not ending.finished:
            cause = "the time limit was reached" if ending.overran else "their computation was stopped"
            reports["warning"].append(f"The marginals are incomplete: {cause}.")
    result.warnings += reports["warning"]
    _fill_suffixes(problem, reports["duals"][0] if reports["duals"] else None)
    if table:
        result.tables["marginals"] = pd.DataFrame(ranked(reports["row"]), columns=list(COLUMNS))
        result.message = " ".join(filter(None, [result.message, *_remarks(reports["row"])]))
    return not interrupted


def _remarks(rows: list[dict[str, Any]]) -> list[str]:
    count = sum(not row["unique"] for row in rows)
    doubt = f"{count} of them {'is' if count == 1 else 'are'} not unique: see the columns for up and down."
    return [_CAVEAT] * bool(rows) + [doubt] * bool(count)


def _fill_suffixes(problem: Problem, duals: dict[int, float] | None) -> None:
    """Replace the contents of the model's `dual` suffixes, or clear them if there are no duals."""
    for suffix in problem.statements.dual_suffixes:
        suffix.clear()
        for statement in problem.statements.stated if duals is not None else ():
            if statement.kind == "Constraint" and not statement.guards:
                suffix[statement.component] = 0.0
        for row, dual in (duals or {}).items():
            if problem.constraints[row] in suffix:
                suffix[problem.constraints[row]] += dual


def _compute_marginals(
    problem: Problem, options: Options, deadline: float, folder: Path, table: bool, send: Send
) -> None:
    from linepack.solvers.explain.marginals.table import Appraisal
    from linepack.solvers.explain.marginals.tangent import Linearisation

    program, found = problem.as_written, _held_point(problem)
    for point in _polished(Run("ipopt", problem, options, deadline, folder, lambda _: None), found):
        if (tangent := Linearisation(program, point, problem.draft.maxima)).is_stationary:
            break
    else:
        send(("warning", "There are no marginals: the point is not a local optimum with multipliers."))
        return
    cost = program.cost(point)
    if not math.isclose(cost, program.cost(found), rel_tol=_SAME_POINT, abs_tol=1e-6):
        nearby = f"{cost * problem.cost_size:.6g}"
        send(("warning", f"The marginals are those of a local optimum nearby, whose objective is {nearby}."))
    if problem.statements.dual_suffixes:
        duals = tangent.multipliers() * problem.cost_size / np.array(problem.row_sizes)
        send(("duals", {row: float(duals[row]) + 0.0 for row in tangent.rows}))
    if table and problem.case:
        problem.load(point)
        for row in Appraisal(problem, tangent, problem.case, cost).rows():
            send(("row", row))


def _held_point(problem: Problem) -> Point:
    return problem.point((variable, variable.value or 0.0) for variable in problem.variables)


def _polished(run: Run, point: Point) -> Iterator[Point]:
    """Yield the point polished by Ipopt, then moved onto nearby kinks, as multipliers need both exact."""
    from linepack.solvers.explain.marginals.kinks import onto_kinks

    polish_nearby(run, point, tol=1e-11)
    yield point if run.best is None else run.best
    kinked = onto_kinks(run.problem.as_written, point, run.time_left())
    if kinked is not None and run.offer(kinked):
        yield kinked
