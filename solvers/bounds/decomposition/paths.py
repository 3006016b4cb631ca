"""From one box of each piece to a point, and to prices on the links, by Ipopt."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import casadi
import numpy as np

from linepack.solvers.adapters import ipopt
from linepack.solvers.adapters.symbolic import ipopt_solver
from linepack.solvers.bounds.decomposition.cells import PieceCover
from linepack.solvers.bounds.decomposition.modes import Mode
from linepack.solvers.bounds.decomposition.pieces import PieceTree
from linepack.solvers.kernel.expression import evaluate, substitute, value_at, variables_in
from linepack.solvers.kernel.operators import functions_of
from linepack.solvers.kernel.program import TOLERANCE, Point, Program

_PENALTY = 100.0  # on a link's two ends differing, in costs of all pieces, since gas passes them all
_OPTIONS = {
    "sb": "yes",
    "print_level": 0,
    "tol": 1e-8,
    "constr_viol_tol": TOLERANCE / 100,
    "bound_relax_factor": 1e-10,
    "mu_strategy": "adaptive",
    "max_iter": 80,
}


class PathStep(NamedTuple):
    """A piece's part in a path: its mode, and a value for each of the mode's columns."""

    mode: Mode
    values: Point


class PathSolution(NamedTuple):
    """What Ipopt reached from one path."""

    cost: float  # infinite if the pieces do not fit together
    steps: list[PathStep]
    broken: set[int]  # the pieces at the links that had to give
    prices: list[Point]  # for each link, what its child pays for each variable

    @property
    def values(self) -> dict[int, float]:
        values: dict[int, float] = {}
        for mode, found in self.steps:
            own: Any = dict(zip(mode.columns, found.tolist(), strict=True))
            values |= own | {index: value_at(node, own) for index, node in mode.known.items()}
        return values


class Paths:
    """The nonlinear programs along paths, which take one mode of each piece."""

    def __init__(self, tree: PieceTree, cells: Sequence[PieceCover]) -> None:
        self._tree, self._cells = tree, cells
        self._rows: dict[Mode, Any] = {}

    def through(self, boxes: Sequence[int]) -> list[PathStep]:
        """Return the path through the middles of these boxes."""
        steps = []
        for cells, box in zip(self._cells, boxes, strict=True):
            mode = cells.modes[cells.boxes.mode[box]]
            low, high = (limit[box, : len(mode.columns)] for limit in (cells.boxes.low, cells.boxes.high))
            steps.append(PathStep(mode, _middle(low, high)))
        return steps

    def at(self, point: Point) -> list[PathStep]:
        """Return the path that has, in each piece, the mode whose integers are nearest to the point's."""
        integer, steps = self._tree.program.integer, []

        def distance(mode: Mode) -> float:
            fixed = ((i, node) for i, node in mode.known.items() if i < len(point) and integer[i])
            return sum(abs(point[index] - node) for index, node in fixed if isinstance(node, float))

        for cells in self._cells:
            mode = min(cells.modes, key=distance)
            columns, values = np.array(mode.columns, dtype=int), _middle(mode.lower, mode.upper)
            values[columns < len(point)] = point[columns[columns < len(point)]]
            steps.append(PathStep(mode, np.clip(values, mode.lower, mode.upper)))
        return steps

    def choices(self, steps: Sequence[PathStep]) -> Hashable:
        """Return a key for the modes of these steps and their other integers."""
        integer = self._tree.program.integer
        return tuple((mode, *values[integer[mode.columns]].round().tolist()) for mode, values in steps)

    def around(self, pieces: set[int]) -> set[int]:
        """Return these pieces and their neighbours."""
        ends = ({link.parent, link.child} for link in self._tree.links)
        return pieces.union(*(pair for pair in ends if pair & pieces))

    def solve(self, steps: Sequence[PathStep], unit_cost: float, seconds: float) -> PathSolution:
        """Optimise in the modes of these steps, from their values. The links may give, at a penalty."""
        modes = [step.mode for step in steps]
        starts = np.cumsum([0, *(len(mode.columns) for mode in modes)]).tolist()
        lower, upper, start = [], [], [step.values for step in steps]
        for mode, values in steps:
            whole = self._tree.program.integer[mode.columns]
            lower.append(np.where(whole, np.round(values), mode.lower))
            upper.append(np.where(whole, np.round(values), mode.upper))
        ends = np.array(
            [
                [starts[piece] + modes[piece].columns.index(index) for piece in (link.child, link.parent)]
                for link in self._tree.links
                for index in link.shared
            ],
            dtype=int,
        ).reshape(-1, 2)
        x, gives = casadi.SX.sym("x", starts[-1]), casadi.SX.sym("gives", len(ends), 2)
        costs = np.concatenate([mode.tape.cost[: len(mode.columns)] for mode in modes])
        bodies = [
            self._function(mode)(x[a:b])
            for mode, a, b in zip(modes, starts, starts[1:], strict=False)
            if mode.rows
        ]
        ties = x[ends[:, 0].tolist(), 0] - x[ends[:, 1].tolist(), 0] + gives[:, 0] - gives[:, 1]
        problem = {
            "x": casadi.vertcat(x, casadi.vec(gives)),
            "f": casadi.dot(costs, x) + _PENALTY * unit_cost * len(steps) * casadi.sum1(casadi.vec(gives)),
            "g": casadi.densify(casadi.vertcat(ties, *bodies)),
        }
        options = _OPTIONS | {"max_wall_time": min(max(seconds, 1e-3), 1e9)}
        solver = ipopt_solver(problem, options)
        rows, none = [row for mode in modes for row in mode.rows], np.zeros(len(ends))
        found = solver(
            x0=np.concatenate([*start, none, none]),
            lbx=np.concatenate([*lower, none, none]),
            ubx=np.concatenate([*upper, none + np.inf, none + np.inf]),
            lbg=[*none, *(row.lower for row in rows)],
            ubg=[*none, *(row.upper for row in rows)],
        )
        point = found["x"].full().ravel()
        reached = [PathStep(mode, point[a:b]) for mode, a, b in zip(modes, starts, starts[1:], strict=False)]
        gave = np.abs(point[ends[:, 0]] - point[ends[:, 1]]) > TOLERANCE / 10
        if gave.any() or not solver.stats()["success"]:
            broken = np.searchsorted(starts, ends[gave].ravel(), side="right") - 1
            return PathSolution(np.inf, reached, set(broken.tolist()), [])
        prices = found["lam_g"].full().ravel()[: len(ends)]
        prices[(np.concatenate(lower) == np.concatenate(upper))[ends].all(axis=1)] = 0.0
        cuts = np.cumsum([len(link.shared) for link in self._tree.links])[:-1]
        cost = float(costs @ point[: starts[-1]]) + sum(mode.tape.constant for mode in modes)
        return PathSolution(cost, reached, set(), np.split(prices, cuts))

    def _function(self, mode: Mode) -> Any:
        if mode not in self._rows:
            x = casadi.SX.sym("x", len(mode.columns))
            symbols = dict(zip(mode.columns, x.elements(), strict=True))
            bodies = casadi.vertcat(
                *(casadi.SX(evaluate(row.body, symbols, functions_of(casadi))) for row in mode.rows)
            )
            self._rows[mode] = casadi.Function("rows", [x], [bodies])
        return self._rows[mode]


def _middle(low: Point, high: Point) -> Point:
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(high - low), (low + high) / 2, np.clip(0.0, low, high))


def completed(program: Program, values: dict[int, float], start: Point, seconds: float) -> Point:
    """Complete these values to a point. What they leave open is the stopped units' own running points."""
    point = program.clipped(start)
    values = {index: value for index, value in values.items() if index < len(point)}
    point[list(values)] = list(values.values())
    try:
        rows = [
            row._replace(body=substitute(row.body, values))
            for row in program.rows
            if not values.keys() >= set(variables_in(row.body))
        ]
    except (ArithmeticError, ValueError):
        return point
    rest = replace(program, rows=tuple(row for row in rows if not isinstance(row.body, float)), objective=0.0)
    return ipopt.solve_ipopt(rest, point, time_limit=seconds).point
