"""A network's blocks, put together: nodes, an element on each arc, and the balances that join them."""

from collections import defaultdict
from collections.abc import Mapping

import pyomo.environ as pyo

from linepack.data.errors import InputError, suggest
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import ARC_LISTS, Arc
from linepack.data.kinds.network.guess import guess_exchanges
from linepack.data.schema.gas import Gas
from linepack.models.candidates import add_investment
from linepack.models.kinds.network.arcs import model_of
from linepack.models.kinds.network.blending import Blending
from linepack.models.kinds.network.candidates import add_candidate_flow, add_outlet, idle_unless_built
from linepack.models.kinds.network.flows import parts
from linepack.models.kinds.network.limits import written_pressure_range
from linepack.models.kinds.network.meters import add_meters, flow_of
from linepack.models.kinds.network.node import add_balances, add_node
from linepack.models.kinds.network.pipe_laws import PIPE_LAWS
from linepack.models.kinds.network.setting import Ends, Setting, Stream
from linepack.models.kinds.network.switches import add_switching_group
from linepack.models.kinds.network.trade import worth
from linepack.models.kinds.network.volumes import add_volume_limits
from linepack.models.variables import Block, Expression, variable


def add_network(block: Block, setting: Setting) -> None:
    """Add `node[id]`, an indexed block for each element type, such as `pipe[id]`, and the totals."""
    case = setting.case
    _check_law_names(setting)
    exchanges = guess_exchanges(case, setting.greatest_flow)
    block.node = pyo.Block(list(case.node_by_id))
    blending = Blending(block, setting) if case.gases else None
    at_nodes = {node.id: setting.at(node, blending.at(node.id) if blending else None) for node in case.nodes}
    squared = _nodes_in_squares(case, at_nodes)
    for node in case.nodes:
        add_node(
            block.node[node.id], node, at_nodes[node.id], node.id in squared, exchanges.get(node.id, 0.0)
        )

    for element in dict.fromkeys(arc.element for arc in case.arcs):
        block.add_component(element, pyo.Block([arc.id for arc in case.arcs if arc.element == element]))
    block.arc = {arc.id: block.component(arc.element)[arc.id] for arc in case.arcs}
    inflows: dict[str, list[Expression]] = defaultdict(list)
    streams: dict[str, list[Stream]] = defaultdict(list)
    for arc in case.arcs:
        ends = _add_arc(block.arc[arc.id], arc, block.node, setting.at(arc), blending)
        inflows[arc.start].append(-block.arc[arc.id].mass_flow)
        inflows[arc.end].append(ends.outflow)
        streams[arc.start] += ends.at_start
        streams[arc.end] += ends.at_end
    add_meters(block, setting, exchanges)
    for meter in case.meters if blending else case.listed_meters:
        inflow, gas = (
            blending.add_meter(meter) if blending else (meter.sign * flow_of(block, meter), case.gas)
        )
        if meter.element != "node":
            inflows[meter.node].append(inflow)
            streams[meter.node] += _supplied(flow_of(block, meter), gas, setting) if meter.sign > 0 else []
    for node in case.nodes:
        add_balances(block.node[node.id], node, inflows[node.id], streams[node.id], at_nodes[node.id])
    if blending:
        blending.finish()

    if case.switching:
        block.switching = pyo.Block([group.id for group in case.switching])
        for group in case.switching:
            add_switching_group(block.switching[group.id], group, block.arc)
    _add_totals(block)
    if any(field.price for field in case.storages):
        block.storage_cost = pyo.Expression(
            expr=worth(block, case, "net_withdrawal"),
            doc=f"What the fields lose in worth [{case.currency}/s]",
        )
    units = {
        f"{station.id}.{name}": unit
        for station in case.stations
        for name, unit in getattr(block.arc[station.id], "unit", {}).items()
        if f"{station.id}.{name}" in case.candidates and unit.component("built") is not None
    }
    add_investment(block, block.arc | units, case)


def _supplied(flow: Expression, gas: Gas, setting: Setting) -> list[Stream]:
    """Return the stream of a receipt or a field, if temperatures are found."""
    heat = setting.case.heat
    if heat.isothermal or (entering := parts(flow, setting).get(1)) is None:
        return []
    return [Stream(entering * gas.relative("heat_capacity"), float(heat.gas_temperature))]


def _nodes_in_squares(case: NetworkCase, at_nodes: Mapping[str, Setting]) -> set[str]:
    """Return the nodes whose variable is the squared pressure: those of whose pressure no law needs more."""
    if not case.squared_pressures:
        return set()
    low, high = written_pressure_range(case)  # no edit changes which is the variable
    plain = (arc for arc in case.arcs if not model_of(arc).in_squares(arc, high - low))
    needed = {name for arc in plain for name in (arc.start, arc.end)}
    simple = (
        name
        for name, own in at_nodes.items()
        if own.constant_compressibility is not None and not own.joule_thomson
    )
    # An arc may carry the blend of either of its nodes.
    if case.gases and any(own.constant_compressibility is None for own in at_nodes.values()):
        return set()
    return set(simple) - needed


def _add_arc(
    block: Block, spec: Arc, nodes: Mapping[str, Block], setting: Setting, blending: Blending | None
) -> Ends:
    limits, own = setting.flow_limits[spec.id], setting.case.flow_limits(spec)
    size = min(max(map(abs, limits)), setting.greatest_flow)
    block.mass_flow = variable(
        limits, "Flow taken from the start node [kg/s]", setting.flow_starts[spec.id], size=size, within=own
    )
    start, end = nodes[spec.start], nodes[spec.end]
    if spec.build_cost is not None:
        add_candidate_flow(block, spec, setting)
    if blending:
        setting = setting.at(spec, blending.add_arc(block, spec))
    add_volume_limits(block, spec, start, end, setting)
    if spec.build_cost is not None and not model_of(spec).idles_unbuilt:
        end = add_outlet(block, spec, end, setting)
    replaced = setting.laws.elements
    builder = replaced.get(spec.id) or replaced.get(spec.element) or model_of(spec).build
    ends = builder(block, spec, start, end, setting) or Ends(block.mass_flow)
    if spec.build_cost is not None:
        idle_unless_built(block, spec)
    return blending.connect(block, spec, ends) if blending else ends


def _add_totals(block: Block) -> None:
    def total(name: str) -> Expression:
        return sum(part for arc in block.arc.values() if (part := arc.component(name)) is not None)

    block.fuel = pyo.Expression(expr=total("fuel"), doc="All fuel that is burnt [kg/s]")
    block.power = pyo.Expression(expr=total("power"), doc="Shaft power of all compressors and fans [W]")
    block.electricity = pyo.Expression(
        expr=total("electricity"), doc="Electricity of all motors and fans [W]"
    )


def _check_law_names(setting: Setting) -> None:
    case = setting.case
    for section, known in (
        ("pipes", [*PIPE_LAWS, *(pipe.id for pipe in case.pipes)]),
        ("elements", [*(schema.element for schema in ARC_LISTS.values()), *(arc.id for arc in case.arcs)]),
    ):
        for name in getattr(setting.laws, section):
            if name not in known:
                raise InputError(f"laws.{section}: the case has no '{name}'; {suggest(name, known)}")
