"""Ipopt on a schedule's program with its binaries fixed, and with rows that may be broken at a price."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from linepack.data.arrays import Array
from linepack.solvers.algebra.closing import with_equations
from linepack.solvers.algebra.presolve import presolve
from linepack.solvers.heuristics.schedules.batches import Batches, Body, known_body
from linepack.solvers.kernel.expression import (
    Node,
    is_linear,
    linear,
    linear_split,
    scaled,
    split,
    substitute,
    value_at,
)
from linepack.solvers.kernel.program import TOLERANCE, Point, Program, Row
from linepack.solvers.runtime.run import Run

PRICE = 300.0  # of breaking a row by its size, in costs of a step
_FIRMER = 10.0  # times as much for the program's own rows, so that those added to it give way first

_OPTIONS = {
    "sb": "yes",
    "tol": 1e-5,
    "constr_viol_tol": TOLERANCE / 100,
    "compl_inf_tol": 1e-6,
    "mu_min": 1e-7,
    "bound_relax_factor": 1e-10,
    "mu_strategy": "adaptive",
    "nlp_scaling_method": "none",
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    "slack_bound_push": 1e-3,
    "slack_bound_frac": 1e-3,
    "constr_mult_init_max": 0.0,
    # Closed valves leave the duals undetermined, so stop once the cost has settled.
    "acceptable_tol": 1e6,
    "acceptable_iter": 2,
    "acceptable_obj_change_tol": 1e-5,
    "acceptable_compl_inf_tol": 1e-5,
    "acceptable_constr_viol_tol": TOLERANCE / 5,  # Newton's step does the rest
    # The rows are scaled already. This ordering suits a chain of like steps.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 2,
    "mumps_pivtol": 0.0,  # pivoting would double the time of a step
    "mumps_mem_percent": 100,
    "fast_step_computation": "yes",
}
_ROUGH = {
    "tol": 1e-2,
    **dict.fromkeys(["constr_viol_tol", "compl_inf_tol", "acceptable_compl_inf_tol"], 1e-5),
    **dict.fromkeys(["acceptable_constr_viol_tol", "acceptable_obj_change_tol"], 1e-4),
}
_CAREFUL = {"mumps_pivtol": 1e-6, "mumps_mem_percent": 1000, "mu_min": 1e-11}
_WARM = {
    "warm_start_init_point": "yes",
    "mu_strategy": "monotone",  # near the optimum, the adaptive one only costs a second solve in each step
    "mu_init": 1e-5,
    **{
        f"warm_start_{name}": 1e-2
        for name in ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
    },
}
# Much in a schedule costs nothing, and Ipopt would wander along it without ever meeting the rows.
_DAMPING, _ROUGH_DAMPING = 5e-3, 2e-3
_STEEPEST_TIE = 1e3  # a variable is replaced by another only if their sizes are this near


class Schedule(NamedTuple):
    """A point of a schedule's program."""

    point: Point
    cost: float  # infinite if Ipopt failed
    broken: Mapping[Hashable, float] = {}  # by how much each row that may be broken is


