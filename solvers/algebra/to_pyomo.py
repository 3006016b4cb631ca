"""A program as a flat Pyomo model, for Pyomo's file writers."""

import math
from typing import Any, TextIO

import pyomo.environ as pyo
from pyomo.repn.plugins.nl_writer import NLWriter

from linepack.solvers.kernel.expression import evaluate
from linepack.solvers.kernel.operators import functions_of
from linepack.solvers.kernel.program import Point, Program

_FUNCTIONS = functions_of(pyo)


def flat_model(program: Program, start: Point) -> Any:
    """Build a model with variables `x`, indexed like the program, `rows` and `cost`."""

    def limits(low: Any, high: Any) -> tuple[float | None, float | None]:
        return (float(low) if low > -math.inf else None, float(high) if high < math.inf else None)

    start = program.rounded(start)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        program.used,
        domain=lambda _, i: pyo.Integers if program.integer[i] else pyo.Reals,
        bounds=lambda _, i: limits(program.lower[i], program.upper[i]),
        initialize=lambda _, i: float(start[i]),
    )
    model.rows = pyo.ConstraintList()
    for row in program.rows:
        body, (low, high) = evaluate(row.body, model.x, _FUNCTIONS), limits(row.lower, row.upper)
        model.rows.add(body == low if row.lower == row.upper else (low, body, high))
    model.cost = pyo.Objective(expr=evaluate(program.objective, model.x, _FUNCTIONS))
    return model


def write_nl(model: Any, file: TextIO) -> Any:
    """Write AMPL's format. The answer lists `variables` and `constraints` in the file's order."""
    return NLWriter().write(model, file, linear_presolve=False, scale_model=False)
