"""From a simulator's answer to a point of the user's model."""

import math

from linepack.solvers.heuristics.local import solve_with_fixed
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls

_AGREEMENT = 1e-3


def offer_controls(run: Run, controls: Controls | None) -> None:
    """Hold the controls, let the model's own equations give every other variable, and offer that point."""
    if controls is None:
        run.say("The search found no feasible point, which proves nothing.")
        return
    problem, own = run.problem, run.aside(run.time_left())  # a start that was given may be better
    fixed = problem.scaled_values(controls.fixed)
    answer = solve_with_fixed(run, fixed, controls.point(problem), max_wall_time=60, mu_init=1e-5)
    if answer is None or not own.offer(answer.point) or own.best is None:
        run.say("The simulator's best point does not fit the model.")
        return
    run.offer(own.best)
    found = own.best_cost * problem.cost_size
    if not math.isclose(found, controls.objective, rel_tol=_AGREEMENT, abs_tol=1e-9):
        run.warn(f"At these controls the simulator gives {controls.objective:.6g} and the model {found:.6g}.")
