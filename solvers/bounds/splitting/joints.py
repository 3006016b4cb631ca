"""Relaxing the rows that join several stations or built models. The bound without them holds with them."""

from collections import Counter
from dataclasses import replace
from typing import Any

from linepack.models.building import built_case
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import Node, is_linear, split, variables_in, weighted_sum
from linepack.solvers.kernel.program import Program, Row


def without_joints(problem: Problem) -> Program | None:
    """Return the program without the rows that couple blocks from outside them, or None if none does.

    A row that only defines a total in the objective is put there in the total's place.
    """
    program = problem.program
    models = [_built_model(variable) for variable in problem.variables]
    blocks = [_element(variable, model) for variable, model in zip(problem.variables, models, strict=True)]
    uses = Counter(index for row in program.rows for index in variables_in(row.body))
    objective, kept = program.objective, []
    for row in program.rows:
        indices = [
            index for index in variables_in(row.body) if index < len(models) and models[index] is not None
        ]
        constraint = problem.constraints[row.origin] if row.origin >= 0 else None
        is_outside = constraint is not None and _element(constraint, _built_model(constraint)) is None
        if not is_outside or len({id(blocks[index]) for index in indices if blocks[index] is not None}) < 2:
            kept.append(row)
        elif row.lower == row.upper and is_linear(row.body):
            objective = _priced(objective, row, uses)
    return replace(program, rows=tuple(kept), objective=objective) if len(kept) < len(program.rows) else None


def _priced(objective: Node, equation: Row, uses: Counter[int]) -> Node:
    """Return the objective plus a multiple of the equation, which is nothing wherever that holds."""
    constant, terms = split(objective)
    costs = {part: weight for weight, part in terms}
    for weight, total in split(equation.body)[1]:
        if total[0] == "var" and total in costs and uses[total[1]] == 1:
            price = costs[total] / weight
            rest = [(-price * own, part) for own, part in split(equation.body)[1] if part != total]
            others = [term for term in terms if term[1] != total]
            return weighted_sum(
                [*others, *rest], constant + price * (equation.lower - split(equation.body)[0])
            )
    return objective


def _built_model(component: Any) -> Any:
    """Return the nearest enclosing block that was built from a case, or None."""
    block = component.parent_block()
    return block if block is None or built_case(block) is not None else _built_model(block)


def _element(component: Any, model: Any) -> Any:
    """Return the block of a network, such as a station or a node, that holds a component, or None.

    A model of another kind is one element.
    """
    if model is None or model.case.kind != "network":
        return model
    block = component.parent_block()
    if block is model:
        return None
    return block if block.parent_block() is model else _element(block, model)
