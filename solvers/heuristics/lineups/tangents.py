"""The rows around the stages, made linear about a point.

Pressures are replaced by their squares. At given flows a pipe's law is all but linear in those, so the rows
hold far from the point.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import casadi
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linepack.data.arrays import Array, Mask
from linepack.solvers.adapters.symbolic import Symbolic
from linepack.solvers.heuristics.lineups.stages import Places, Stage
from linepack.solvers.kernel.expression import is_linear, linear_split, variables_in
from linepack.solvers.kernel.program import Point, Row

_STEEPEST = 1e7
_EMPTY = 0.05  # of the first guess of a flow
_FLAT = 1e-9  # of a row's steepest slope


class LinearRows(NamedTuple):
    """Rows and a cost in the program's variables, with each pressure squared."""

    base: Point  # about which they are linear, as a point of the program
    is_squared: Mask
    limits: Array  # of the variables: the lower and the upper
    matrix: sparse.csr_array
    sides: Array
    is_tangent: Mask  # of each row: it is not exact, so it may be broken at a price
    cost: Array
    dearest: float  # the most that any variable adds to the cost, at its usual size

    def squared(self, point: Point) -> Point:
        """Return a point of the program in the variables of these rows."""
        return np.where(self.is_squared, point**2, point)

    def fixing(self, values: Mapping[int, float]) -> "LinearRows":
        """Return the rows with these binaries fixed."""
        limits = self.limits.copy()
        limits[:, list(values)] = np.rint(list(values.values()))
        return self._replace(limits=limits)

    def rooted(self, values: Point) -> Point:
        """Return a point of the program from one of these rows."""
        return np.where(self.is_squared, np.sqrt(np.abs(values)), values)


