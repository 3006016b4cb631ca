"""SCIP, through PySCIPOpt."""

import math
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyscipopt
from pyscipopt.scip import Term, buildGenExprObj

from linepack.solvers.adapters.safeguards import doubt_about, without_tiny_weights
from linepack.solvers.algebra.steps import in_elementary_functions, with_meanings
from linepack.solvers.kernel.expression import Node, evaluate, is_linear, linear_split, split, variables_in
from linepack.solvers.kernel.operators import functions_of
from linepack.solvers.kernel.program import Point, Program

_FUNCTIONS = functions_of(pyscipopt)
# Endings after which SCIP's dual bound holds. "unbounded" and "inforunbd" are not among them.
_BOUNDED_ENDINGS = {
    *("optimal", "gaplimit", "timelimit", "nodelimit", "totalnodelimit", "stallnodelimit", "memlimit"),
    *("sollimit", "bestsollimit", "userinterrupt", "duallimit", "primallimit"),
}
_LAZY = {"initial": False, "propagate": False, "removable": True}
_REPORT_GROWTH = 1.05  # of the count of nodes, between reports of the bound

# With its bound tightening by linear programs, SCIP 10 has cut off the optimum of trains and of pipelines.
_CAUTIOUS = {"propagating/obbt/freq": -1}
AS_SHIPPED = {"propagating/obbt/freq": 0}
# For small mixed-integer linear programs, where SCIP's set-up costs more than its search.
QUICK = {"presolve": "fast", "heuristics": "fast", "separating": "fast", "presolving/maxrestarts": 0}


class Answer(NamedTuple):
    """How SCIP ended, with its bound and its best point."""

    status: str  # SCIP's own word, or "error"
    bound: float  # infinity if infeasible
    point: Point | None


@cache
def version() -> str:
    """Return the version of SCIP."""
    scip = pyscipopt.Model(createscip=True, defaultPlugins=False)
    return f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"


def solve_scip(
    program: Program,
    *,
    time_limit: float,
    gap: float,
    incumbent: Point | None = None,
    cutoff: float = math.inf,
    lazy: int = 0,
    settings: Mapping[str, Any] | None = None,
    on_point: Callable[[Point], object] | None = None,
    on_bound: Callable[[float], object] | None = None,
    stop: Callable[[], bool] = lambda: False,
    log: bool = False,
) -> Answer:
    """Solve a program with SCIP.

    `settings` are SCIP's parameters, or "presolve", "heuristics" and "separating" with an emphasis. Only
    points below `cutoff` are looked for, so no bound lies above it. The last `lazy` rows stay out of SCIP's
    linear programs until they are broken. There is no bound for a program whose numbers SCIP cannot be
    trusted with.
    """
    deadline, count = time.monotonic() + time_limit, len(program.lower)
    trusted, lazy_rows = not doubt_about(program), range(len(program.rows) - lazy, len(program.rows))
    program, meanings = in_elementary_functions(without_tiny_weights(program))
    if incumbent is not None and meanings:
        incumbent = with_meanings(incumbent[:count], meanings)
    scip = pyscipopt.Model()
    scip.hideOutput(not log)
    variables, cost = _build(scip, program, lazy_rows)
    rest = np.zeros(0) if incumbent is None else incumbent

    def point_of(solution: Any) -> Point:
        return program.expand([solution[variable] for variable in variables.values()], rest)[:count]

    scip.setParam("limits/gap", gap)
    scip.setParam("limits/time", min(max(deadline - time.monotonic(), 0.0), 1e9))
    configure(scip, {**_CAUTIOUS, **(settings or {})})
    if cutoff < math.inf:
        scip.setObjlimit(cutoff)
    if incumbent is not None:
        solution = scip.createSol()
        for index, variable in variables.items():
            solution[variable] = float(incumbent[index])
        if cost is not None:
            solution[cost] = program.cost(incumbent)
        scip.addSol(solution)
    if on_point or on_bound:
        on_solution = on_point and (lambda solution: on_point(point_of(solution)))
        on_proof = on_bound and (lambda bound: on_bound(min(bound, cutoff)))
        watcher = _Watcher(on_solution, on_proof if trusted else None, stop)
        scip.includeEventhdlr(watcher, "watcher", "Passes on points and bounds as they improve")
    try:
        scip.optimize()
    except Exception as error:  # PySCIPOpt raises a bare one on numerical trouble
        if not str(error).startswith("SCIP:"):
            raise
        return Answer("error", -math.inf, None)

    status = scip.getStatus()
    bound = (
        _dual_bound(scip) if status in _BOUNDED_ENDINGS else math.inf if status == "infeasible" else -math.inf
    )
    point = point_of(scip.getBestSol()) if scip.getNSols() else None
    return Answer(status, min(bound, cutoff) if trusted else -math.inf, point)


