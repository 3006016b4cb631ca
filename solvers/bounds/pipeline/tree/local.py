"""A local optimum of the tree for given stations and catalogue sizes, and its multipliers."""

import math
from dataclasses import fields
from typing import Any, NamedTuple

import casadi
import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.adapters.symbolic import ipopt_solver
from linepack.solvers.bounds.pipeline.tree.factors import GREATEST_PRICE, Prices
from linepack.solvers.bounds.pipeline.tree.problem import LEAST_SQUARE, Design, Region, Tree

_FIELDS = [field.name for field in fields(Design)]
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-8,
    "constr_viol_tol": 1e-8,
    "acceptable_iter": 0,
    "bound_relax_factor": 1e-10,
    "max_iter": 80,
    "mu_init": 1e-3,
    "expect_infeasible_problem": "yes",
}


class LocalOptimum(NamedTuple):
    cost: float
    design: Design
    prices: Prices


class LocalSolver:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        symbols = {name: casadi.SX.sym(name, tree.size) for name in _FIELDS}
        x: Any = Design(**symbols)
        ratio = x.discharge / x.suction
        leaving = casadi.sparsify(casadi.DM(np.equal.outer(range(tree.size), tree.parent).astype(float)))
        drop = x.length * x.inflow**tree.flow_exponent / x.diameter**tree.diameter_exponent * tree.resistance
        if tree.real_gas and tree.real_pipes is not None:
            z = tree.real_gas.in_pipe(casadi.mtimes(leaving.T, x.discharge), x.suction)
            drop *= 1 + (z - 1) * tree.real_pipes.astype(float)
        quantities = casadi.vertcat(*tree.quantities(x))

        def weighed(weights: Array) -> Any:
            return casadi.mtimes(
                casadi.sparsify(casadi.DM(weights.reshape(-1, tree.weights.size))), quantities
            )

        rows = [
            (drop + x.suction - casadi.mtimes(leaving.T, x.discharge))[1:],
            casadi.mtimes(leaving, x.inflow) + x.offtake - x.throughput,
            x.throughput / (1 - x.built * tree.fuel_share) - x.inflow,
            -weighed(tree.ties) if len(tree.ties) else casadi.SX(0, 1),
            ratio,
        ]
        self._ends = np.cumsum([row.numel() for row in rows])
        cost = casadi.densify(weighed(tree.weights)) + tree.constant
        problem = {
            "x": casadi.vertcat(*symbols.values()),
            "f": cost,
            "g": casadi.densify(casadi.vertcat(*rows)),
        }
        self._solver = ipopt_solver(problem, _OPTIONS, inputs_check=False)

    def solve(self, region: Region, start: Design) -> LocalOptimum | None:
        """Solve with the start's stations and sizes, without implied limits, which spoil the duals."""
        limits = {name: region.hull(name) for name in _FIELDS}
        limits["built"][:] = start.built[:, None]
        for node, sizes in enumerate(region.diameter):
            if len(sizes) > 1:
                limits["diameter"][node] = start.diameter[node]
            if not start.built[node]:
                both = np.array([limits["suction"][node], limits["discharge"][node]])
                limits["suction"][node], limits["discharge"][node] = (
                    (max(both[:, 0]), min(both[:, 1])),
                    (0, math.inf),
                )
        limits["suction"][:, 0] = np.where(limits["suction"][:, 0] > 0, limits["suction"][:, 0], LEAST_SQUARE)
        low, high = np.concatenate([limits[name] for name in _FIELDS]).T
        ratios = np.where(start.built[:, None], region.ratio, 1.0)
        rows = np.vstack([np.zeros((self._ends[-3], 2)), -self._tree.tie_limits[:, ::-1], ratios])
        if (low > high).any() or (rows[:, 0] > rows[:, 1]).any() or len(self._tree.broken_rules(start.built)):
            return None
        guess = np.concatenate([getattr(start, name) for name in _FIELDS])
        found = self._solver(x0=guess, lbx=low, ubx=high, lbg=rows[:, 0], ubg=rows[:, 1])
        if not self._solver.stats()["success"]:
            return None
        values = np.clip(found["x"].full().ravel(), low, high)  # Ipopt may move even fixed ones by a hair
        design = Design(**dict(zip(_FIELDS, values.reshape(len(_FIELDS), -1), strict=True)))
        multipliers = np.clip(found["lam_g"].full().ravel(), -GREATEST_PRICE, GREATEST_PRICE)
        drop, outflow, inflow, ties, *_ = np.split(multipliers, self._ends)
        prices = Prices(
            drop=np.r_[0, drop], outflow=outflow, inflow=inflow, ties=ties, tangent_flow=design.inflow
        )
        return LocalOptimum(float(found["f"]), design, prices)
