"""A proof that a day has no schedule: bounds on all that it can reach, carried forward step by step."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from linepack.solvers.bounds.spatial import branching
from linepack.solvers.bounds.spatial.node import Node
from linepack.solvers.bounds.spatial.node_bound import NodeRelaxation
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.kernel.expression import substitute, var, variables_in
from linepack.solvers.kernel.fbbt.graph import Graph, graph_of
from linepack.solvers.kernel.program import Program, Row

_MOST_VARIABLES, _MOST_NODES = 400, 60  # of one step
_FEW_LEFT, _MOST_LEFT = 1, 12  # settings of a step's binaries that are not ruled out
_MOST_PASSES, _WORTH_A_PASS = 12, 0.85  # the share of the ranges that a pass of OBBT left
_LARGEST = 1e9


class Reach:
    """Searches each step alone, from the box that the steps before it left for their variables."""

    def __init__(self, layout: Layout) -> None:
        self._program, times, rows = layout.program, np.zeros(len(layout.program.lower)), defaultdict(list)
        for t, places in layout.places.items():
            times[list(places.values())] = t
        for store in layout.model.pipe.values():
            for part in store.component_data_objects(pyo.Var):
                times[layout.problem.index(part)] = part.index()[0]
        for row in layout.program.rows:
            rows[float(times[variables_in(row.body)].max(initial=0.0))].append(row)
        self.rows: dict[float, list[Row]] = dict(sorted(rows.items()))  # by the latest time in them
        self._is_narrow = True  # no step so far has left more than a few settings
        self.box, self._waiting = np.array([layout.program.lower, layout.program.upper]), list(self.rows)

    def advance(self, in_time: Callable[[], object], *, thorough: bool = False) -> float | None:
        """Go on, and return a time by which every schedule has broken a row, if one is proven.

        A day that leaves much choice seldom gives a proof, so only a `thorough` search goes on with it.
        """
        while self._waiting and in_time() and (thorough or self._is_narrow):
            rows, box = self.rows[self._waiting[0]], self.box
            used = sorted({index for row in rows for index in variables_in(row.body)})
            if len(used) > _MOST_VARIABLES:
                return None
            anew = {index: var(place) for place, index in enumerate(used)}
            own = tuple(row._replace(body=substitute(row.body, anew)) for row in rows)
            try:
                graph = graph_of(Program(box[0, used], box[1, used], self._program.integer[used], own, 0.0))
            except NotImplementedError:  # a user's function that has no relaxation
                return None
            if not (left := _remains(graph, in_time, _MOST_LEFT if thorough else _FEW_LEFT)):
                return self._waiting[0]
            if len(left) > _FEW_LEFT and not thorough and in_time():
                self._is_narrow = False
                return None
            box[0, used] = np.maximum(box[0, used], np.min([one.low for one in left], axis=0)[: len(used)])
            box[1, used] = np.minimum(box[1, used], np.max([one.high for one in left], axis=0)[: len(used)])
            del self._waiting[: bool(in_time())]
        return None


def _remains(graph: Graph, in_time: Callable[[], object], most: int) -> list[Node]:
    """Branch on the binaries, and return the nodes that are not ruled out. It stops beyond the `most`."""
    waiting, left = [Node(-math.inf, graph.low, graph.high, [])], list[Node]()
    for _ in range(_MOST_NODES):
        if not waiting or len(left) > most or not in_time():
            break
        node = waiting.pop()
        if not graph.propagate(node.low, node.high):
            continue
        if len(undecided := graph.integer[(node.low < node.high)[graph.integer]]):
            waiting += node.halves(int(undecided[0]), node.low[undecided[0]], node.low[undecided[0]] + 1)
        elif _narrow(graph, node, in_time):
            left.append(node)
    return left + waiting


def _narrow(graph: Graph, node: Node, in_time: Callable[[], object]) -> bool:
    """Tighten a node by OBBT while that pays. Return False if it is ruled out."""
    for _ in range(_MOST_PASSES):
        if not (np.abs([node.low, node.high]) < _LARGEST).all():
            break
        relaxed = NodeRelaxation(graph, [], node, 1e-6)
        if not relaxed.raise_bound(0, in_time):
            return False
        share = relaxed.narrow(branching.all_that_count(relaxed), in_time)
        if not graph.propagate(node.low, node.high):
            return False
        if share > _WORTH_A_PASS:
            break
    return True
