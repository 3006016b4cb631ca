"""The mixed-integer linear model of a program about a point."""

import math
import time
from dataclasses import replace
from typing import Any

import casadi
import numpy as np

from linepack.solvers.adapters import scip
from linepack.solvers.adapters.symbolic import Symbolic
from linepack.solvers.kernel.expression import is_linear, linear, nonlinear_variables_in
from linepack.solvers.kernel.program import Point, Program, Row

_STEEPEST = 1e7
_DRAG = 0.1  # the price of moving a variable in which the rows curve, where tangents grow worse
_FLIP = 0.01  # the price of changing a binary
_GAP = 0.05
# The model is only a guess, so a good point soon is worth more than cuts and strong branching.
_HASTY = scip.QUICK | {
    "separating": "off",
    "branching/pscost/priority": 100_000,
    "limits/stallnodes": 400,
    "limits/nodes": 3000,
}
_ANY_POINT = {"limits/solutions": 1, "limits/nodes": 20_000}


class TangentModel:
    def __init__(self, elastic: Program, seed: int) -> None:
        self._straight = replace(elastic, rows=tuple(row for row in elastic.rows if is_linear(row.body)))
        self._curved = replace(elastic, rows=tuple(row for row in elastic.rows if not is_linear(row.body)))
        symbolic = Symbolic(self._curved)
        bodies = casadi.vertcat(symbolic.rows, symbolic.cost)
        self._tangents = casadi.Function(
            "tangents", [symbolic.x], [bodies, casadi.jacobian(bodies, symbolic.x)]
        )
        nodes = [elastic.objective, *(row.body for row in self._curved.rows)]
        self._dragged = sorted({index for node in nodes for index in nonlinear_variables_in(node)})
        self._binaries, self._seed = elastic.free_integers, seed

    def step(self, point: Point, prices: Point, boldness: float, time_limit: float) -> Point | None:
        """Return a good point of the model, or None if it finds none.

        `prices` are the slacks'. `boldness` weighs them and the objective against staying near `point`.
        """
        deadline, model = time.monotonic() + time_limit, self._about(point, prices, boldness)
        self._seed = (self._seed + 1) % 2**30
        for settings in (_HASTY, _ANY_POINT):
            answer = scip.solve_scip(
                model,
                time_limit=deadline - time.monotonic(),
                gap=_GAP,
                settings=settings | {"randomization/randomseedshift": self._seed},
            )
            if answer.point is not None:
                return self._straight.rounded(model.expand(answer.point[model.used], point))
            if answer.status not in ("nodelimit", "stallnodelimit"):
                break
        return None

    def _about(self, point: Point, prices: Point, boldness: float) -> Program:
        used, count = np.array(self._curved.used, dtype=int), len(point)
        values, jacobian = self._tangents(point[used])
        slopes = jacobian.sparse().tocsr()
        slopes.data = _tamed(slopes.data)
        offsets = _tamed(values.full().ravel()) - slopes @ point[used]
        rows = []
        for number, row in enumerate(self._curved.rows):
            own = slice(*slopes.indptr[number : number + 2])
            terms = zip(slopes.data[own].tolist(), used[slopes.indices[own]].tolist(), strict=True)
            rows.append(row._replace(body=linear(terms, float(offsets[number]))))
        # Two more variables for each that is dragged: how far it rises, and how far it falls.
        for number, index in enumerate(self._dragged):
            moved = linear([(1, index), (-1, count + 2 * number), (1, count + 2 * number + 1)])
            rows.append(Row(moved, point[index], point[index]))

        cost = np.zeros(count)
        cost[used] = boldness * slopes[[-1]].toarray().ravel()
        cost[count - len(prices) :] += boldness * prices
        cost[self._binaries] += _FLIP * np.sign(0.5 - point[self._binaries])
        cost = np.append(cost, np.full(2 * len(self._dragged), _DRAG))
        objective = linear((cost[index], index) for index in np.flatnonzero(cost).tolist())
        moves = [(0.0, math.inf, False)] * 2 * len(self._dragged)
        return replace(self._straight, objective=objective).extended(rows, moves)


def _tamed(values: Any) -> Any:
    return np.clip(np.nan_to_num(values), -_STEEPEST, _STEEPEST)
