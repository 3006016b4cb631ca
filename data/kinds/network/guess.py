"""First values for a network's flows, which local solvers need: at zero flow a pipe's law has no slope."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Pipe


def guess_exchanges(case: NetworkCase, greatest_flow: float) -> dict[str, float]:
    """Each supply and demand at its least, and the side that falls short raised until the two balance."""
    limits = {node.id: case.exchange_limits(node) for node in case.nodes if node.supply or node.demand}
    flows = {name: low for name, (low, _) in limits.items()}
    supplies = [name for name in flows if case.node_by_id[name].supply]
    demands = [name for name in flows if case.node_by_id[name].demand]
    target = max(sum(flows[name] for name in side) for side in (supplies, demands))
    for side in (supplies, demands):
        room = {name: max(min(limits[name][1], greatest_flow) - flows[name], 0) for name in side}
        if total := sum(room.values()):
            share = min((target - sum(flows[name] for name in side)) / total, 1)
            flows |= {name: flows[name] + share * room[name] for name in side}
    return flows


def guess_flows(case: NetworkCase, greatest_flow: float) -> dict[str, float]:
    """The flows of a linear network with the same exchanges, and every switch open that may be."""
    position = {name: number for number, name in enumerate(case.node_by_id)}
    injections = np.zeros(len(position))
    for name, flow in guess_exchanges(case, greatest_flow).items():
        injections[position[name]] = flow if case.node_by_id[name].supply else -flow
    rows = [position[name] for arc in case.arcs for name in (arc.start, arc.end)]
    count = len(case.arcs)
    incidence = sparse.csr_array(
        (np.tile([1.0, -1.0], count), (rows, np.repeat(np.arange(count), 2))), shape=(len(position), count)
    )
    conductances = np.array([_conductance(arc) for arc in case.arcs])
    laplacian = incidence @ sparse.diags_array(conductances) @ incidence.T
    potentials = spsolve((laplacian + 1e-9 * sparse.eye_array(len(position))).tocsc(), injections)
    flows = conductances * (incidence.T @ potentials)
    return {arc.id: float(flow) for arc, flow in zip(case.arcs, flows, strict=True)}


def _conductance(arc: Arc) -> float:
    """About 1 for a kilometre of pipe a metre wide."""
    if isinstance(arc, Pipe):
        return math.sqrt(1e3 * arc.diameter**5 / arc.length)
    return 0.0 if arc.possible_states == ("closed",) else 10.0
