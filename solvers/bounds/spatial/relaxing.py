"""The graph that the search works on: the program, with covers in place of its units' equations."""

from dataclasses import replace

import numpy as np

from linepack.solvers.bounds.blocks.switched import Equations, Switch, find_switches, rows_outside
from linepack.solvers.bounds.blocks.symmetry import order_rows
from linepack.solvers.bounds.enclosures.cover import Cover
from linepack.solvers.bounds.spatial.lifting import reduction_rows, with_products
from linepack.solvers.bounds.spatial.unit_cuts import Unit
from linepack.solvers.kernel.expression import linear
from linepack.solvers.kernel.fbbt.graph import Graph, graph_of
from linepack.solvers.kernel.program import Row
from linepack.solvers.runtime.run import Run

LEAST_MARGIN = 1e-12
_FIRST_ACCURACY = 0.02  # of the units' covers
_GRID, _FINE_GRID = 16, 2**30  # limits are rounded outwards to it, so that alike units still share a cover
_PINNED = 1e-4


def relaxation(run: Run, switches: list[Switch], margin: float) -> tuple[Graph, list[Unit]]:
    """Build the graph that the search works on, and the units whose covers stand in for their equations."""
    program, owners = with_products(run.problem.program, switches)
    whole = graph_of(program)
    whole.propagate(whole.low, whole.high)
    covers: dict[Equations | None, Cover | None] = {}
    covered: dict[Switch, Cover] = {}
    for switch in find_switches(run.problem, program, owners):
        running = _where_it_can_run(switch, whole)
        if running not in covers:
            cover = covers[running] = replace(switch, running=running).cover(
                run.time_left, _FIRST_ACCURACY, margin
            )
            if cover:
                cover.sharpen(_FIRST_ACCURACY, most_boxes=300)
        if cover := covers[running]:
            covered[switch] = cover
    rest = replace(program, rows=rows_outside(program, covered))
    must_run = [Row(linear([(1, switch.on)]), 1.0, 1.0) for switch in covered if switch.when_off is None]
    implied = [*must_run, *order_rows(list(covered), rest, by_load=True), *reduction_rows(rest)]
    graph = Graph(rest.extended(implied).loosened(margin))
    graph.slack = max(margin / 10, LEAST_MARGIN)
    graph.defined.update(range(len(run.problem.program.lower), len(program.lower)))
    units = [Unit.add_to(graph, switch, cover) for switch, cover in covered.items()]
    graph.finish({index for switch in covered for index in (switch.on, *switch.shared)})
    return graph, units


def _where_it_can_run(switch: Switch, whole: Graph) -> Equations | None:
    """Return a unit's equations within the limits that the rest of the model leaves it while it runs.

    A stopped station may see any pressure, and a cover of all those is too coarse where the unit does run.
    """
    running, (low, high) = switch.running, (whole.low.copy(), whole.high.copy())
    low[switch.on] = 1.0
    if running is None or not whole.propagate(low, high):
        return running
    least, most = np.array(running.low), np.array(running.high)
    own, shared = slice(running.shared), switch.shared
    # A fixed suction state would otherwise give the cover two more dimensions.
    grid = np.where(high[shared] - low[shared] < _PINNED, _FINE_GRID, _GRID)
    least[own] = np.maximum(least[own], np.floor(low[shared] * grid) / grid)
    most[own] = np.minimum(most[own], np.ceil(high[shared] * grid) / grid)
    return replace(running, low=tuple(least.tolist()), high=tuple(most.tolist()))
