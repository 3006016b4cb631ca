"""The mixed-integer linear model of a program about a point."""

from typing import Any

import casadi
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from linepack.solvers.adapters.symbolic import Symbolic
from linepack.solvers.algebra.expression import nonlinear_variables_in
from linepack.solvers.algebra.program import Point, Program

_STEEPEST = 1e7
_DRAG = 0.1  # the price of moving a variable in which the rows curve, where tangents grow worse
_FLIP = 0.01  # the price of changing a binary
_OPTIONS = {"mip_rel_gap": 0.05, "node_limit": 200}


class TangentModel:
    def __init__(self, elastic: Program) -> None:
        self._program, self._used = elastic, np.array(elastic.used, dtype=int)
        symbolic = Symbolic(elastic)
        x, rows = symbolic.x, symbolic.rows
        self._tangents = casadi.Function(
            "tangents", [x], [rows, casadi.jacobian(rows, x), casadi.gradient(symbolic.cost, x)]
        )
        self._sides = [np.array([row[side] for row in elastic.rows]) for side in (1, 2)]
        bodies = [elastic.objective, *(row.body for row in elastic.rows)]
        curved = {index for body in bodies for index in nonlinear_variables_in(body)}
        self._curved = np.flatnonzero(np.isin(self._used, list(curved)))

    def step(self, point: Point, prices: Point, boldness: float, time_limit: float) -> Point | None:
        """The model's best point, or None if it finds none.

        `prices` are the slacks'. `boldness` weighs them and the objective against staying near `point`.
        """
        program, used = self._program, self._used
        x, integer = program.clipped(point)[used], program.integer[used]
        values, jacobian, gradient = self._tangents(x)
        jacobian = sparse.csr_array(jacobian.sparse())
        jacobian.data = _tamed(jacobian.data)
        offset = _tamed(values.full().ravel()) - jacobian @ x
        cost = _tamed(gradient.full().ravel())
        cost[len(cost) - len(prices) :] += prices
        cost = boldness * cost + _FLIP * integer * np.sign(0.5 - x)

        # Two more columns for each curved variable: how far it rises, and how far it falls.
        moves, unit = np.zeros(2 * len(self._curved)), sparse.eye_array(len(self._curved))
        picked = sparse.eye_array(len(used), format="csr")[self._curved]
        matrix = sparse.block_array([[jacobian, None, None], [picked, -unit, unit]], format="csr")
        found = milp(
            np.append(cost, moves + _DRAG),
            integrality=np.append(integer, moves),
            bounds=Bounds(
                np.append(program.lower[used], moves), np.append(program.upper[used], moves + np.inf)
            ),
            constraints=LinearConstraint(
                matrix, *(np.append(side - offset, x[self._curved]) for side in self._sides)
            ),
            options=_OPTIONS | {"time_limit": min(time_limit, 1e9)},
        )
        return None if found.x is None else program.rounded(program.expand(found.x[: len(used)], point))


def _tamed(values: Any) -> Any:
    return np.clip(np.nan_to_num(values), -_STEEPEST, _STEEPEST)
