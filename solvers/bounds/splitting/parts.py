"""Proving the independent parts of a model one by one. Their costs add up, and so do their bounds."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.splitting.views import PartRun
from linepack.solvers.kernel.expression import Node, split, variables_in, weighted_sum
from linepack.solvers.kernel.program import Point, Program, Row
from linepack.solvers.runtime.run import OWN, Run

_MOST_PASSES = 4
_ROOM = 0.95  # of the gap; mending the joint point may add a little to its cost
_SPARE = 0.1  # of its time; a part that ends open with more to spare would do no better again


def independent_parts(program: Program, switches: list[Switch]) -> list[Program]:
    """Return programs with no variable in common, whose costs add up to the program's.

    Each group of units with a cost is a part. What else has a cost is one more, and what has none goes with
    the last.
    """
    constant, terms = split(program.objective)
    bodies = [variables_in(node) for node in (*(part for _, part in terms), *(r.body for r in program.rows))]
    labels = _components(bodies, len(program.lower))
    label_of = [labels[indices[0]] if indices else -1 for indices in bodies]
    with_units = {labels[index] for switch in switches if switch.running for index in switch.own}
    names = {label: label if label in with_units else -1 for label in label_of[: len(terms)]}
    costs: dict[int, list[tuple[float, Node]]] = defaultdict(list)
    for term, label in zip(terms, label_of, strict=False):
        costs[names[label]].append(term)
    if len(costs) < 2:
        return [program]
    rows: dict[int, list[Row]] = defaultdict(list)
    for row, label in zip(program.rows, label_of[len(terms) :], strict=True):
        rows[names.get(label, min(costs))].append(row)
    # Shared out, the constant leaves each part a cost of about its due, and so the right gap.
    return [
        replace(program, rows=tuple(rows[name]), objective=weighted_sum(own, constant / len(costs)))
        for name, own in costs.items()
    ]


def _components(bodies: list[list[int]], count: int) -> list[int]:
    """Return a label for each variable. Those that a chain of bodies joins have the same."""
    leader = list(range(count))

    def root(index: int) -> int:
        while leader[index] != index:
            leader[index] = index = leader[leader[index]]
        return index

    for indices in bodies:
        for index in indices[1:]:
            leader[root(index)] = root(indices[0])
    return [root(index) for index in range(count)]


class Parts:
    """The proofs of the independent parts of the run's program, or of a relaxation of it."""

    def __init__(self, run: Run, programs: list[Program], time_left: Callable[[], float]) -> None:
        self._run, self._time_left = run, time_left
        self._parts = [PartRun(run, one, self._report) for one in sorted(programs, key=lambda p: len(p.rows))]
        self._offered = math.inf
        if (known := run.best) is not None:
            for part in self._parts:
                part.offer(known)

    def prove(self, prove_part: Callable[[Run], None]) -> None:
        """Prove the parts, smallest first. Those that are left open get a further turn."""
        gap, gave_up = self._gap_of_each(), set()
        for _ in range(_MOST_PASSES):
            for part in self._parts:
                part.aim_at(gap, self._time_left)
            waiting = [part for part in self._parts if not part.closed and part not in gave_up]
            for position, part in enumerate(waiting):
                if self._time_left() and not self._run.closed:
                    part.aim_at(gap, self._run.share_of_time(1 / (len(waiting) - position), self._time_left))
                    allowed = min(part.time_left(), 1e9)
                    prove_part(part)
                    if not part.closed and part.time_left() > _SPARE * allowed:
                        gave_up.add(part)
            gap = self._gap_of_each()

    @property
    def point(self) -> Point | None:
        """The parts' incumbents as one point, or None while a part has none."""
        point = self._run.problem.program.rounded(self._run.problem.start)
        for part in self._parts:
            if part.best is None:
                return None
            point[part.problem.program.used] = part.best[part.problem.program.used]
        return point

    def _gap_of_each(self) -> float:
        """Return the parts' gap, which is smaller than the whole's where their costs cancel."""
        costs, gap = [part.best_cost for part in self._parts], _ROOM * self._run.options.gap
        size = sum(map(abs, costs))
        return gap * min(abs(sum(costs)) / size, 1.0) if 0 < size < math.inf else gap

    def _report(self) -> None:
        run, parts = self._run, self._parts
        if (cost := sum(part.best_cost for part in parts)) < self._offered and (
            point := self.point
        ) is not None:
            self._offered = cost
            run.offer(point)
        for part in parts:
            if part.best_bound == math.inf and part.best is None:
                run.prove(math.inf, part.bound_by)
        if math.isfinite(bound := sum(part.own_bound for part in parts)):
            run.prove(bound)
        solvers = {part.bound_by for part in parts} - {OWN}
        if solvers and math.isfinite(bound := sum(part.best_bound for part in parts)):
            run.prove(bound, min(solvers))