def configure(scip: Any, settings: Mapping[str, Any]) -> None:
    """Set SCIP's parameters, or the emphasis of its presolve, heuristics or separation."""
    emphases = {
        "presolve": scip.setPresolve,
        "heuristics": scip.setHeuristics,
        "separating": scip.setSeparating,
    }
    for name, setting in settings.items():
        if name in emphases:
            emphases[name](getattr(pyscipopt.SCIP_PARAMSETTING, setting.upper()))
        else:
            scip.setParam(name, setting)


def _build(scip: Any, program: Program, lazy_rows: range) -> tuple[dict[int, Any], Any]:
    """Add the program to SCIP. Return its variables by index, and the one for a nonlinear objective."""
    variables = {
        index: scip.addVar(
            f"x{index}", _type_of(program, index), _side(program.lower[index]), _side(program.upper[index])
        )
        for index in program.used
    }
    terms = {index: Term(variable) for index, variable in variables.items()}
    # Plain variables would have PySCIPOpt multiply every product out.
    factor = cache(lambda index: buildGenExprObj(variables[index]))

    def translate(node: Node) -> tuple[float, Any]:
        if is_linear(node):
            constant, weights = linear_split(node)
            return constant, pyscipopt.Expr({terms[index]: weight for weight, index in weights})
        constant, parts = split(node)
        factors = {index: factor(index) for index in variables_in(node)}
        return constant, evaluate(("sum", 0.0, parts), factors, _FUNCTIONS)

    for position, row in enumerate(program.rows):
        constant, body = translate(row.body)
        sides = _side(row.lower - constant), _side(row.upper - constant)
        scip.addCons(pyscipopt.ExprCons(body, *sides), **(_LAZY if position in lazy_rows else {}))
    constant, objective = translate(program.objective)
    if is_linear(program.objective):
        scip.setObjective(objective + constant)
        return variables, None
    cost = scip.addVar("cost", lb=None, obj=1.0)
    scip.addCons(objective + constant <= cost)
    return variables, cost


def _type_of(program: Program, index: int) -> str:
    if not program.integer[index]:
        return "C"
    return "B" if program.lower[index] >= 0 and program.upper[index] <= 1 else "I"


def _side(limit: float) -> float | None:
    return float(limit) if math.isfinite(limit) else None


def _dual_bound(scip: Any) -> float:
    bound = scip.getDualbound()
    return -math.inf if scip.isInfinity(abs(bound)) else bound


class _Watcher(pyscipopt.Eventhdlr):
    def __init__(
        self,
        on_solution: Callable[[Any], object] | None,
        on_bound: Callable[[float], object] | None,
        stop: Callable[[], bool],
    ) -> None:
        self._on_solution, self._on_bound, self._stop = on_solution, on_bound, stop
        self._nodes, self._next_report = 0, 0.0

    def eventinit(self) -> None:
        self.model.catchEvent(pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, self)
        self.model.catchEvent(pyscipopt.SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexec(self, event: Any) -> None:
        if event.getType() == pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND:
            if self._on_solution:
                self._on_solution(self.model.getBestSol())
        elif self._on_bound:
            self._nodes += 1
            if self._nodes >= self._next_report:
                self._next_report = _REPORT_GROWTH * self._nodes
                self._on_bound(_dual_bound(self.model))
        if self._stop():
            self.model.interruptSolve()
