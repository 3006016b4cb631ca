"""The parts of a program that hang on the rest by one variable, as a district does behind one pipe."""

import math
from collections.abc import Iterator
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


def without_appendages(run: Run, program: Program) -> Program:
    """Relax a network to the rows on a cycle with a cost. Of the rest, only limits on its joints remain."""
    uses = [variables_in(body) for body in (*(row.body for row in program.rows), program.objective)]
    graph = nx.Graph((~position, index) for position, indices in enumerate(uses) for index in indices)
    blocks = nx.biconnected_components(graph)
    kept = set().union(*(block for block in blocks if not block.isdisjoint(uses[-1])))
    # A row stays though one of its variables is on no such cycle, as that one's limits may be what binds.
    inside = [~position in kept or kept.issuperset(indices) for position, indices in enumerate(uses[:-1])]
    kept.update(*(indices for indices, is_kept in zip(uses, inside, strict=False) if is_kept))
    parts = sorted(_parts(program, graph, kept), key=lambda part: len(part[1].used))
    lower, upper = program.lower.copy(), program.upper.copy()
    for joint, part in parts:
        for sign, limits in ((1.0, lower), (-1.0, upper)) if run.time_left() else ():
            least = _least(run, replace(part, objective=linear([(sign, joint)])))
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


def _least(run: Run, program: Program) -> float:
    part = PartRun(run, program, lambda: None)
    part.aim_at(_GAP, run.time_left)
    if run.best is not None:
        polish(part, run.best)
    search = BranchAndReduce(part, [], thorough=True)
    search.advance(lambda: search.nodes < _MOST_NODES and run.time_left())
    return part.own_bound
