"""A program in CasADi's symbols, which give Ipopt and Bonmin their derivatives."""

from typing import Any

import casadi
import numpy as np

from linepack.solvers.algebra.expression import evaluate
from linepack.solvers.algebra.program import Point, Program

_FUNCTIONS = {"exp": casadi.exp, "log": casadi.log, "abs": casadi.fabs, "sin": casadi.sin, "cos": casadi.cos}
_EQUALITY_SLACK = 1e-9


class Symbolic:
    """The variables are those of `program.used`, in that order."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.x = casadi.SX.sym("x", len(program.used))
        symbols = dict(zip(program.used, self.x.elements(), strict=True))
        self.cost = casadi.SX(evaluate(program.objective, symbols, _FUNCTIONS))
        self.rows = casadi.vertcat(
            casadi.SX(0, 1), *(evaluate(row.body, symbols, _FUNCTIONS) for row in program.rows)
        )
        self.lower, self.upper = program.lower[program.used], program.upper[program.used]
        self.row_lower = np.array([row.lower for row in program.rows])
        self.row_upper = np.array([row.upper for row in program.rows])
        if np.count_nonzero(self.row_lower == self.row_upper) > len(program.used):
            # Ipopt refuses more equations than variables, even when they agree.
            self.row_lower -= _EQUALITY_SLACK
            self.row_upper += _EQUALITY_SLACK

    def solver(self, plugin: str, options: dict[str, Any]) -> Any:
        quiet = {
            "print_time": False,
            "show_eval_warnings": False,
            "error_on_fail": False,
            "calc_lam_p": False,
        }
        return casadi.nlpsol(plugin, plugin, {"x": self.x, "f": self.cost, "g": self.rows}, quiet | options)

    def call(self, solver: Any, start: Point) -> Any:
        first = self.program.clipped(start)[self.program.used]
        return solver(x0=first, lbx=self.lower, ubx=self.upper, lbg=self.row_lower, ubg=self.row_upper)
