"""First values for a network's flows, which local solvers need: at zero flow a pipe's law has no slope."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Pipe
from linepack.data.kinds.network.gases import DEFAULT

_FIRST_SHARE = 1 / 8  # of the greatest flow, where the objective asks for more gas


def guess_exchanges(case: NetworkCase, greatest_flow: float) -> dict[str, float]:
    """Return each supply and demand at its least, with the short side raised until the two balance.

    What may do either starts as the side that the others lack, or else with no flow. A node's own flow is
    by its id, and a receipt's, a delivery's or a field's by its path.
    """
    limits = {node.id: case.exchange_limits(node) for node in case.nodes if node.supply or node.demand}
    limits |= {meter.path: meter.limits for meter in case.listed_meters}
    flows = {name: max(low, 0.0) for name, (low, _) in limits.items()}

    def listed(element: str) -> list[str]:
        return [meter.path for meter in case.listed_meters if meter.element == element]

    either = [node.id for node in case.nodes if node.two_way] + listed("storage")
    supplies = [node.id for node in case.nodes if node.supply and not node.demand] + listed("receipt")
    supplies = supplies or either[:1]
    demands = [node.id for node in case.nodes if node.demand and not node.supply] + listed("delivery")
    demands = demands or [name for name in either if name not in supplies]
    most = {name: high for name, (_, high) in limits.items()}
    most |= {name: -limits[name][0] for name in either if name in demands}
    target = max(sum(flows[name] for name in side) for side in (supplies, demands))
    if case.maximised:
        reach = (sum(most[name] for name in side) for side in (supplies, demands))
        target = max(target, min(_FIRST_SHARE * greatest_flow, *reach))
    # A named gas is often limited by the quality that it gives, so it is raised last.
    named = {one.id if one.element == "node" else one.path for one in case.meters if one.gas != DEFAULT}
    usual = [name for name in supplies if name not in named]
    for side, raised in ((supplies, usual), *[(supplies, supplies)] * bool(named), (demands, demands)):
        room = {name: max(min(most[name], greatest_flow) - flows[name], 0) for name in raised}
        if total := sum(room.values()):
            share = min((target - sum(flows[name] for name in side)) / total, 1)
            flows |= {name: flows[name] + share * room[name] for name in raised}
    return flows | {name: -flows[name] for name in either if name in demands}


def guess_flows(case: NetworkCase, greatest_flow: float) -> dict[str, float]:
    """Return the flows of a linear network with the same exchanges, and every switch open that may be."""
    position = {name: number for number, name in enumerate(case.node_by_id)}
    injections = np.zeros(len(position))
    exchanges = guess_exchanges(case, greatest_flow)
    for place, node in enumerate(case.nodes):
        injections[place] = exchanges.get(node.id, 0.0) * (1 if node.supply else -1)
    for meter in case.listed_meters:
        injections[position[meter.node]] += meter.sign * exchanges[meter.path]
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


def guess_blends(case: NetworkCase) -> dict[str, list[float]]:
    """Return the mass fractions of the named gases that those flows give each node."""
    size = 2 * max(sum(meter.resting for meter in case.meters), 1.0)
    position = {name: number for number, name in enumerate(case.node_by_id)}
    exchanges, flows = guess_exchanges(case, size), guess_flows(case, size)
    arriving, given = sparse.lil_array((len(position),) * 2), np.zeros((len(position), len(case.gases)))
    arriving.setdiag(1e-9 * size)
    for arc in case.arcs:
        upstream, node = (position[name] for name in (arc.start, arc.end)[:: 1 if flows[arc.id] >= 0 else -1])
        arriving[node, node] += abs(flows[arc.id])
        arriving[node, upstream] -= abs(flows[arc.id])
    for meter in (meter for meter in case.meters if meter.may("supply")):
        flow = max(exchanges[meter.id if meter.element == "node" else meter.path], 1e-6 * size)
        arriving[position[meter.node], position[meter.node]] += flow
        given[position[meter.node]] += [flow * (name == meter.gas) for name in case.gases]
    shares = spsolve(arriving.tocsc(), given).reshape(given.shape)
    return dict(zip(position, shares.clip(0, 1).tolist(), strict=True))


def _conductance(arc: Arc) -> float:
    """Return a conductance that is about 1 for a kilometre of pipe a metre wide."""
    if isinstance(arc, Pipe):
        return math.sqrt(1e3 * arc.diameter**5 / arc.length)
    return 0.0 if arc.possible_states == ("closed",) else 10.0
