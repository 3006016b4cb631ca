"""A program in CasADi's symbols, which give Ipopt and Bonmin their derivatives."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from linepack.solvers.adapters.layers import in_casadi
from linepack.solvers.kernel.expression import Node, without_numbers
from linepack.solvers.kernel.program import Point, Program

_EQUALITY_SLACK = 1e-9
NO_FILE = {"option_file_name": ""}  # or an ipopt.opt in the working folder overrides our options
_QUIET = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False, "calc_lam_p": False}


def ipopt_solver(problem: Mapping[str, Any], options: Mapping[str, Any], **settings: Any) -> Any:
    """Set up casADi's Ipopt with these options of Ipopt's, and these settings of CasADi's."""
    return casadi.nlpsol("ipopt", "ipopt", problem, _QUIET | settings | {"ipopt": {**NO_FILE, **options}})


class Symbolic:
    """A program in CasADi's symbols. The variables are those of `program.used`, in that order."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.x, self.cost, self.rows = _in_symbols(program.used, _bodies(program), casadi.SX(0, 1))
        self.lower, self.upper, self.row_lower, self.row_upper = _limits(program)

    def solver(self, plugin: str, options: dict[str, Any]) -> Any:
        """Set up one of CasADi's solvers for the program."""
        problem = {"x": self.x, "f": self.cost, "g": self.rows}
        if plugin == "ipopt":
            return ipopt_solver(problem, options["ipopt"])
        return casadi.nlpsol(plugin, plugin, problem, _QUIET | options)

    def call(self, solver: Any, start: Point) -> Any:
        """Run a solver from a start, within the program's limits."""
        first = self.program.clipped(start)[self.program.used]
        return solver(x0=first, lbx=self.lower, ubx=self.upper, lbg=self.row_lower, ubg=self.row_upper)


def call_by_shape(program: Program, start: Point, options: Mapping[str, Any]) -> tuple[Any, Any]:
    """Run Ipopt, and return it and what it found.

    Programs that differ only in their numbers share the set-up, not the start.
    """
    numbers: list[float] = []
    shapes = tuple(without_numbers(body, numbers) for body in _bodies(program))
    solver = _ipopt_for(tuple(program.used), shapes, len(numbers), tuple(options.items()))
    limits = dict(zip(("lbx", "ubx", "lbg", "ubg"), _limits(program), strict=True))
    return solver, solver(x0=program.clipped(start)[program.used], p=numbers, **limits)


@lru_cache(maxsize=32)
def _ipopt_for(
    used: tuple[int, ...], shapes: tuple[Node, ...], count: int, options: tuple[tuple[str, Any], ...]
) -> Any:
    numbers = casadi.SX.sym("p", count)
    x, cost, rows = _in_symbols(used, shapes, numbers)
    return ipopt_solver({"x": x, "p": numbers, "f": cost, "g": rows}, dict(options))


def _bodies(program: Program) -> list[Node]:
    return [program.objective, *(row.body for row in program.rows)]


def _in_symbols(used: Sequence[int], bodies: Sequence[Node], numbers: Any) -> tuple[Any, Any, Any]:
    """Return the variables, the cost and the rows. The symbol of number k stands as variable -k."""
    x = casadi.SX.sym("x", len(used))
    values = in_casadi(bodies, [*used, *range(-1, -1 - numbers.numel(), -1)], casadi.vertcat(x, numbers))
    return x, *casadi.vertsplit(values, [0, 1, len(bodies)])


def _limits(program: Program) -> tuple[Point, Point, Point, Point]:
    """Return the lower and upper limits of the variables, and then those of the rows."""
    lower, upper = np.array([row[1:3] for row in program.rows], dtype=float).reshape(-1, 2).T
    # Ipopt refuses more equations than variables, even when they agree.
    slack = _EQUALITY_SLACK * (np.count_nonzero(lower == upper) > len(program.used))
    return program.lower[program.used], program.upper[program.used], lower - slack, upper + slack
