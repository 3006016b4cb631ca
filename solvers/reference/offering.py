"""From a simulator's answer to a point of the user's model."""

import math

from linepack.models.objective import is_edited
from linepack.solvers.heuristics.local import solve_with_fixed
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls

_AGREEMENT = 1e-3


def offer_controls(run: Run, controls: Controls | None) -> None:
    """Hold the controls, let the model's own equations give every other variable, and offer that point."""
    if controls is None:
        run.say("The search found no feasible point, which proves nothing.")
        return
    problem = run.problem
    fixed = problem.scaled_values(controls.fixed)
    answer = solve_with_fixed(run, fixed, controls.point(problem), max_wall_time=60, mu_init=1e-5)
    if answer is None or not run.offer(answer.point):
        run.say(
            "The simulator's best point does not fit the model. "
            "The simulator knows the case file and fixed on/off states, and no other edit."
        )
    elif is_edited(problem.model):
        run.warn("The simulator optimised the case file's objective, not the edited one that is reported.")
    elif not math.isclose(
        found := run.best_cost * problem.cost_size, controls.objective, rel_tol=_AGREEMENT, abs_tol=1e-9
    ):
        run.warn(f"At these controls the simulator gives {controls.objective:.6g} and the model {found:.6g}.")
