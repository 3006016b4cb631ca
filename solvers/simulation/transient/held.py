"""The variables of a network that a plan holds in one step in time, with their values."""

from collections.abc import Iterator

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Booster, Station
from linepack.models.kinds.network.arcs import model_of
from linepack.models.variables import Block, Expression
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.transient.fields import field_values
from linepack.solvers.simulation.transient.station_controls import station_values

Pairs = Iterator[tuple[Expression, float]]


def held_values(
    network: Block, case: NetworkCase, plan: Plan, moment: NetworkCase
) -> list[tuple[Expression, float]]:
    """Return all that the plan holds. `moment` is the case with the values of its series."""
    of_arcs = (pair for arc in case.arcs for pair in _arc_values(network, case, arc, plan))
    return [*_node_values(network, plan, moment), *of_arcs]


def _node_values(network: Block, plan: Plan, moment: NetworkCase) -> Pairs:
    for node in moment.nodes:
        block, settings = network.node[node.id], plan.nodes[node.id]
        if "pressure" in settings:
            yield block.pressure, settings["pressure"][0]
        if node.two_way:  # the supply carries the net flow, which `_part_exchanges` then splits
            least = moment.limits_of(node.demand)[0]
            yield block.demand, least
            yield from [(block.supply, least + settings["flow"][0])] if "flow" in settings else ()
            yield from [] if node.has_one_flow else [(block.supplying, 1)]
        elif "pressure" not in settings and (node.supply or node.demand):
            yield block.supply if node.supply else block.demand, settings["flow"][0]
        yield from field_values(network, moment, node, settings)
        if node.supply and not moment.heat.isothermal:
            yield block.supply_temperature, moment.supply_temperature(node)


def _arc_values(network: Block, case: NetworkCase, arc: Arc, plan: Plan) -> Pairs:
    block, settings = network.arc[arc.id], plan.arcs[arc.id]
    if arc.states:
        state = arc.states[-1] if settings["working"][0] else "bypassed" if settings["open"][0] else "closed"
        yield from ((block.component(name), name == state) for name in arc.states[1:])
    for name, part in model_of(arc).held:
        if name in settings:
            yield block.component(part), settings[name][0]
    if "flow" in settings and settings["working"][0]:
        yield block.mass_flow, settings["flow"][0]
    if held := plan.held(arc):
        yield network.node[held[0]].pressure, held[1]
    if isinstance(arc, Booster) and not arc.one_way:
        ratio = settings["ratio"][0]
        yield block.forward, ratio > 1 or ratio == 1 == arc.min_ratio
    if isinstance(arc, Station):
        yield from station_values(block, arc, settings, case)
