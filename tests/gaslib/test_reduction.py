"""Reducing a program must keep its feasible points, and the search must find some."""

import numpy as np
import pytest

from linepack.models import build_model
from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.heuristics.alternation.alternating import feasible_points
from linepack.solvers.kernel.expression import linear, power, value_at, var, weighted_sum
from linepack.solvers.kernel.program import Program, Row


def program_around(rng):
    """Random sparse rows, in variables and their squares, that hold at a known point."""
    count = 14
    point, rows = rng.choice([0.5, 1.0, 1.5, 2.0], count), []
    for _ in range(rng.integers(6, 14)):
        indices = rng.choice(count, rng.integers(2, 4), replace=False).tolist()
        parts = [power(var(i), 2.0) if rng.random() < 0.3 else var(i) for i in indices]
        body = weighted_sum([(float(rng.choice([-2, -1, 1, 0.5])), part) for part in parts])
        value = value_at(body, point.tolist())
        if rng.random() < 0.7:
            rows.append(Row(body, value, value))
        else:
            rows += [
                Row(body, -np.inf, value),
                Row(weighted_sum([(-3.0, body)]), -np.inf, -3 * value + rng.integers(2)),
            ]
    objective = linear(zip(rng.normal(size=count), range(count), strict=True))
    box = point - rng.uniform(0.1, 0.7, count), point + rng.uniform(0.1, 1, count)
    return Program(*box, np.zeros(count, dtype=bool), tuple(rows), objective), point


@pytest.mark.parametrize("seed", range(40))
def test_reduction_loses_no_point_and_gains_none(seed):
    program, point = program_around(np.random.default_rng(seed))
    reduction = reduce_program(program)
    assert reduction.program.violation(point) < 1e-9
    assert reduction.restore(point) == pytest.approx(point)
    assert reduction.program.cost(point) == pytest.approx(program.cost(point))
    # The optimum lies on the edge of what the reduced program allows.
    other = solve_ipopt(reduction.program, point, time_limit=60).point
    assert program.violation(reduction.restore(other)) <= 100 * reduction.program.violation(other) + 1e-9


def test_a_tiny_weight_before_a_huge_term_is_kept():
    tie = Row(linear([(1, 0), (-1, 1)]), 0.0, 0.0)
    law = Row(
        weighted_sum([(1e-15, power(var(index), 5.0)) for index in (0, 1)] + [(-1.0, var(2))]), 0.0, 0.0
    )
    program = Program(np.zeros(3), np.array([2e3, 2e3, 9]), np.zeros(3, dtype=bool), (tie, law), 0.0)
    assert reduce_program(program).program.violation(np.array([1e3, 1e3, 2])) < 1e-12


def test_equations_that_disagree_are_infeasible():
    rows = tuple(Row(linear([(1, a), (-1, b)]), 1.0, 1.0) for a, b in ((0, 1), (1, 2), (2, 0)))
    with pytest.raises(InfeasibleError):
        reduce_program(Program(np.zeros(3), np.full(3, 9.0), np.zeros(3, dtype=bool), rows, 0.0))


def test_a_bridge_between_loops_gets_its_flow_and_short_pipes_merge(valley):
    size = {"length": "50 km", "diameter": "400 mm", "roughness": "0.02 mm"}
    twins = [("coast", "suction"), ("discharge", "hub")]
    pipes = [
        *valley.load()._document["pipes"],
        *({"id": f"{a}-2", "from": a, "to": b, **size} for a, b in twins),
    ]
    model = build_model(valley.load({"pipes": pipes}))
    problem = Problem(model)
    reduced = reduce_program(problem.program).program
    free = {name for name, arc in model.arc.items() if problem.index(arc.mass_flow) in reduced.used}
    assert len(free) == 2  # one for each loop
    assert problem.value(reduced.lower, model.arc["booster"].mass_flow) == pytest.approx(380 / 4.5)
    assert problem.index(model.node["city"].squared_pressure) not in reduced.used


def test_the_search_keeps_to_the_users_edits(valley):
    model = build_model(valley.load())
    model.station["booster"].unit["piston"].on.fix(1)
    problem = Problem(model)
    points = list(feasible_points(problem.program, problem.start, lambda: 600.0, patience=5))
    assert all(problem.as_written.violation(point) <= 1e-6 for point in points)
    assert problem.value(points[-1], model.station["booster"].configuration["serial"]) == 1
