"""Writing a model for other solvers, as `.nl` or `.gms`."""

import csv
import io
import re
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import WriterFactory

from linepack.data import InputError
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.to_pyomo import flat_model, write_nl
from linepack.solvers.bounds.blocks.switched import find_switches
from linepack.solvers.bounds.fixed_head.polyhedra import PolyhedralRelaxation

_CUT_TOLERANCE = 1e-5


def model_files(model: Any, file_format: str, formulation: str = "plain") -> dict[str, str]:
    """Return each file's text, by its ending. Variables are scaled as the CSV lists; the cost is not."""
    problem = Problem(model)
    try:
        program = presolve(problem.as_written)
    except InfeasibleError as error:
        raise InputError(f"{model.name}: there is nothing to export. {problem.describe(error)}") from None
    if formulation == "strengthened":
        program = PolyhedralRelaxation(
            program, find_switches(problem, program), _CUT_TOLERANCE, lambda: True
        ).strengthened()
    if not program.used:
        raise InputError(f"{model.name}: there is nothing to export. Every variable is fixed.")
    flat = flat_model(program, problem.start)
    flat.cost.expr *= problem.cost_size
    flat.cost.sense = problem.objective.sense

    own = len(problem.variables)
    names = {i: problem.variables[i].name if i < own else f"hull[{i - own}]" for i in program.used}
    rows = [problem.constraints[row.origin].name if row.origin >= 0 else "cut" for row in program.rows]
    text = io.StringIO()
    if file_format == "nl":
        written = write_nl(flat, text)
        labels = {variable.index(): f"v{position}" for position, variable in enumerate(written.variables)}
        files = {
            ".col": "".join(f"{names[index]}\n" for index in labels),
            ".row": "".join(f"{rows[row.index() - 1]}\n" for row in written.constraints) + "objective\n",
        }
    else:
        labels = {index: _gams_name(name, f"x{index}") for index, name in names.items()}

        def label(component: Any) -> str:
            if component.ctype is pyo.Var:
                return labels[component.index()]
            return (
                "objective"
                if component is flat.cost
                else _gams_name(rows[component.index() - 1], f"e{component.index()}")
            )

        WriterFactory("gams")(flat, text, lambda _: True, {"labeler": label})
        files = {}
    scales = io.StringIO()
    csv.writer(scales, lineterminator="\n").writerows(
        [
            ("label", "variable", "multiply_by"),
            *((labels[i], names[i], problem.sizes[i] if i < own else 1.0) for i in labels),
        ]
    )
    return {f".{file_format}": text.getvalue(), **files, f".{file_format}-scales.csv": scales.getvalue()}


def _gams_name(name: str, unique: str) -> str:
    return f"{unique}_{re.sub(r'[^A-Za-z0-9]+', '_', name).strip('_')[-48:]}"
