"""Narrowing the flows and drops of a network, by intervals and by linear programs."""

import copy
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from linepack.solvers.bounds.expansion.grid import Grid
from linepack.solvers.bounds.expansion.links import Network
from linepack.solvers.bounds.expansion.pieces import pieces_of
from linepack.solvers.bounds.expansion.relaxation import relax
from linepack.solvers.kernel.expression import variables_in
from linepack.solvers.kernel.fbbt.graph import graph_of
from linepack.solvers.kernel.obbt import obbt
from linepack.solvers.kernel.program import MARGIN, Point, Program
from linepack.solvers.kernel.safe_lp import LinearProgram

_MOST_SWEEPS = 30
_NARROW = 1e-3  # a range that is not worth a linear program
_LEAST_GAIN = 0.05  # of a range
_ROOM, _SOLVER_ROOM = 1e-6, 1e-5


class FlowLimits:
    """Limits that hold every point of the network that costs no more than `cutoff`.

    No point costs less than `bound`.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.cutoff, self.bound = network, math.inf, -math.inf
        program = network.program
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self._graph = graph_of(program)
        self._flows = [link.flow for link in network.links]
        self._gated = _gated(program)

    @property
    def is_empty(self) -> bool:
        return self.bound == math.inf

    @property
    def spread(self) -> float:
        return float((self.upper - self.lower)[self._flows].sum())

    def copy(self) -> "FlowLimits":
        other = copy.copy(self)
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        return other

    def with_room(self) -> tuple[Point, Point]:
        """Return the lower and upper limits, widened to clear SCIP's tolerances."""
        program = self.network.program
        room = _SOLVER_ROOM * ~program.integer
        return np.maximum(self.lower - room, program.lower), np.minimum(self.upper + room, program.upper)

    def propagate(self) -> None:
        """Tighten the limits by FBBT and by the links' laws."""
        self._graph.cut_off(self.cutoff)
        for _ in range(_MOST_SWEEPS):
            before = self.upper - self.lower
            if not (self._graph.propagate(self.lower, self.upper) and self._follow_laws()):
                self.bound = math.inf
                return
            if not (self.upper - self.lower < 0.95 * before - 1e-7).any():
                return

    def _follow_laws(self) -> bool:
        lower, upper = self.lower, self.upper
        for link in self.network.links:
            if not (pieces := list(pieces_of(link, lower, upper))):
                return False
            flows = [flow for piece in pieces for flow in piece.flows]
            drops = [root * abs(root) for piece in pieces for root in (piece.low, piece.high)]
            for index, values in ((link.flow, flows), (link.drop, drops)):
                lower[index] = max(lower[index], min(values) - MARGIN)
                upper[index] = min(upper[index], max(values) + MARGIN)
            for switch in link.switches:
                states = [switch in piece.option.built for piece in pieces]
                lower[switch], upper[switch] = min(states), max(states)
        return True

    def optimise(self, time_left: Callable[[], float]) -> None:
        """Tighten each flow by one round of OBBT over the linear relaxation."""
        self.propagate()
        if self.is_empty:
            return
        graph = graph_of(relax(self.network, self.lower, self.upper, Grid())[0])
        if not np.isfinite(graph.high - graph.low).all():
            return
        graph.cut_off(self.cutoff)
        program = LinearProgram(graph, graph.low, graph.high, [])
        solution = program.minimise(graph.cost)
        self.bound = max(self.bound, solution.bound + graph.constant)
        lower, upper = graph.low.copy(), graph.high.copy()
        if math.isfinite(self.cutoff) and math.isfinite(solution.bound):
            program.narrow(solution, self.cutoff - graph.constant, lower, upper)
        wide = [index for index in (*self._flows, *self._gated) if upper[index] - lower[index] > _NARROW]
        if not self.is_empty and not obbt(
            partial(program.minimise, dual=False),
            lower,
            upper,
            wide,
            point=solution.point,
            least_gain=lambda index: _LEAST_GAIN * (upper[index] - lower[index]),
            in_time=time_left,
            room=_ROOM,
        ):
            self.bound = math.inf
        self.lower, self.upper = lower[: len(self.lower)], upper[: len(self.upper)]
        if not self.is_empty:
            self.propagate()


def _gated(program: Program) -> list[int]:
    """List the variables that binaries switch off, such as a valve's flow."""
    found = set()
    for row in program.rows:
        indices = variables_in(row.body)
        continuous = [index for index in indices if not program.integer[index]]
        if len(continuous) == 1 < len(indices):
            found.update(continuous)
    return sorted(found)
