"""SCIP's spatial branch and bound on a whole program."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from linepack.solvers.adapters.scip import solve_scip
from linepack.solvers.algebra.program import Point, Program
from linepack.solvers.heuristics.local import polish
from linepack.solvers.runtime.run import Run

_POLISHING_SHARE = 0.03  # of the time left, kept for polishing SCIP's last point


def search(
    run: Run,
    program: Program,
    incumbent: Point | None = None,
    settings: Mapping[str, Any] | None = None,
    restore: Callable[[Point], Point] = lambda point: point,
) -> None:
    """`program` is the model's, perhaps with cuts, or reduced so that its points need `restore`."""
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
