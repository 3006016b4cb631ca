"""At its kink, `abs` or a maximum has two slopes: it equals one of the pieces that it lies above."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.kernel.expression import Node, value_at, var, weighted_sum, with_arguments
from linepack.solvers.kernel.program import Point, Program, Row

_ALL_BUT = 1e-3  # how near to a kink a solver leaves a point that belongs on it


class Kinked(NamedTuple):
    """A program whose kinks are opened into rows, with a point of it."""

    program: Program
    point: Point
    kinks: list[range]  # of rows, of each of which one must rest on its lower limit


def with_kinks_opened(
    program: Program, point: Point, maxima: Sequence[tuple[range, range]], near: float
) -> Kinked:
    """Make each `abs` at its kink a variable above both pieces, and hold no maximum to one argument."""
    values, stand_ins = point.tolist(), dict[Node, Node]()

    def is_zero(node: Node) -> bool:
        return abs(value_at(node, values)) <= near

    def opened(node: Node) -> Node:
        if isinstance(node, float) or node[0] == "var":
            return node
        if node[0] == "mul" and is_zero(node[1]) and is_zero(node[2]):
            return node  # q |q| has the slope 0 on both sides
        if node[0] == "abs" and is_zero(node[1]):
            argument = opened(node[1])
            if argument not in stand_ins:
                stand_ins[argument] = var(len(values))
                values.append(abs(value_at(argument, values)))
            return stand_ins[argument]
        return with_arguments(node, lambda _, __, argument: opened(argument))

    pins = {position for _, own in maxima for position in own}
    rows = [
        Row(0.0, -math.inf, math.inf) if position in pins else row._replace(body=opened(row.body))
        for position, row in enumerate(program.rows)
    ]
    objective, kinks = opened(program.objective), [above for above, _ in maxima]
    for argument, stand_in in stand_ins.items():
        kinks.append(range(len(rows), len(rows) + 2))
        sides = (weighted_sum([(0.5, stand_in), (sign / 2, argument)]) for sign in (1.0, -1.0))
        rows += [Row(side, 0.0, math.inf) for side in sides]
    wider = program.extended((), [(-math.inf, math.inf, False)] * len(stand_ins))
    return Kinked(replace(wider, rows=tuple(rows), objective=objective), np.array(values), kinks)


def onto_kinks(program: Program, point: Point, seconds: float) -> Point | None:
    """Find the optimum on the kinks near the point, if there are any. Ipopt does not converge across one."""
    opened, start, kinks = with_kinks_opened(program, point, (), _ALL_BUT)
    if not kinks:
        return None
    own = len(program.rows)
    rows = (*opened.rows[:own], *(row._replace(upper=0.0) for row in opened.rows[own:]))
    try:
        held = presolve(replace(opened, rows=rows), {index: point[index] for index in opened.free_integers})
    except InfeasibleError:
        return None
    return solve_ipopt(held, start, time_limit=seconds, options={"tol": 1e-11}).point[: len(point)]
