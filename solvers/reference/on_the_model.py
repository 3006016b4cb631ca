"""The GA's search space where no simulator serves: the model's own integers and degrees of freedom.

An individual's integers are moved to the nearest that the linear rows allow. Ipopt then finds the feasible
point nearest to its degrees of freedom, and descends from there. So this search is a memetic algorithm.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import optimize, sparse

from linepack.data.arrays import Array
from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.reduction import Reduction, reduce_program
from linepack.solvers.heuristics.local import first_start
from linepack.solvers.kernel.expression import (
    Node,
    is_linear,
    linear,
    linear_split,
    power,
    scaled,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.program import Point, Program
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.runtime.run import REPAIRABLE, Run

_BITS = 4  # of a degree of freedom; the descent does the rest
_REACH, _MOST_STEPS = 10.0, 63  # from the start, where a variable's limits are further: scaled, and whole
_IDLE_SOLVES, _LEAST_TRIES = 50, 2  # that find nothing new: over all settings of the integers, and for each
_ON_A_LINE = 60  # points between two feasible ones, at which the cost is tried
_CHANGES = 4  # among the integers of a founder, on average, where there are many
_BROKEN = 1e3  # the violation of integers that are plainly infeasible
_BRIEFLY = {"max_iter": 80}
_DESCENDING = {
    "max_iter": 150,
    "mu_strategy": "monotone",
    "mu_init": 1e-6,
    "bound_push": 1e-5,
    "bound_frac": 1e-5,
}

Whole = tuple[float, ...]  # a value for each integer
Score = tuple[float, float]  # the violation, and the scaled cost


@dataclass
class _Setting:
    """One value for each integer, and what the local solves have found with it."""

    reduction: Reduction | None
    scores: list[Score] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)  # the feasible ones
    idle_solves: int = 0


class ModelSearch:
    """The genes of any model, and their scores. Each feasible point is offered to the run at once."""

    def __init__(self, run: Run) -> None:
        self._run, self._program = run, run.problem.program
        program = self._program
        with run.within_share(0.5):
            self._start = first_start(run)
        self._integers, self._free = program.free_integers, degrees_of_freedom(program)
        self._places = [*self._integers, *self._free]
        start = program.rounded(self._start)
        reach = np.where(program.integer, _MOST_STEPS, _REACH)
        self._low = np.maximum(program.lower, start - reach)[self._places]
        self._width = np.minimum(program.upper, start + reach)[self._places] - self._low
        self._nearest = _NearestIntegers(program)
        self._allowed: dict[Whole, Whole] = {}
        self._settings: dict[Whole, _Setting] = {}

    @property
    def space(self) -> SearchSpace:
        """The genes, with the integers first."""
        steps = self._width[: len(self._integers)]
        bits = [int(count).bit_length() for count in steps] + [_BITS] * len(self._free)
        return SearchSpace(bits=bits, evaluate=self._evaluate, preset="memetic", founders=self._founders)

    def _founders(self, rng: np.random.Generator, count: int) -> Array:
        """Return the start and random genes. Of many integers only a few change, to stay feasible."""
        first = (self._program.rounded(self._start)[self._places] - self._low) / np.maximum(
            self._width, 1e-12
        )
        genes = rng.random((count, len(first)))
        kept = rng.random(genes.shape) > 2 * _CHANGES / max(len(self._integers), 1)
        kept[:, len(self._integers) :], kept[0] = False, True
        return np.where(kept, first, genes)

    def _evaluate(self, genes: Array) -> tuple[Array, Array]:
        violations, costs = np.array([self._score(self._low + row * self._width) for row in genes]).T
        return costs * abs(self._run.problem.cost_size), violations

    def _score(self, values: Array) -> Score:
        if not self._run.time_left():
            return 2 * _BROKEN, 0.0
        wanted = tuple(np.round(values[: len(self._integers)]).tolist())
        if wanted not in self._allowed:
            self._allowed[wanted] = self._nearest.to(wanted, self._run.time_left())
        if (whole := self._allowed[wanted]) not in self._settings:
            return self._first_score(whole)
        setting = self._settings[whole]
        feasible = len({id(one) for one in self._settings.values() if one.points})
        tries = _IDLE_SOLVES // (feasible or len(self._settings)) if setting.points or not feasible else 0
        if setting.reduction is not None and setting.idle_solves < max(tries, _LEAST_TRIES):
            targets = dict(zip(self._free, values[len(self._integers) :].tolist(), strict=True))
            return self._solve(setting, setting.reduction, targets)
        return min(setting.scores)

    def _first_score(self, whole: Whole) -> Score:
        """Solve a new setting. A count that costs something is then stepped down for as long as that pays."""
        first = best = self._new_setting(whole)
        for place in np.flatnonzero(self._width[: len(whole)] > 1).tolist():
            while best.points and self._run.time_left():
                stepped = self._stepped(best.points[-1], self._integers[place])
                other = self._settings.get(stepped) or self._new_setting(stepped)
                if not min(other.scores) < min(best.scores):
                    break
                best = other
        if best is not first:  # its individuals stand for the better setting from now on
            self._settings[whole] = best
        return min(best.scores)

    def _new_setting(self, whole: Whole) -> _Setting:
        fixed = dict(zip(self._integers, whole, strict=True))
        try:
            reduction = reduce_program(self._program, fixed, self._free)
        except InfeasibleError:
            return self._settings.setdefault(whole, _Setting(None, [(_BROKEN, 0.0)]))
        setting = self._settings[whole] = _Setting(reduction)
        self._solve(setting, reduction, {})
        return setting

    def _stepped(self, point: Point, index: int) -> Whole:
        """Move an integer the cheaper way: as far as the point stays feasible, and at least one step."""
        program, step = self._program, np.arange(len(point)) == index
        way = min((-1, 1), key=lambda way: program.cost(point + way * step))
        moved = program.clipped(point + way * step)
        if not program.cost(moved) < program.cost(point):
            moved = point
        for _ in range(_MOST_STEPS):
            further = moved + way * step
            if not (program.violation(further) <= REPAIRABLE and program.cost(further) < program.cost(moved)):
                break
            moved = further
        return tuple((np.round(moved[self._integers]) + 0.0).tolist())

    def _solve(self, setting: _Setting, reduction: Reduction, targets: dict[int, float]) -> Score:
        """Descend from the best point so far, by way of the feasible point nearest to any `targets`."""
        run, program, known = self._run, reduction.program, len(setting.points)
        scores: list[Score] = []

        def descend(objective: Node, start: Point, options: dict[str, Any]) -> Point:
            own = replace(program, objective=objective)
            point = reduction.restore(
                solve_ipopt(own, start, time_limit=run.time_left(), options=options).point
            )
            scores.append(self._offer(point))
            setting.points += [] if scores[-1][0] else [point]
            return point

        point = program.clipped(self._start if run.best is None else run.best)
        point[list(targets)] = list(targets.values())
        moves = [(1.0, power(linear([(1.0, i)], -targets[i]), 2.0)) for i in program.used if i in targets]
        if moves:
            point = descend(weighted_sum(moves), point, _BRIEFLY)
        # A slack with a huge price makes the scaled cost tiny, and Ipopt would stop short.
        size = 1.0 if run.best is None else min(max(abs(run.best_cost), run.zero), 1.0)
        for _ in range(3 if not (moves and scores[0][0]) else 0):
            point = descend(scaled(1 / size, program.objective), point, _DESCENDING if scores else _BRIEFLY)
            if scores[-1][0] or not run.zero < abs(scores[-1][1]) < size / 100:
                break
            size = abs(scores[-1][1])
        if (dip := self._dip(setting.points, known)) is not None:
            descend(scaled(1 / size, program.objective), dip, _DESCENDING)
        violation, cost = min(scores)
        is_known = any(not old[0] and math.isclose(old[1], cost, rel_tol=1e-4) for old in setting.scores)
        setting.idle_solves += bool(violation) or is_known
        setting.scores.append(min(scores))
        return min(scores)

    def _dip(self, points: list[Point], known: int) -> Point | None:
        """Return a start that costs less than any point, on a line from the first new one to another."""
        program = self._program
        if is_linear(program.objective) or not 0 < known < len(points):
            return None
        least, shares = min(map(program.cost, points)), np.linspace(0, 1, _ON_A_LINE)[:, None]
        far = max(points, key=lambda one: float(np.abs(one - points[known]).sum()))
        lines = [points[known] + shares * (end - points[known]) for end in (far, points[-1])]
        cost, dip = min(((program.cost(one), one) for one in np.vstack(lines)), key=lambda pair: pair[0])
        return dip if cost < least - 1e-3 * abs(least) else None

    def _offer(self, point: Point) -> Score:
        run, violation, cost = self._run, self._program.violation(point), self._program.cost(point)
        if not (violation <= REPAIRABLE and math.isfinite(cost)):
            return min(max(violation, REPAIRABLE), _BROKEN), 0.0
        if cost < run.best_cost - 1e-9 * abs(cost):
            return (0.0, run.best_cost) if run.offer(point) else (REPAIRABLE, 0.0)
        return 0.0, max(cost, run.best_cost)


def degrees_of_freedom(program: Program) -> list[int]:
    """Return continuous variables that the equations leave free, by matching each equation to a variable."""
    moving = [i for i in program.used if not program.integer[i] and program.lower[i] < program.upper[i]]
    equations = [variables_in(row.body) for row in program.rows if row.lower == row.upper]
    pairs = [(row, index) for row, indices in enumerate(equations) for index in indices]
    if not (pairs and moving):
        return moving
    incidence = sparse.csr_array(
        (np.ones(len(pairs)), np.array(pairs).T), (len(equations), len(program.lower))
    )
    matched = sparse.csgraph.maximum_bipartite_matching(incidence[:, moving], perm_type="row")
    return [index for index, row in zip(moving, matched, strict=True) if row < 0]


class _NearestIntegers:
    """The linear rows of a program, with a variable for each integer's distance from a wanted value."""

    def __init__(self, program: Program) -> None:
        self._integers, size = program.free_integers, len(program.lower)
        rows = [row for row in program.rows if is_linear(row.body)]
        forms = [linear_split(row.body) for row in rows]
        entries = [
            (weight, place, index) for place, (_, terms) in enumerate(forms) for weight, index in terms
        ]
        count = len(self._integers)
        for k, index in enumerate(self._integers):  # x - distance <= wanted <= x + distance
            for place, sign in ((len(rows) + k, -1.0), (len(rows) + count + k, 1.0)):
                entries += [(1.0, place, index), (sign, place, size + k)]
        weights, *places = np.array(entries).reshape(-1, 3).T
        self._matrix = sparse.csr_array(
            (weights, np.array(places, dtype=int)), (len(rows) + 2 * count, size + count)
        )
        self._sides = np.array(
            [(row.lower - at, row.upper - at) for row, (at, _) in zip(rows, forms, strict=True)]
        )
        self._bounds = np.r_[program.lower, np.zeros(count)], np.r_[program.upper, np.full(count, np.inf)]
        self._whole = np.r_[program.integer, np.zeros(count)]

    def to(self, wanted: Whole, time_limit: float) -> Whole:
        """Return the nearest values that the rows allow, or the wanted ones if HiGHS finds none."""
        if not (wanted and len(self._sides)):
            return wanted
        endless = np.full(len(wanted), np.inf)
        low, high = self._sides.T
        found = optimize.milp(
            np.arange(len(self._whole)) >= len(self._whole) - len(wanted),
            integrality=self._whole,
            bounds=self._bounds,
            constraints=(self._matrix, np.r_[low, -endless, wanted], np.r_[high, wanted, endless]),
            options={"time_limit": time_limit, "node_limit": 200},
        )
        return wanted if found.x is None else tuple((np.round(found.x[self._integers]) + 0.0).tolist())
