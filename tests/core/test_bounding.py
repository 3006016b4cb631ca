"""The interval prover, against points made by evaluating the equations forwards."""

import numpy as np
import pytest

from linepack.solvers.bounds.enclosures.cover import Cover
from linepack.solvers.kernel.expression import (
    evaluate,
    function,
    power,
    product,
    quotient,
    var,
    weighted_sum,
)
from linepack.solvers.kernel.fbbt.batch import EquationSystem
from linepack.solvers.kernel.intervals import cofactor
from linepack.solvers.kernel.rounding import outward

NUMPY = {"exp": np.exp, "log": np.log, "abs": np.abs, "sin": np.sin, "cos": np.cos}


def random_node(rng, count, depth):
    if not depth:
        return weighted_sum([(rng.uniform(-1, 1), var(int(rng.integers(count))))], rng.uniform(-1, 1))
    a, b = random_node(rng, count, depth - 1), random_node(rng, count, int(rng.integers(depth)))
    positive = weighted_sum([(1.0, power(a, 2.0))], 0.3)
    choices = [
        weighted_sum([(rng.uniform(-1, 1), a), (rng.uniform(-1, 1), b)]),
        product(a, b),
        quotient(b, positive),
        power(a, float(rng.choice([2, 3]))),
        power(positive, float(rng.choice([-2, -1, -0.5, 0.23, 1.5]))),
        function("log", positive),
        function(str(rng.choice(["exp", "abs", "sin", "cos"])), a),
    ]
    return choices[rng.integers(len(choices))]


@pytest.mark.parametrize("seed", range(40))
def test_no_solution_is_below_a_bound_and_bounds_are_tight(seed):
    rng = np.random.default_rng(seed)
    free = 1 + seed % 2
    points, equations = list(rng.uniform(-1, 1, (free, 200_000))), []
    for _ in range(2):
        node = random_node(rng, len(points), 2)
        equations.append(weighted_sum([(1.0, node), (-1.0, var(len(points)))]))
        points.append(evaluate(node, points, NUMPY))
    points = np.array(points).T
    low, high = np.array([-1.0] * free + [-50, -50]), np.array([1.0] * free + [50, 50])
    high[free] = min(np.quantile(points[:, free], 0.7), 50)  # a limit that cuts across the solutions
    points = points[((points >= low) & (points <= high)).all(axis=1)]

    weights = rng.normal(size=(6, free + 2))
    bounds = Cover.of(EquationSystem(equations, free + 2), low, high, free + 2, lambda: True).lower_bounds(
        weights, 1e-4
    )
    least = (points @ weights.T).min(axis=0)
    assert (bounds <= least).all()
    assert (least - bounds <= 0.05 * (1 + np.ptp(points, axis=0).max())).all()


def test_equations_without_a_solution_have_an_empty_cover():
    x, y = var(0), var(1)
    circle = weighted_sum([(1.0, power(x, 2.0)), (1.0, power(y, 2.0))], -1.0)
    hyperbola = weighted_sum([(1.0, product(x, y))], -0.5001)
    cover = Cover.of(
        EquationSystem([circle, hyperbola], 2), np.full(2, -2.0), np.full(2, 2.0), 2, lambda: True
    )
    assert cover.lower_bounds(np.eye(2), 1e-7).tolist() == [np.inf, np.inf]


def test_a_pole_inside_the_box_loses_no_solution():
    equation = weighted_sum([(1.0, power(var(0), -1.0)), (-1.0, var(1))])
    cover = Cover.of(EquationSystem([equation], 2), np.array([-1.0, -5]), np.array([1.0, 5]), 2, lambda: True)
    bounds = cover.lower_bounds(np.array([[1.0, 1.0], [-1.0, -1.0]]), 1e-6)
    assert (bounds <= -5.2).all() and bounds == pytest.approx(-5.2, abs=1e-5)


def random_curve(rng):
    """Each variable follows from the earlier ones: by a random function, a product or a parabola."""
    points, equations = [rng.uniform(-1, 1, 1500)], []
    for form in rng.permutation(3):
        new, last = var(len(points)), var(len(points) - 1)
        if form == 0:
            node = random_node(rng, len(points), 1)
        else:
            node = weighted_sum([(rng.uniform(-1, 1), last), (rng.uniform(-1, 1), power(last, 2.0))], 0.2)
        factor = weighted_sum([(1.0, var(0))], 1.5) if form == 2 else 1.0
        equations.append(weighted_sum([(1.0, node), (-1.0, product(factor, new))]))
        points.append(evaluate(node, points, NUMPY) / evaluate(factor, points, NUMPY))
    return np.array(points).T, [equations[position] for position in rng.permutation(3)]


@pytest.mark.parametrize("seed", range(30))
def test_slices_of_a_curve_hold_every_solution(seed):
    rng = np.random.default_rng(seed)
    points, equations = random_curve(rng)
    low, high = np.array([-1.0, -np.inf, -np.inf, -50]), np.array([1.0, np.inf, np.inf, 50])
    high[3] = np.quantile(points[:, 3], 0.8)
    points = points[((points >= low) & (points <= high)).all(axis=1)]
    cover = Cover.along_curve(EquationSystem(equations, 4), low, high, 4, lambda: True, 2e-6)

    inside = (points[:, None] >= cover.boxes.low) & (points[:, None] <= cover.boxes.high)
    assert inside.all(axis=2).any(axis=1).all()
    weights = rng.normal(size=(20, 4))
    bounds, least = cover.lower_bounds(weights, np.inf), (points @ weights.T).min(axis=0)
    assert (bounds <= least).all() and (least - bounds <= 0.03 * (1 + np.ptp(points, axis=0).max())).all()


def test_slicing_declines_a_curve_with_two_branches():
    circle = weighted_sum([(1.0, power(var(0), 2.0)), (1.0, power(var(1), 2.0))], -1.0)
    limits = np.full(2, -2.0), np.full(2, 2.0)
    assert Cover.along_curve(EquationSystem([circle], 2), *limits, 2, lambda: True, 1e-4) is None


def test_a_factor_that_may_be_zero_loses_no_cofactor():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 5000))

    def around(x):
        return tuple(x + sign * rng.choice([0, 0.1, 3, np.inf], len(x)) for sign in (-1, 1))

    with np.errstate(all="ignore"):
        low, high = outward(*cofactor(around(a * b), around(b), around(a)))
        only_large = cofactor(*np.array([[[1.0], [2]], [[-1], [4]], [[0], [9]]]))
    assert ((low <= a) & (a <= high)).all()
    assert only_large[0] == pytest.approx(0.25)
