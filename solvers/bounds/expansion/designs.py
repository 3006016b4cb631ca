"""From points of the relaxation to designs that work."""

from dataclasses import replace

import numpy as np

from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.adapters.scip import QUICK, solve_scip
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.bounds.expansion.grid import Grid
from linepack.solvers.bounds.expansion.laws import signed_square, weights_of
from linepack.solvers.bounds.expansion.narrowing import FlowLimits
from linepack.solvers.bounds.expansion.pieces import pieces_of
from linepack.solvers.bounds.expansion.relaxation import Builder, relax
from linepack.solvers.kernel.expression import Node, product, var, weighted_sum
from linepack.solvers.kernel.program import TOLERANCE, Point, Program, Row
from linepack.solvers.runtime.run import Run

_IPOPT = {"bound_push": 1e-5, "bound_frac": 1e-5, "max_iter": 150, "mu_strategy": "monotone", "mu_init": 1e-3}
_NEARBY = QUICK | {"limits/nodes": 300}
_REACH, _LEAST_REACH = 0.15, 0.02  # of a link's own flow, and of the greatest
_MOST_ROUNDINGS = 4


class Designs:
    """A heuristic that finds designs and offers them to the run. Nothing here bears on the bound."""

    def __init__(self, run: Run, limits: FlowLimits) -> None:
        self._run, self._network, self._limits = run, limits.network, limits.copy()
        self._program, self._loops = _exact_program(limits)
        self._others = sorted(set(self._program.free_integers).difference(self._loops))
        costs = weights_of(self._program.objective)[1]
        self._may_give_way = not self._program.integer[list(costs)].all()
        # Beside a steep penalty the loops cost so little that Ipopt would leave a trace of each.
        dearest = max((abs(costs.get(index, 0.0)) for index in self._loops), default=0.0)
        self._options = _IPOPT | {"obj_scaling_factor": max(1 / (dearest or 1.0), 1.0)}
        self._tried: set[bytes] = set()
        self._searched: set[str] = set()

    def complete(self, point: Point) -> None:
        """Keep the point's switches and what it builds, and add loops until the laws hold."""
        point = self._program.rounded(point[: len(self._limits.lower)])
        if (key := point[self._others + self._loops].tobytes()) in self._tried:
            return
        self._tried.add(key)
        for round_number in range(_MOST_ROUNDINGS):
            found = self._solve(point, [index for index in self._loops if point[index] == 1])
            if found is None or self._program.cost(found) >= self._run.best_cost:
                return
            before, point, shares = point, found, found[self._loops]
            point[self._loops] = shares > TOLERANCE
            if np.abs(point[self._loops] - shares).max(initial=0.0) <= TOLERANCE:
                self._run.offer(self._network.restore(point))
                return
            # Something else may give way for less than a whole loop costs, such as a demand.
            if (
                self._may_give_way
                and not round_number
                and (kept := self._solve(before, self._loops)) is not None
            ):
                self._run.offer(self._network.restore(kept))

    def search_around(self, point: Point) -> None:
        """Find the best flows for the point's switches with partial loops, and then whole loops near them."""
        run, centre = self._run, self._solve(self._program.rounded(point[: len(self._limits.lower)]), [])
        if centre is None or (cost := self._program.cost(centre)) >= run.cutoff:
            return
        if f"{cost:.5e}" in self._searched:
            return
        self._searched.add(f"{cost:.5e}")
        near, flows = self._limits.copy(), [link.flow for link in self._network.links]
        reach = _REACH * np.abs(centre[flows]) + _LEAST_REACH * np.abs(centre[flows]).max()
        near.lower[flows] = np.maximum(near.lower[flows], centre[flows] - reach)
        near.upper[flows] = np.minimum(near.upper[flows], centre[flows] + reach)
        near.cutoff = run.cutoff
        near.propagate()
        if not near.is_empty:
            program, _ = relax(self._network, *near.with_room(), Grid())
            answer = solve_scip(
                program, time_limit=run.time_left(), gap=0.01, cutoff=run.cutoff, settings=_NEARBY
            )
            if answer.point is not None:
                self.complete(answer.point)

    def _solve(self, start: Point, held: list[int]) -> Point | None:
        """Find Ipopt's cheapest point with the switches of `start`, and with these of its loops' too."""
        try:
            reduction = reduce_program(self._program, {index: start[index] for index in self._others + held})
        except InfeasibleError:
            return None
        program = replace(reduction.program, integer=np.zeros_like(self._program.integer))
        point = solve_ipopt(program, start, time_limit=self._run.time_left(), options=self._options).point
        return reduction.restore(point) if program.violation(program.clipped(point)) <= TOLERANCE else None


def _exact_program(limits: FlowLimits) -> tuple[Program, list[int]]:
    """Build the program with the laws themselves, and list its loops' switches.

    A fraction loops part of the way.
    """
    network, program = limits.network, limits.network.program
    # Narrowed limits would leave Ipopt no interior.
    lower = np.where(program.integer, limits.lower, program.lower)
    upper = np.where(program.integer, limits.upper, program.upper)
    builder, loops, lines = Builder(network, lower, upper), set[int](), set[int]()
    for link in network.links:
        pieces = list(pieces_of(link, lower, upper))
        weights = builder.weights(link, pieces)
        builder.limit_flow(link, pieces, weights)
        squares = [piece.option.conductance**2 for piece in pieces]
        drop: Node = var(link.drop)
        friction = signed_square(link.flow)
        if all(squares):
            friction = product(
                friction, weighted_sum(zip((1 / one for one in squares), weights, strict=True))
            )
        else:
            drop = product(drop, weighted_sum(zip(squares, weights, strict=True)))
        (loops if all(squares) else lines).update(link.switches)
        builder.rows.append(Row(weighted_sum([(1.0, drop), (-1.0, friction)]), 0.0, 0.0))
    return builder.program().extended(network.curved), sorted(loops - lines)
