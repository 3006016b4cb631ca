"""The search: split the node with the lowest bound until none can hold a better point."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.spatial import branching
from linepack.solvers.bounds.spatial.margin import guessed_margin, measured_margin
from linepack.solvers.bounds.spatial.node import Node
from linepack.solvers.bounds.spatial.node_bound import NodeRelaxation
from linepack.solvers.bounds.spatial.relaxing import LEAST_MARGIN, relaxation
from linepack.solvers.heuristics.local import polish, polish_nearby
from linepack.solvers.kernel.program import Point, Program, margin_within
from linepack.solvers.kernel.tree import Frontier
from linepack.solvers.runtime.forks import Forks, Scout, is_worth_forks
from linepack.solvers.runtime.run import Run

_ROOM = 1e-6  # around a derived limit
_LARGEST = 1e9
_FIRST_PLUNGE, _NODES_PER_PLUNGE = 6, 30  # among many valves, the best nodes are long far from any point
_FIRST_MEASURE = 8  # nodes; a shorter search is not worth a measure of the margin


class _Effort(NamedTuple):
    passes: int  # of bounding and narrowing one node
    worth_a_pass: float  # the share of the ranges that narrowing left
    cut_rounds: int
    probes: bool = False


_USUAL, _THOROUGH = _Effort(5, 0.8, 5), _Effort(2, 0.88, 3)


class _Job(NamedTuple):
    node: Node
    number: int
    best_cost: float


class _Outcome(NamedTuple):
    halves: list[Node]
    abandoned: list[Node]
    points: list[Point]
    cutoff: float  # what was ruled out costs at least this


class BranchAndReduce:
    """Spatial branch and bound with FBBT and OBBT at each node.

    A `thorough` search tightens all columns and tries its splits, which pays among many valves.
    """

    def __init__(self, run: Run, switches: list[Switch], *, thorough: bool = False) -> None:
        self._run, self._switches, self._thorough = run, switches, thorough
        self._margin = margin_within(run.options.gap / 4)
        self._graph, self._units = relaxation(run, switches, self._margin)
        self._open = Frontier[Node]()
        self._open.add(
            Node(-math.inf, self._graph.low, self._graph.high, [u.limit_cuts() for u in self._units])
        )
        self._abandoned: list[Node] = []  # those that could not be split
        self._visits: Counter[bytes] = Counter()  # of each choice of the integers
        if run.best is not None:
            self._visits[self._choice(run.best)] = 1
        self._tried: NodeRelaxation | None = None  # the last whose point was polished
        self._measured_at = math.inf  # the size of the cost for which the margin's worth was last measured
        self._root_widths = self._graph.high - self._graph.low
        self.nodes = 0

    def advance(self, in_time: Callable[[], object]) -> None:
        """Go on until the gap is closed, the time is up, or no node is left that can be bounded."""
        run, next_plunge = self._run, _FIRST_PLUNGE
        while self._open and in_time() and not run.closed:
            halves = self._explore(self._open.pop(), in_time)
            if plunges := self._thorough and bool(self._units) and self.nodes >= next_plunge:
                next_plunge = self.nodes + _NODES_PER_PLUNGE
            while halves and (run.best is None or plunges) and in_time():  # dive for a point
                *others, cheapest = sorted(halves, key=lambda half: -half.bound)
                self._open.add(*others)
                halves = self._explore(cheapest, in_time)
            self._open.add(*halves)
            self._report(self._abandoned)
            if not run.closed:
                self._fit_margin()
            if (
                self._units
                and run.best is not None
                and not run.closed
                and is_worth_forks(run, len(self._open))
            ):
                self._advance_in_forks(in_time)

    def _report(self, unfinished: list[Node]) -> None:
        self._run.progress(f"node {self.nodes}, {len(self._open)} open")
        self._run.prove(min(self._graph.cutoff, self._open.bound, *(node.bound for node in unfinished)))

    def _advance_in_forks(self, in_time: Callable[[], object]) -> None:
        """Let forks explore the nodes, until the margin may have to change."""
        run, stuck, first_cost = self._run, len(self._abandoned), abs(self._run.best_cost)
        with closing(Forks(partial(self._explore_aside, in_time), run.options.threads, run.folder)) as forks:
            while not run.closed and len(self._abandoned) == stuck and 2 * abs(run.best_cost) >= first_cost:
                while self._open and forks.has_room:
                    self.nodes += 1
                    forks.give(_Job(self._open.pop(), self.nodes, run.best_cost))
                if (outcome := forks.take(in_time)) is None:
                    break
                self._open.add(*outcome.halves)
                self._abandoned += outcome.abandoned
                self._graph.cut_off(min(self._graph.cutoff, outcome.cutoff))
                for point in outcome.points:
                    run.offer(point)
                self._report([*self._abandoned, *(job.node for job in forks.pending)])
            self._open.add(*(job.node for job in forks.pending))
        if not run.closed:
            self._fit_margin()

    def _explore_aside(self, in_time: Callable[[], object], job: _Job) -> _Outcome:
        """Explore a node in a fork. Its points prune nothing until the run itself has verified them."""
        if not isinstance(scout := self._run, Scout):
            scout = self._run = Scout(scout)
        scout.best_cost, scout.points, self._abandoned, self.nodes = job.best_cost, [], [], job.number - 1
        halves = self._explore(job.node, in_time)
        return _Outcome(halves, self._abandoned, scout.points, self._graph.cutoff)

    def narrowed(self, in_time: Callable[[], object], passes: int) -> tuple[Program, Point | None] | None:
        """Tighten only the root, and return None if it is ruled out.

        Otherwise return the program within its limits, and the relaxation's point as a start.
        """
        program, root = self._run.problem.program, self._open.pop()
        effort = _THOROUGH._replace(passes=passes, probes=True)
        if (relaxed := self._settle(root, effort, in_time)) is None:
            return (program, None) if self._abandoned else None
        self._run.prove(root.bound)
        known = np.setdiff1d(program.used, self._graph.unused)
        room, lower, upper = _ROOM * ~program.integer[known], program.lower.copy(), program.upper.copy()
        found = [root.low[known] - room, root.high[known] + room]
        lower[known], upper[known] = np.clip(found, lower[known], upper[known])
        start = None if relaxed.point is None else self._onto_covers(relaxed.point)
        return replace(program, lower=lower, upper=upper), start

    @property
    def obstacle(self) -> str:
        """The reason why some nodes could not be bounded, in the user's terms. It is empty if all could."""
        variables = self._run.problem.variables
        for node in self._abandoned:
            endless = np.flatnonzero(~(np.maximum(-node.low, node.high) < _LARGEST))
            if names := [variables[index].name for index in endless[:3] if index < len(variables)]:
                return f"it needs finite bounds of a usual size on {', '.join(names)}"
            if len(endless):
                return "a nonlinear term has a pole or overflows within its variables' bounds"
        return "rounding limits its bounds; a wider gap may do" if self._abandoned else ""

    def _fit_margin(self) -> None:
        """Where the optimum is small beside the terms that decide it, the margin is worth more than the gap.

        So it shrinks once a point is known. Bounds that held with the wider margin still hold.
        """
        run, margin = self._run, self._margin
        if run.best is None or margin <= LEAST_MARGIN:
            return
        harmless = guessed_margin(run, self._graph.steepest_cost)
        if self.nodes >= _FIRST_MEASURE and 2 * abs(run.best_cost) < self._measured_at:
            self._measured_at, harmless = abs(run.best_cost), min(harmless, measured_margin(run))
        stuck = [node for node in self._abandoned if node.bound < self._graph.cutoff]
        if not stuck and not (self._open and harmless < margin / 3):
            return
        self._margin = max(min(harmless, margin / 100 if stuck else margin), LEAST_MARGIN)
        graph, units = relaxation(run, self._switches, self._margin)
        if not graph.has_columns_of(self._graph) or len(units) != len(self._units):  # time ran out on a cover
            return
        graph.cut_off(self._graph.cutoff)
        # Afresh, since propagation in a node does not go on for gains as small as the margin.
        graph.propagate(graph.low, graph.high)
        self._graph, self._units = graph, units
        self._open.add(*self._abandoned)
        self._abandoned = []
        for node in self._open:
            node.low, node.high = np.maximum(node.low, graph.low), np.minimum(node.high, graph.high)

    def _explore(self, node: Node, in_time: Callable[[], object]) -> list[Node]:
        self.nodes += 1
        if (relaxed := self._settle(node, _THOROUGH if self._thorough else _USUAL, in_time)) is None:
            return []
        if self.nodes == 1:
            self._root_widths = node.high - node.low
        is_whole = branching.is_whole(relaxed)
        losses = branching.losses(relaxed) if is_whole or self._thorough else {}
        if is_whole and sum(losses.values()) < (self._graph.cutoff - node.bound) / 2:
            self._try(relaxed, again=True)  # so exact a relaxation points to something better
        relaxed.drop_idle_cuts()
        if self._thorough:
            halves = branching.split_by_trial(relaxed, losses, self._root_widths, in_time)
            return halves or self._abandon(node)
        return branching.split(relaxed, losses) or self._abandon(node)

    def _settle(self, node: Node, effort: _Effort, in_time: Callable[[], object]) -> NodeRelaxation | None:
        """Bound and tighten the node while that pays. Return None if it is ruled out or abandoned."""
        relaxed, left = None, 0.0
        for _ in range(effort.passes):
            if left > effort.worth_a_pass or (relaxed and not in_time()):
                break
            if relaxed:
                relaxed.drop_idle_cuts()
            if not self._propagate(node):
                return None
            if effort.probes and not self._graph.probe(node.low, node.high, in_time):
                return None
            if not (np.abs([node.low, node.high]) < _LARGEST).all():
                self._abandon(node)
                return None
            relaxed = NodeRelaxation(self._graph, self._units, node, self._tolerance(node))
            if not relaxed.raise_bound(effort.cut_rounds, in_time):
                return None
            self._try(relaxed, again=False)
            if self._is_ruled_out(node):
                return None
            columns = (branching.all_that_count if self._thorough else branching.worth_narrowing)(relaxed)
            left = relaxed.narrow(columns, in_time)
            if not self._graph.propagate(node.low, node.high):
                return None
        return relaxed

    def _abandon(self, node: Node) -> list[Node]:
        self._abandoned.append(node)
        return []

    def _is_ruled_out(self, node: Node) -> bool:
        if self._run.best is not None:
            self._graph.cut_off(self._run.cutoff)
        return node.bound >= self._graph.cutoff

    def _propagate(self, node: Node) -> bool:
        graph = self._graph
        if self._is_ruled_out(node) or not graph.propagate(node.low, node.high):
            return False
        node.cuts = [
            unit.tightened(cuts, node.low, node.high)
            for unit, cuts in zip(self._units, node.cuts, strict=True)
        ]
        return graph.propagate(node.low, node.high)

    def _tolerance(self, node: Node) -> float:
        """Return a small share of what is still to be proved."""
        run = self._run
        size = abs(run.best_cost) if run.best is not None else 1.0
        wanted = max(run.options.gap, 1e-6) * size
        return max(min((run.best_cost - node.bound) / 60, size / 100), wanted / 40, 1e-9)

    def _try(self, relaxed: NodeRelaxation, *, again: bool) -> None:
        """Round and polish the point: once for each choice of the integers, or `again` ever more rarely."""
        if relaxed.point is None or relaxed is self._tried:
            return
        if not branching.is_whole(relaxed, slack=0.1) and len(self._visits) > 2 + self.nodes // 3:
            return
        if (choice := self._choice(relaxed.point)) in self._visits and not again:
            return
        self._visits[choice] += 1
        if self._visits[choice].bit_count() == 1:
            before, start, self._tried = self._run.best_cost, self._onto_covers(relaxed.point), relaxed
            polish(self._run, start, max_iter=100)
            if again and self._run.best_cost >= before:  # Ipopt's first steps can leave a narrow dip
                polish_nearby(self._run, start)

    def _rounded(self, point: Point) -> Point:
        program = self._run.problem.program
        rounded = program.rounded(point)
        for unit in self._units:  # a unit that is partly on is needed, more likely than not
            rounded[unit.switch.on] = point[unit.switch.on] > 0.3
        return rounded

    def _onto_covers(self, point: Point) -> Point:
        """Round a point of the relaxation, and move each running unit to its nearest operating point."""
        start = self._rounded(point)
        for unit in self._units:
            if start[unit.switch.on]:
                unit.switch.move_onto(unit.cover, point[unit.running] / point[unit.switch.on], start)
        return start

    def _choice(self, point: Point) -> bytes:
        return self._rounded(point)[self._graph.integer].astype(int).tobytes()
