"""A program with as many equations as unknowns, such as a tree of pipes. It leaves nothing to decide."""

from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.kernel.fbbt.graph import graph_of
from linepack.solvers.kernel.program import Program
from linepack.solvers.runtime.run import PRESOLVE, Run

# Newton's method needs about ten steps. A small drop lies in the pressures' last digits, which cost two more.
_OPTIONS = {"max_iter": 40, "tol": 1e-13, "constr_viol_tol": 1e-14, "acceptable_iter": 3}


def is_determined(program: Program) -> bool:
    """Return whether the program has no choice of integers, and an equation for each variable."""
    equations = sum(row.lower == row.upper for row in program.rows)
    return not program.free_integers and equations >= len(program.used)


def settle(run: Run) -> None:
    """Solve the equations once, and show by FBBT that no other solution costs less, or that there is none."""
    program = run.problem.program
    run.progress("solving the equations")
    answer = solve_ipopt(program, run.problem.start, time_limit=run.time_left(), options=_OPTIONS)
    run.offer(answer.point, converged=answer.converged)
    if run.closed or not run.time_left():
        return
    try:
        graph = graph_of(program)
    except NotImplementedError:
        return
    if run.best is not None:
        graph.cut_off(run.cutoff)
    if not graph.propagate(graph.low, graph.high):
        with run.credited_to(PRESOLVE):
            run.prove(graph.cutoff)
