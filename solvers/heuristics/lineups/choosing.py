"""The mixed-integer linear program that chooses every switch and line-up at once."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyscipopt
from pyscipopt.scip import Term
from scipy import sparse

from linepack.data.arrays import Array, Indices, Mask
from linepack.models.variables import Limits
from linepack.solvers.adapters.scip import configure
from linepack.solvers.heuristics.lineups.machines import DELIVERED, HEAD, QUANTITIES
from linepack.solvers.heuristics.lineups.stages import Places, Stage
from linepack.solvers.heuristics.lineups.tables import Cell
from linepack.solvers.heuristics.lineups.tangents import LinearRows
from linepack.solvers.kernel.program import Point

_BREACH = 100.0  # the price of breaking a tangent, in units of the dearest variable
_FLIP = 1e-4  # the price of changing a valve, in the same units
_OFF_TABLE = 0.15  # how far a flow that the demands decide may be from the one at which it was tabulated
# Cuts, strong branching and most of SCIP's heuristics cost more here than the nodes that they save.
_PLAIN_SEARCH = {
    "presolve": "fast",
    "heuristics": "off",
    "separating": "off",
    "presolving/maxrestarts": 0,
    "conflict/enable": False,
    "branching/pscost/priority": 100_000,
    "limits/gap": 2e-3,
    "limits/nodes": 1200,
}


class Choice(NamedTuple):
    """What a stage may do: be in one of the cells, which were made for this range of flow [kg/s], or idle."""

    stage: Stage
    cells: list[Cell]
    flows: Limits
    may_idle: bool = True


class Proposal(NamedTuple):
    """A point of the linear program, as one of the model, and the line-up that counts most in each stage."""

    point: Point
    cost: float
    lineups: list[Indices]


class LineupProgram:
    """The linear rows, with each stage idle or in the convex hull of one of its cells.

    In the `relaxed` program, a stage may be in a mix of them all.
    """

    def __init__(
        self, places: Places, rows: LinearRows, choices: Sequence[Choice], *, relaxed: bool = False
    ) -> None:
        self._is_relaxed = relaxed
        self._places, self._rows, program = places, rows, places.program
        self._is_present = abs(rows.matrix).sum(axis=0) + np.abs(rows.cost) > 0
        self._lower, self._upper = (limits.tolist() for limits in rows.limits)
        self._integer = program.integer.tolist()
        flips = _FLIP * np.sign(0.5 - rows.base) * (program.integer & self._is_present)
        flips[[index for choice in choices for index in choice.stage.variables]] = 0
        self._cost = (rows.cost / rows.dearest + flips).tolist()
        own = sparse.coo_array(rows.matrix)
        self._entries = [(own.data, own.row, own.col)]
        self._sides = rows.sides.T.tolist()
        for sign, sides in zip((1.0, -1.0), rows.sides, strict=True):
            broken = np.flatnonzero(rows.is_tangent & np.isfinite(sides))
            self._entries.append((np.full(len(broken), sign), broken, self._columns(len(broken), _BREACH)))
        self._mixes = [(choice, *self._add_stage(choice)) for choice in choices]

    def exclude(self, values: Mapping[int, float]) -> None:
        """Ask that at least one of these binaries has another value."""
        signs = np.array([1 - 2 * round(value) for value in values.values()])
        self._row(signs, values, 1 - int((signs < 0).sum()), math.inf)

    def solve(self, time_limit: float, cutoff: float = math.inf) -> Proposal | None:
        """Return the best point below the cutoff that a search of bounded size finds, if any."""
        rows, count = self._rows, len(self._rows.base)
        if time_limit <= 0:
            return None
        matrix = self._matrix()
        model = pyscipopt.Model()
        model.hideOutput()
        configure(model, _PLAIN_SEARCH | {"limits/time": min(time_limit, 1e9)})
        endless = model.infinity()
        limits = np.clip([self._lower, self._upper], -endless, endless).T.tolist()
        used = np.union1d(matrix.indices, np.flatnonzero(self._cost)).tolist()
        variables = {i: model.addVar("", "CI"[self._integer[i]], *limits[i], obj=self._cost[i]) for i in used}
        terms = {index: Term(variable) for index, variable in variables.items()}
        columns, weights = [terms[index] for index in matrix.indices.tolist()], matrix.data.tolist()
        for (first, last), sides in zip(pairwise(matrix.indptr), self._sides, strict=True):
            body = pyscipopt.Expr(dict(zip(columns[first:last], weights[first:last], strict=True)))
            model.addCons(pyscipopt.ExprCons(body, max(sides[0], -endless), min(sides[1], endless)))
        at_base = self._places.program.cost(rows.base) / rows.dearest
        model.addObjoffset(at_base - np.dot(self._cost[:count], rows.squared(rows.base)))
        model.setObjlimit(min(cutoff / rows.dearest, endless))
        try:
            model.optimize()
        except Exception as error:  # PySCIPOpt raises a bare one on numerical trouble
            if not str(error).startswith("SCIP:"):
                raise
            return None
        if not model.getNSols() or (cost := model.getObjVal() * rows.dearest) >= cutoff:
            return None
        solution, values = model.getBestSol(), np.zeros(len(self._cost))
        values[used] = [solution[variable] for variable in variables.values()]
        point, lineups = np.where(self._is_present, rows.rooted(values[:count]), rows.base), []
        for choice, chosen, mix in self._mixes:
            self._read_stage(choice, values[mix], point)
            shares = [1 - values[chosen].sum(), *values[chosen]]
            lineups.append(
                [np.zeros(len(choice.stage.units), dtype=int), *_lineups(choice)][np.argmax(shares)]
            )
        return Proposal(self._places.program.clipped(point), cost, lineups)

    def charges(self, optimum: Proposal, priced: Mask) -> Array:
        """Return what these rows add to the price of each variable at the optimum, by their multipliers.

        A cap that binds may have none, since a relaxation needs less. Then each inequality gets a usual one.
        """
        rows, limits = self._rows, np.array([self._lower, self._upper])
        whole = np.flatnonzero(self._integer)
        limits[:, whole] = np.rint(optimum.point[whole])
        found = priced.any() and linear_optimum(self._cost, limits, self._matrix(), np.array(self._sides).T)
        multipliers = found[1][: len(priced)] * priced if found else np.zeros(len(priced))
        if not multipliers.any():
            sizes = np.maximum(abs(rows.matrix).max(axis=1).toarray().ravel(), 1e-9)
            multipliers = priced * np.subtract(*np.isfinite(rows.sides), dtype=float) / sizes / 4
        return np.asarray(-rows.dearest * (multipliers @ rows.matrix))

    def _matrix(self) -> sparse.csr_array:
        weights, *at = map(np.concatenate, zip(*self._entries, strict=True))
        return sparse.csr_array((weights, at), shape=(len(self._sides), len(self._cost)))

    def _columns(self, count: int, cost: float = 0.0, *, binary: bool = False) -> Indices:
        first = len(self._cost)
        self._lower += [0.0] * count
        self._upper += [1.0 if binary else math.inf] * count
        self._cost += [cost] * count
        self._integer += [binary] * count
        return np.arange(first, first + count)

    def _row(self, weights: Iterable[float], columns: Iterable[int], lower: float, upper: float) -> None:
        values, places = np.fromiter(weights, float), np.fromiter(columns, int)
        kept = values != 0
        self._entries.append((values[kept], np.full(kept.sum(), len(self._sides)), places[kept]))
        self._sides.append([float(lower), float(upper)])

    def _tie(
        self, index: int, values: Iterable[float], columns: Iterable[int], sides: Limits = (0, 0)
    ) -> None:
        self._row([-1, *values], [index, *columns], *sides)
        self._is_present[index] = True

    def _add_stage(self, choice: Choice) -> tuple[Indices, Indices]:
        """Add a binary for each cell and a weight for each point, and tie the stage's variables to them."""
        stage, cells, flows, may_idle = choice
        places, problem = self._places, self._places.problem
        # With one line-up left there is nothing to choose, and the point is only a start.
        is_decided = not may_idle and len(np.unique(_lineups(choice), axis=0)) == 1
        chosen = self._columns(len(cells), binary=not (self._is_relaxed or is_decided))
        own = [self._columns(len(cell.suction)) for cell in cells]
        for binary, columns in zip(chosen, own, strict=True):
            self._row([-1, *np.ones(len(columns))], [binary, *columns], 0, 0)
        mix = np.concatenate([np.zeros(0, dtype=int), *own])
        states = [problem.index(stage.arc.component(name)) for name in stage.station.states[1:]]
        if flows[0] > 0:  # a share of `closed` would raise the pressure for nothing
            self._row(np.ones(len(states)), states, 1, 1)
        for index in stage.variables if self._is_relaxed else ():
            self._integer[index] &= places.name_of(index) == "built"
        # Idle, it has one pressure on both headers, which is a mix of the two limits.
        idle = self._columns(2 * may_idle)
        self._row(np.ones(len(idle) + len(cells)), [*idle, *chosen], 1, 1)
        for name in ("suction", "discharge"):
            index = problem.index(stage.block.component(f"{name}_pressure"))
            pressures = np.concatenate([*(getattr(cell, name) for cell in cells), stage.suction[: len(idle)]])
            self._tie(index, (pressures / problem.sizes[index]) ** 2, [*mix, *idle])
        for unit, steps, table in zip(stage.units, _lineups(choice).T, _joined(choice), strict=True):
            block = stage.block.unit[unit.id]
            self._tie(problem.index(block.on), steps > 0, chosen)
            for number, step in enumerate(getattr(block, "load_step", {}).values(), start=1):
                self._tie(problem.index(step), steps == number, chosen)
            for quantity, (name, *_) in enumerate(QUANTITIES):
                if "." in name or (total := places.index(block, name)) is None:
                    continue
                values = table[quantity] / problem.sizes[total]
                if quantity == DELIVERED and flows[0] == flows[1]:
                    self._tie(total, (1 + _OFF_TABLE) * values, mix, (0, math.inf))
                    self._tie(total, (1 - _OFF_TABLE) * values, mix, (-math.inf, 0))
                elif self._is_present[total]:
                    self._tie(total, values, mix)
        return chosen, mix

    def _read_stage(self, choice: Choice, weights: Array, point: Point) -> None:
        """Give the stage's machines the values of the mix, which start a local solver well."""
        places, stage, mix = self._places, choice.stage, _joined(choice) @ weights
        values = [(stage.block, "head", mix[:, HEAD].max())]
        for unit, own in zip(stage.units, mix, strict=True):
            block = stage.block.unit[unit.id]
            is_on = point[places.problem.index(block.on)] > 0.999
            for names, value in zip(QUANTITIES, own, strict=True):
                values += [(block, name, value) for name in names if is_on or "." not in name]
        for block, name, value in values:
            if (index := places.index(block, name)) is not None:
                point[index] = value / places.problem.sizes[index]
        suction = places.problem.index(stage.block.suction_pressure)
        point[places.problem.index(stage.block.gas.specific_volume)] *= (
            self._rows.base[suction] / point[suction]
        )


def linear_optimum(
    cost: Array | list[float], limits: Array, matrix: sparse.csr_array, sides: Array
) -> tuple[Array, Array] | None:
    """Return the optimum of a linear program and its rows' multipliers, or None if it has none."""
    from scipy.optimize import linprog

    height, width = matrix.shape
    found = linprog(
        np.append(cost, np.zeros(height)),
        A_eq=sparse.hstack([matrix, -sparse.eye_array(height)]),
        b_eq=np.zeros(height),
        bounds=np.hstack([limits, sides]).T,
    )
    return None if found.status else (found.x[:width], found.eqlin.marginals)


def _lineups(choice: Choice) -> Indices:
    return np.array([cell.lineup for cell in choice.cells], dtype=int).reshape(-1, len(choice.stage.units))


def _joined(choice: Choice) -> Array:
    """Return the points of all cells, by unit, quantity and point."""
    empty = np.zeros((len(QUANTITIES), len(choice.stage.units), 0))
    return np.concatenate([empty, *(cell.units for cell in choice.cells)], axis=-1).swapaxes(0, 1)
