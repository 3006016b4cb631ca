"""From one box of each piece to a point, and to prices on the links, by Ipopt."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import casadi
import numpy as np

from linepack.solvers.adapters import ipopt
from linepack.solvers.adapters.symbolic import ipopt_solver
from linepack.solvers.bounds.decomposition.arrays import WholeMatrix
from linepack.solvers.bounds.decomposition.cells import PieceCover
from linepack.solvers.bounds.decomposition.modes import Mode
from linepack.solvers.bounds.decomposition.pieces import SHORT_CHAIN, PieceTree
from linepack.solvers.kernel.expression import evaluate, substitute, value_at, variables_in
from linepack.solvers.kernel.operators import functions_of
from linepack.solvers.kernel.program import TOLERANCE, Point, Program

_PENALTY = 100.0  # on a link's two ends differing, in costs of all pieces, since gas passes them all
_FIRM = 30.0  # times that, on a line's flow; or a bottleneck anywhere would break the line's last link
# An optimum on a knife's edge has huge multipliers, at which every other mode looks cheap.
_STEEPEST = 12.0  # pieces' costs for a variable's whole value; one that passes many pieces may be worth more
_LEAST_SIZE = 0.01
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
        self._ties = [(number, index) for number, link in enumerate(tree.links) for index in link.shared]
        long = (chain for chain in tree.chains if len(chain) > SHORT_CHAIN)
        far = tree.carried.union(*(own for chain in long for own in chain.values()))
        self._firmness = np.array([_FIRM if index in far - tree.carried else 1.0 for _, index in self._ties])
        self._is_far = np.array([index in far for _, index in self._ties])
        self._solver: tuple[tuple[Mode, ...], Any] = (), None  # the last one, with its modes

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

    def is_steep(self, solution: PathSolution, unit_cost: float) -> bool:
        """Return whether a price is higher than `gently` would let it be."""
        prices = np.abs([price for own in solution.prices for price in own])
        return bool((prices > unit_cost * self._steepest(solution.steps)).any())

    def _steepest(self, steps: Sequence[PathStep]) -> Point:
        """Return the highest moderate price of each link's variables, in costs of one piece."""
        children = ((steps[self._tree.links[link].child], index) for link, index in self._ties)
        sizes = np.abs([step.values[step.mode.columns.index(index)] for step, index in children])
        return np.where(self._is_far, np.inf, _STEEPEST / np.maximum(sizes, _LEAST_SIZE))

    def around(self, pieces: set[int]) -> set[int]:
        """Return these pieces and their neighbours."""
        ends = ({link.parent, link.child} for link in self._tree.links)
        return pieces.union(*(pair for pair in ends if pair & pieces))

    def solve(
        self,
        steps: Sequence[PathStep],
        unit_cost: float,
        seconds: float,
        charges: Sequence[float] = (),
        *,
        gently: bool = False,
    ) -> PathSolution:
        """Optimise in the modes of these steps, from their values. The links may give, at a penalty.

        With `charges`, one for each running total, their rows need not hold, and are paid for instead.
        `gently` lets the links give at a moderate price, and so finds moderate prices but no point.
        """
        modes, links = tuple(step.mode for step in steps), self._tree.links
        starts = np.cumsum([0, *(len(mode.columns) for mode in modes)]).tolist()
        lower, upper, start = [], [], [step.values for step in steps]
        for mode, values in steps:
            whole = self._tree.program.integer[mode.columns]
            lower.append(np.where(whole, np.round(values), mode.lower))
            upper.append(np.where(whole, np.round(values), mode.upper))
        ends, none = self._ends(modes, starts), np.zeros(len(self._ties))
        costs, slack = np.concatenate([mode.tape.cost[: len(mode.columns)] for mode in modes]), none.copy()
        for total, charge in zip(self._tree.totals, charges, strict=False):
            tie = self._ties.index(max(total.carried.items()))  # with one link loose, the row says nothing
            costs[ends[tie]] += charge, -charge
            slack[tie] = np.inf
        penalties = np.minimum(
            self._steepest(steps) if gently else none + np.inf, _PENALTY * len(steps) * self._firmness
        )
        if modes != self._solver[0]:
            self._solver = modes, self._set_up(modes, starts, ends, seconds)
        solver, rows = self._solver[1], [row for mode in modes for row in mode.rows]
        found = solver(
            x0=np.concatenate([*start, none, none]),
            p=np.concatenate([costs, unit_cost * penalties]),
            lbx=np.concatenate([*lower, none, none]),
            ubx=np.concatenate([*upper, none + np.inf, none + np.inf]),
            lbg=[*-slack, *(row.lower for row in rows)],
            ubg=[*slack, *(row.upper for row in rows)],
        )
        point = found["x"].full().ravel()
        reached = [PathStep(mode, point[a:b]) for mode, a, b in zip(modes, starts, starts[1:], strict=False)]
        gave = np.abs(point[ends[:, 0]] - point[ends[:, 1]]) > TOLERANCE / 10 + slack
        if (gave.any() and not gently) or not solver.stats()["success"]:
            broken = np.searchsorted(starts, ends[gave].ravel(), side="right") - 1
            return PathSolution(np.inf, reached, set(broken.tolist()), [])
        prices = found["lam_g"].full().ravel()[: len(ends)]
        prices[(np.concatenate(lower) == np.concatenate(upper))[ends].all(axis=1)] = 0.0
        cuts = np.cumsum([len(link.shared) for link in links])[:-1]
        cost = float(costs @ point[: starts[-1]]) + sum(mode.tape.constant for mode in modes)
        return PathSolution(cost, reached, set(), np.split(prices, cuts))

    def _ends(self, modes: Sequence[Mode], starts: list[int]) -> WholeMatrix:
        """Return, for each variable of each link, its places in the child's mode and in the parent's."""
        ends = [
            starts[piece] + modes[piece].columns.index(index)
            for link, index in self._ties
            for piece in (self._tree.links[link].child, self._tree.links[link].parent)
        ]
        return np.array(ends, dtype=np.int64).reshape(-1, 2)

    def _set_up(self, modes: Sequence[Mode], starts: list[int], ends: WholeMatrix, seconds: float) -> Any:
        """Set up Ipopt. Its parameters are the variables' costs, and the links' penalties."""
        x, gives = casadi.SX.sym("x", starts[-1]), casadi.SX.sym("gives", len(ends), 2)
        costs = casadi.SX.sym("costs", starts[-1] + len(ends))
        bodies = [
            self._function(mode)(x[a:b])
            for mode, a, b in zip(modes, starts, starts[1:], strict=False)
            if mode.rows
        ]
        ties = x[ends[:, 0].tolist(), 0] - x[ends[:, 1].tolist(), 0] + gives[:, 0] - gives[:, 1]
        problem = {
            "x": casadi.vertcat(x, casadi.vec(gives)),
            "p": costs,
            "f": casadi.dot(costs, casadi.vertcat(x, casadi.sum2(gives))),
            "g": casadi.densify(casadi.vertcat(ties, *bodies)),
        }
        return ipopt_solver(problem, _OPTIONS | {"max_wall_time": min(max(seconds, 1e-3), 1e9)})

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
