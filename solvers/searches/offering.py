"""From a simulator's answer to a point of the user's model."""

import math
from typing import NamedTuple

from linepack.models.objective import is_edited
from linepack.solvers.algebra.problem import Problem, Values
from linepack.solvers.algebra.program import Point
from linepack.solvers.heuristics.local import solve_with_fixed
from linepack.solvers.running.run import Run

_AGREEMENT = 1e-3


class Controls(NamedTuple):
    fixed: Values  # what the method decided, every binary included
    state: Values  # what the simulator found for other variables; only a starting point
    objective: float  # the simulator's, in the case's unit

    def point(self, problem: Problem) -> Point:
        return problem.point([*self.state, *self.fixed])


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