class Polisher:
    """One program with some variables fixed. Each solve starts from the duals of the last."""

    def __init__(
        self,
        run: Run,
        program: Program,
        fixed: Mapping[int, float],
        elastic: Mapping[int, float],
        step_cost: float,
    ) -> None:
        """`elastic` has, by their origins, the rows that may be broken, each with a factor on the price.

        Raises `InfeasibleError` if the fixed values break another row.
        """
        self._run, self._whole, self._step_cost = run, program, step_cost
        firm = replace(program, rows=tuple(row for row in program.rows if row.origin not in elastic))
        self._program, self._ties = _without_ties(with_equations(presolve(firm, fixed)))
        known = np.flatnonzero(self._program.lower == self._program.upper).tolist()
        self._known: dict[int, Node] = {index: float(self._program.lower[index]) for index in known}
        self._elastic = {row.origin: row for row in program.rows if row.origin in elastic}
        self.factors: dict[Hashable, float] = dict(elastic.items())  # on the price, by row
        self._bodies = [known_body(row.body) for row in self._program.rows]
        self._duals: dict[Hashable, float] = {}

    def solve(
        self,
        start: Point,
        more: Mapping[Hashable, Row] | None = None,
        *,
        rough: bool = False,
        iterations: int = 120,
    ) -> Schedule:
        """Solve from this point, with `more` rows that may be broken. A `rough` solve stops early."""
        options = _ROUGH if rough else {}
        found = self._solve(
            start, more, options | {"max_iter": iterations}, _ROUGH_DAMPING if rough else _DAMPING, rough
        )
        if found.cost == math.inf and not rough and self._run.time_left():
            # Where next to no gas flows, the slopes are too slight for damped steps without pivoting.
            return self._solve(start, more, _CAREFUL | {"max_iter": iterations}, 0.0, rough)
        return found

    def _solve(
        self,
        start: Point,
        more: Mapping[Hashable, Row] | None,
        options: Mapping[str, object],
        damping: float,
        rough: bool,
    ) -> Schedule:
        program, run, count = self._program, self._run, len(self._program.lower)
        first = program.clipped(start)
        bodies, rows = list(self._bodies), list(program.rows)
        slacks, keys = list[Hashable](), list[Hashable](range(len(rows)))
        gaps, values = [], first.tolist()
        for key, row in (*self._elastic.items(), *(more or {}).items()):
            body = Body.of(node := substitute(substitute(row.body, self._ties), self._known))
            for sign, limit in ((1.0, row.lower), (-1.0, row.upper)):
                if math.isfinite(limit):
                    body = body._replace(linear=[*body.linear, (sign, count + len(slacks))])
                    slacks.append(key)
                    gaps.append(max(sign * (limit - value_at(node, values)), 0.0))
            bodies.append(body)
            rows.append(row)
            keys.append(("row", key))
        cost = Body.of(scaled(1 / self._step_cost, program.objective))
        prices = [
            PRICE * self.factors.get(key, 1.0) * (_FIRMER if more and key in self._elastic else 1)
            for key in slacks
        ]
        cost = cost._replace(
            linear=[*cost.linear, *((price, count + place) for place, price in enumerate(prices))]
        )
        batches = Batches(bodies, cost)
        point, used = np.append(first, np.nan_to_num(gaps)), batches.used
        row_limits = np.array([row[1:3] for row in rows]).reshape(-1, 2).T
        if len(used):
            # Ipopt refuses more equations than variables, even when they agree.
            room = 1e-9 * (np.count_nonzero(row_limits[0] == row_limits[1]) > len(used))
            names = [("variable", index) for index in used[used < count].tolist()]
            # A slack's bound bears what its row does not of the price, which may have changed.
            borne = [abs(self._duals.get(("row", key), 0.0)) for key in slacks]
            on_slacks = np.minimum(np.subtract(borne, prices), 0).tolist()
            limits = {
                "max_wall_time": min(max(run.time_left(), 1e-3), 1e9),
                "print_level": 5 * run.options.log,
            }
            solver = batches.solver(
                {**_OPTIONS, **limits, **options, **(_WARM if self._duals else {})},
                damping * bool(cost.linear),
            )
            found = solver(
                x0=point[used].tolist(),
                lbx=np.append(program.lower, np.zeros(len(slacks)))[used].tolist(),
                ubx=np.append(program.upper, np.full(len(slacks), math.inf))[used].tolist(),
                lbg=(row_limits[0] - room).tolist(),
                ubg=(row_limits[1] + room).tolist(),
                lam_g0=[self._duals.get(key, 0.0) for key in keys],
                lam_x0=[*(self._duals.get(name, 0.0) for name in names), *on_slacks],
            )
            point[used] = found["x"].nonzeros()
            self._duals = dict(
                zip([*keys, *names], found["lam_g"].nonzeros() + found["lam_x"].nonzeros(), strict=False)
            )
        allowed = TOLERANCE * (100 if rough else 1)
        if len(used) and not rough:
            point[count:] *= point[count:] > allowed
            freedom = np.minimum(point[:count] - program.lower, program.upper - point[:count]) / TOLERANCE
            point = _refined(batches, point, row_limits, np.append(freedom.clip(0, 1), point[count:] > 0))
        levels = batches.values(point)
        holds = bool(np.all((levels >= row_limits[0] - allowed) & (levels <= row_limits[1] + allowed)))
        broken = {key: gap for key, gap in zip(slacks, point[count:].tolist(), strict=True) if gap > allowed}
        values = program.clipped(point).tolist()
        for index, node in self._ties.items():
            values[index] = value_at(node, values)
        point = self._whole.clipped(np.array(values))
        self._duals = self._duals if holds else {}
        return Schedule(point, self._whole.cost(point) if holds else math.inf, broken)


def _refined(batches: Batches, point: Point, limits: Array, freedom: Array) -> Point:
    """Take Newton's shortest step onto the equations, in which each variable moves by its `freedom`.

    Verification measures a row by its terms, and those of a unit that hardly lifts are tiny.
    """
    own = np.flatnonzero(limits[0] == limits[1])
    errors = batches.values(point)[own] - limits[0, own]
    if not 0 < np.abs(errors).max(initial=0.0) < TOLERANCE:
        return point
    slopes = batches.jacobian(point)[own] @ sparse.diags_array(freedom)
    if not np.isfinite(slopes.data).all():
        return point
    system = sparse.block_array(
        [[sparse.eye_array(len(point)), slopes.T], [slopes, -1e-12 * sparse.eye_array(len(own))]]
    )
    moved = point + freedom * spsolve(system.tocsc(), np.append(np.zeros(len(point)), -errors))[: len(point)]
    return moved if np.abs(moved - point).max() < 10 * TOLERANCE else point


def _without_ties(program: Program) -> tuple[Program, dict[int, Node]]:
    """Replace each variable that an equation ties to one other. Return what is left, and the replacements."""
    lower, upper, rows = program.lower.copy(), program.upper.copy(), []
    ties: dict[int, tuple[float, int, float]] = {}  # by variable: a factor on another, and an offset

    def root(weight: float, index: int) -> tuple[float, int, float]:
        offset = 0.0
        while index in ties:
            factor, index, shift = ties[index]
            weight, offset = weight * factor, offset + weight * shift
        return weight, index, offset

    for row in program.rows:
        if row.lower == row.upper and is_linear(row.body) and len(terms := linear_split(row.body)[1]) == 2:
            (a, kept, first), (b, gone, second) = sorted(
                (root(*term) for term in terms), key=lambda one: one[1]
            )
            if (
                kept != gone
                and 1 / _STEEPEST_TIE < abs(a / b) < _STEEPEST_TIE
                and not program.integer[[kept, gone]].any()
            ):
                factor, shift = -a / b, (row.lower - split(row.body)[0] - first - second) / b
                ties[gone] = factor, kept, shift
                low, high = sorted(((lower[gone] - shift) / factor, (upper[gone] - shift) / factor))
                lower[kept], upper[kept] = max(lower[kept], low), min(upper[kept], high)
                continue
        rows.append(row)
    nodes = {index: linear([own[:2]], own[2]) for index in ties for own in [root(1.0, index)]}
    rows = [row._replace(body=substitute(row.body, nodes)) for row in rows]
    return presolve(
        Program(lower, upper, program.integer, tuple(rows), substitute(program.objective, nodes))
    ), nodes
