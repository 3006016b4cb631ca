"""The parts of a program that hang on the rest by one variable, as a district does behind one pipe."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import networkx as nx

from linepack.solvers.bounds.spatial.tree import BranchAndReduce
from linepack.solvers.bounds.splitting.views import PartRun
from linepack.solvers.heuristics.local import polish
from linepack.solvers.kernel.expression import linear, variables_in
from linepack.solvers.kernel.program import Program
from linepack.solvers.runtime.run import Run

_WORTH_A_SEARCH = 8  # variables; narrowing has all but settled a smaller part
_GAP, _MOST_NODES = 1e-6, 25


def without_appendages(run: Run, program: Program, time_left: Callable[[], float]) -> Program:
    """Relax a network to the rows on a cycle with a cost. Of the rest, only limits on its joints remain."""
    uses = [variables_in(body) for body in (*(row.body for row in program.rows), program.objective)]
    graph = nx.Graph((~position, index) for position, indices in enumerate(uses) for index in indices)
    blocks = nx.biconnected_components(graph)
    kept = set().union(*(block for block in blocks if not block.isdisjoint(uses[-1])))
    inside = [kept.issuperset(indices) for indices in uses[:-1]]
    parts = sorted(_parts(program, graph, kept), key=lambda part: len(part[1].used))
    lower, upper = program.lower.copy(), program.upper.copy()
    for joint, part in parts:
        for sign, limits in ((1.0, lower), (-1.0, upper)) if time_left() else ():
            least = _least(run, replace(part, objective=linear([(sign, joint)])), time_left)
            if math.isfinite(least):
                limits[joint] = min(max(sign * least, lower[joint]), upper[joint])
    rows = tuple(row for row, is_kept in zip(program.rows, inside, strict=True) if is_kept)
    return replace(program, lower=lower, upper=upper, rows=rows)


def _parts(program: Program, graph: nx.Graph, kept: set[int]) -> Iterator[tuple[int, Program]]:
    """Find each appendage with its joint. In the graph, row k is the node ~k."""
    for nodes in nx.connected_components(graph.subgraph(graph.nodes - kept)):
        part = replace(
            program, rows=tuple(program.rows[~node] for node in sorted(nodes) if node < 0), objective=0.0
        )
        joints = kept.intersection(part.used)
        if len(joints) == 1 and len(part.used) >= _WORTH_A_SEARCH and not program.integer[min(joints)]:
            yield min(joints), part


def _least(run: Run, program: Program, time_left: Callable[[], float]) -> float:
    part = PartRun(run, program, lambda: None)
    part.aim_at(_GAP, time_left)
    if run.best is not None:
        polish(part, run.best)
    search = BranchAndReduce(part, [], thorough=True)
    search.advance(lambda: search.nodes < _MOST_NODES and time_left())
    return part.own_bound