class Tangents:
    """What a program says apart from the laws of its stages. Temperatures keep the values at the point."""

    def __init__(self, places: Places, stages: Sequence[Stage]) -> None:
        self._problem, self._program = problem, program = places.problem, places.program
        count = len(program.lower)
        self._sizes = np.append(problem.sizes, np.ones(count - len(problem.sizes)))
        self.is_squared, self.is_held, is_temperature, self._is_fuel = np.zeros((4, count), dtype=bool)
        for index, variable in enumerate(problem.variables):
            component = variable.parent_component()
            doc, name = component.doc or "", component.local_name
            self.is_squared[index] = doc.endswith("[Pa]") and name.endswith("pressure")
            is_temperature[index] = doc.endswith("[K]")
            self.is_held[index] = is_temperature[index] or name == "specific_volume"
            self._is_fuel[index] = name == "fuel"
        self.is_squared &= (program.lower > 0) & np.isfinite(program.upper)
        self._pipes = [
            (problem.index(pipe.mass_flow), [i for i in places.variables_in(pipe) if not self.is_squared[i]])
            for network in {id(stage.network): stage.network for stage in stages}.values()
            for pipe in getattr(network, "pipe", {}).values()
        ]
        inside = {id(stage.block) for stage in stages}

        def is_kept(row: Row) -> bool:
            indices = variables_in(row.body)
            if is_temperature[indices].sum() > 1 or self.is_held[indices].all():
                return False
            is_outside = inside.isdisjoint(map(id, places.blocks_around(row)))
            return is_outside or (is_linear(row.body) and self.is_squared[indices].sum() in (0, 2))

        rows = [row for row in program.rows if is_kept(row)]
        self._exact = [row for row in rows if is_linear(row.body) and self._is_exact(row)]
        exact = set(map(id, self._exact))
        self._curved = replace(program, rows=tuple(row for row in rows if id(row) not in exact))
        symbolic = Symbolic(self._curved)
        bodies = casadi.vertcat(symbolic.rows, symbolic.cost)
        self._slopes = casadi.Function("slopes", [symbolic.x], [bodies, casadi.jacobian(bodies, symbolic.x)])
        self.sources = [*self._exact, *self._curved.rows]  # of the linear rows
        self._straight = self._in_squares(self._exact)

    def about(self, point: Point) -> LinearRows:
        """Return the rows and the cost, linear about this point."""
        used, count = np.array(self._curved.used, dtype=int), len(point)
        # Without flow a pipe's law has no slope. The chord to the first guess of its flow stands in.
        start, steeper = self._program.clipped(self._problem.start), point.copy()
        for flow, own in self._pipes:
            if abs(point[flow]) < _EMPTY * abs(start[flow]):
                steeper[own], steeper[flow] = start[own], start[flow] / 2
        values, jacobian = self._slopes(point[used])[0], self._slopes(steeper[used])[1]
        own = sparse.coo_array(jacobian.sparse())
        columns = used[own.col]
        slopes = np.clip(np.nan_to_num(own.data), -_STEEPEST, _STEEPEST)
        slopes /= np.where(self.is_squared, 2 * point, 1)[columns]
        matrix = sparse.csr_array((slopes, (own.row, columns)), shape=(own.shape[0], count))
        at = np.where(self.is_squared, point**2, point)
        offsets = np.clip(np.nan_to_num(values.full().ravel()), -_STEEPEST, _STEEPEST) - matrix @ at
        cost, matrix = matrix[[-1]].toarray().ravel(), matrix[:-1]
        # A breach then counts as a share of a squared pressure, where the row has one.
        by_pressure = abs(matrix * (at * self.is_squared)).max(axis=1).toarray().ravel()
        steepest = abs(matrix).max(axis=1).toarray().ravel()
        sizes = np.where(by_pressure > 1e-3 * steepest, by_pressure, np.where(steepest > 0, steepest, 1))
        matrix = sparse.csr_array(matrix / sizes[:, None])
        matrix.data[np.abs(matrix.data) < _FLAT] = 0
        sides = np.array([(row.lower, row.upper) for row in self._curved.rows]).reshape(-1, 2).T
        straight, exact = self._straight
        limits = np.array([self._program.lower, self._program.upper])
        return LinearRows(
            base=point,
            is_squared=self.is_squared,
            limits=np.where(self.is_held, at, np.where(self.is_squared, limits**2, limits)),
            matrix=sparse.csr_array(sparse.vstack([straight, matrix])),
            sides=np.hstack([exact, (sides - offsets[:-1]) / sizes]),
            is_tangent=np.arange(exact.shape[1] + len(sizes)) >= exact.shape[1],
            cost=cost,
            dearest=float(np.abs(cost[limits[0] < limits[1]]).max(initial=0)) or 1.0,
        )

    def movable(self) -> Mask:
        """Return which variables the linear equations leave free, once all fuel is known."""
        matrix, (low, high) = self._straight
        is_free = (self._program.lower < self._program.upper) & ~self._is_fuel
        equations = sparse.csr_array(matrix[low == high] * is_free)
        # What is left of any direction after projecting it on the equations' null space.
        left = np.random.default_rng(0).uniform(1, 2, len(is_free)) * is_free
        factors = splu(sparse.csc_array(equations @ equations.T + 1e-11 * sparse.eye_array(sum(low == high))))
        for _ in range(3):
            left -= equations.T @ factors.solve(equations @ left)
        return np.abs(left) > 1e-5

    def _is_exact(self, row: Row) -> bool:
        """Return whether a linear row has no temperature, and pressures only in differences."""
        weights = [w / self._sizes[i] for w, i in linear_split(row.body)[1] if self.is_squared[i]]
        if self.is_held[variables_in(row.body)].any():
            return False
        return not weights or abs(math.fsum(weights)) < 1e-9 * max(map(abs, weights))

    def _in_squares(self, rows: Sequence[Row]) -> tuple[sparse.csr_array, Array]:
        """Write p₁ − p₂ as (p₁² − p₂²)/(2 p̄), which is right where they are equal, and at their limits."""
        program, entries, sides = self._program, [], []
        for number, row in enumerate(rows):
            constant, terms = linear_split(row.body)
            own = [index for _, index in terms if self.is_squared[index]]
            sizes = self._sizes[own]
            twice = own and (program.lower[own] * sizes).min() + (program.upper[own] * sizes).max()
            entries += [(w * (self._sizes[i] / twice if i in own else 1), number, i) for w, i in terms]
            sides.append((row.lower - constant, row.upper - constant))
        weights, *at = np.array(entries).reshape(-1, 3).T
        matrix = sparse.csr_array((weights, np.array(at, dtype=int)), shape=(len(rows), len(program.lower)))
        return matrix, np.array(sides).reshape(-1, 2).T
