"""A simulator's answer, as values of the model's variables."""

from typing import NamedTuple

from linepack.solvers.algebra.problem import Problem, Values
from linepack.solvers.kernel.program import Point


class Controls(NamedTuple):
    """The values that a simulated operating point gives the model's variables."""

    fixed: Values  # what the method decided, every binary included
    state: Values  # what the simulator found for other variables; only a starting point
    objective: float  # the simulator's, in the case's unit

    def point(self, problem: Problem) -> Point:
        return problem.point([*self.state, *self.fixed])
