"""SCIP's spatial branch and bound on a whole program."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from linepack.solvers.adapters.scip import solve_scip
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.fixed_head.outer_approximation import first_relaxation
from linepack.solvers.bounds.fixed_head.polyhedra import PolyhedralRelaxation
from linepack.solvers.heuristics.local import multistart, polish
from linepack.solvers.kernel.program import MARGIN, Point, Program
from linepack.solvers.runtime.run import PRESOLVE, Run

FOR_DESIGNS = {"numerics/feastol": 1e-8}
_ROOM = 1e-4  # around a derived bound, so that it stays clear of SCIP's tolerances
_POLISHING_SHARE = 0.03  # of the time left, kept for polishing SCIP's last point


def search(
    run: Run,
    program: Program,
    incumbent: Point | None = None,
    settings: Mapping[str, Any] | None = None,
    restore: Callable[[Point], Point] = lambda point: point,
) -> None:
    """Run SCIP on the model's program, perhaps with cuts, or reduced so that its points need `restore`."""
    run.progress("branch and bound")
    answer = solve_scip(
        program,
        time_limit=run.time_left() * (1 - _POLISHING_SHARE),
        gap=0.8 * run.options.gap,
        incumbent=incumbent,
        settings={"randomization/randomseedshift": run.options.seed, **(settings or {})},
        on_point=lambda point: run.offer(restore(point)),
        on_bound=partial(run.prove, by="scip"),
        stop=lambda: not run.time_left(),
        log=run.options.log,
    )
    run.prove(answer.bound, by="scip")
    if answer.point is not None:
        run.offer(restore(answer.point))
        if run.time_left():
            polish(run, restore(answer.point))
    if answer.status in ("unbounded", "inforunbd"):
        run.say(
            "SCIP found the model unbounded, or could not tell that from infeasible; bound every variable."
        )
    elif answer.status == "error":
        run.say("SCIP stopped on a numerical error.")
    elif answer.status == "timelimit" and not run.closed:
        run.out_of_time()


def search_with_cuts(run: Run, switches: list[Switch], relaxation: PolyhedralRelaxation | None) -> None:
    """Run SCIP with the cuts that the outer approximation has reached, or else with its first."""
    if run.best is None:
        multistart(run, run.options.starts)
    relaxation = relaxation or first_relaxation(run, switches, run.time_left)
    program = relaxation.strengthened()
    search(run, program, None if run.best is None else relaxation.lifted(run.best, program))


def search_presolved(run: Run) -> None:
    """Run SCIP after eliminating variables and tightening the bounds by FBBT."""
    try:
        reduction = reduce_program(run.problem.program)
    except InfeasibleError:
        with run.credited_to(PRESOLVE):
            run.prove(math.inf)
    else:
        program = tightened(reduction.program.with_wider_limits(MARGIN), _ROOM)
        search(run, program, run.best, restore=reduction.restore)


def tightened(program: Program, room: float = 0.0) -> Program:
    """Return the program within the bounds that FBBT gives, with this room around those of the reals."""
    from linepack.solvers.kernel.fbbt.graph import graph_of

    try:
        graph = graph_of(program)
    except NotImplementedError:
        return program
    if not graph.propagate(graph.low, graph.high):
        return program  # it may be infeasible by less than the tolerance, which is for SCIP to judge
    count, rooms = len(program.lower), room * ~program.integer
    lower, upper = graph.low[:count] - rooms, graph.high[:count] + rooms
    return replace(program, lower=np.maximum(program.lower, lower), upper=np.minimum(program.upper, upper))
