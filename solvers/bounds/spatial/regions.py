"""Relaxations of a large network to the region around some of its units."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import networkx as nx

from linepack.solvers.kernel.expression import variables_in
from linepack.solvers.kernel.program import Program

_FIRST_ROWS, _GROWTH = 350, 1.4
_IN_SERIES = 0.15  # the length of a step through a variable of only two rows, as between pipes in a line


def regions_around(program: Program, centres: Collection[int]) -> Iterator[Program]:
    """Yield the program with ever more of the rows nearest to these variables, up to half of them.

    The cost stays whole, so what lies outside a region counts with the least that its limits allow.
    """
    graph = nx.Graph((~k, index) for k, row in enumerate(program.rows) for index in variables_in(row.body))
    if not (sources := [index for index in centres if index in graph]):
        return
    distances = nx.multi_source_dijkstra_path_length(
        graph, sources, weight=lambda a, b, _: _IN_SERIES if graph.degree[max(a, b)] == 2 else 1.0
    )
    nearest, count = [~node for node in distances if node < 0], _FIRST_ROWS
    while count <= len(nearest) / 2:
        yield replace(program, rows=tuple(program.rows[k] for k in sorted(nearest[:count])))
        count = round(_GROWTH * count)
