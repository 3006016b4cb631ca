"""A Gomory-Hu tree of minimum cuts between groups of rows. A cut costs the variables that it crosses."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from linepack.solvers.bounds.decomposition.arrays import Whole

_ENDLESS = 10**8


def cut_tree(
    groups: Sequence[Collection[int]], terminals: Sequence[int], weights: Whole
) -> tuple[list[int], list[tuple[int, int]]]:
    """Return the part of each group of variables, with one terminal in each part, and the tree's edges."""
    group = np.repeat(np.arange(len(groups)), [len(each) for each in groups])
    variable = np.array([index for each in groups for index in each], dtype=np.int64)
    part = np.zeros(len(groups), dtype=np.int64)
    waiting, edges = [list(terminals)], list[tuple[int, int]]()
    current = 0
    while current < len(waiting):
        own = waiting[current]
        if len(own) < 2:
            current += 1
            continue
        # Each branch beyond this part counts as one group, so that no cut crosses an earlier one.
        branch = _branches(len(waiting), edges, current)
        node = np.where(part == current, np.arange(len(groups)), len(groups) + branch[part])
        half = len(own) // 2
        near = _source_side(
            node[group], variable, weights, own[half - 1], own[half], len(groups) + len(waiting)
        )
        new = len(waiting)
        part[(part == current) & ~near[: len(groups)]] = new
        waiting[current] = [each for each in own if near[each]]
        waiting.append([each for each in own if not near[each]])
        for position, edge in enumerate(edges):
            if current in edge and not near[len(groups) + branch[other := sum(edge) - current]]:
                edges[position] = (new, other)
        edges.append((current, new))
    return part.tolist(), edges


def _branches(count: int, edges: list[tuple[int, int]], without: int) -> Whole:
    ends = np.array([edge for edge in edges if without not in edge], dtype=np.int64).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (count, count))
    return csgraph.connected_components(graph, directed=False)[1]


def _source_side(
    node: Whole, variable: Whole, weights: Whole, source: int, sink: int, count: int
) -> NDArray[np.bool_]:
    """Mark the nodes that stay with the source when a minimum cut parts it from the sink."""
    node, variable = np.divmod(np.unique(node * len(weights) + variable), len(weights))
    shared = np.bincount(variable, minlength=len(weights))[variable] > 1
    kept, variable = np.unique(variable[shared], return_inverse=True)
    node, way_in = node[shared], count + np.arange(len(kept))
    way_out, size = way_in + len(kept), count + 2 * len(kept)
    tails = np.concatenate([node, way_out[variable], way_in]).astype(np.int32)
    heads = np.concatenate([way_in[variable], node, way_out]).astype(np.int32)
    room = np.concatenate([np.full(2 * len(node), _ENDLESS), weights[kept]]).astype(np.int32)
    graph = sparse.csr_array((room, (tails, heads)), (size, size))
    left = (graph - csgraph.maximum_flow(graph, source, sink).flow) > 0
    near = np.zeros(size, dtype=bool)
    near[csgraph.breadth_first_order(left, source, return_predecessors=False)] = True
    return near[:count]
