"""A network's blocks, put together: nodes, an element on each arc, and the balances that join them."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import pyomo.environ as pyo

from linepack.data.errors import InputError, suggest
from linepack.data.kinds.network.arcs import Arc
from linepack.data.kinds.network.guess import guess_exchanges
from linepack.models.candidates import add_investment
from linepack.models.kinds.network.booster import add_booster
from linepack.models.kinds.network.candidates import add_candidate_end, idle_unless_built
from linepack.models.kinds.network.cooler import add_cooler
from linepack.models.kinds.network.node import add_balances, add_node, nodes_in_squares
from linepack.models.kinds.network.passages import add_resistor, add_short_pipe
from linepack.models.kinds.network.pipe import add_pipe
from linepack.models.kinds.network.pipe_laws import PIPE_LAWS
from linepack.models.kinds.network.setting import Ends, Setting, Stream
from linepack.models.kinds.network.station import add_station_arc
from linepack.models.kinds.network.switches import add_switching_group
from linepack.models.kinds.network.valves import add_control_valve, add_valve
from linepack.models.kinds.network.volumes import add_volume_limits
from linepack.models.variables import Block, Expression, variable

# A builder fills a block that already has `mass_flow`: (block, spec, start node, end node, setting).
ELEMENTS: dict[str, Callable[..., Ends]] = {
    "pipe": add_pipe,
    "short_pipe": add_short_pipe,
    "resistor": add_resistor,
    "valve": add_valve,
    "control_valve": add_control_valve,
    "cooler": add_cooler,
    "station": add_station_arc,
    "booster": add_booster,
}


def add_network(block: Block, setting: Setting) -> None:
    """Add `node[id]`, an indexed block for each element type, such as `pipe[id]`, and the totals."""
    case = setting.case
    _check_law_names(setting)
    squared, exchanges = nodes_in_squares(setting), guess_exchanges(case, setting.greatest_flow)
    block.node = pyo.Block(list(case.node_by_id))
    for node in case.nodes:
        add_node(block.node[node.id], node, setting, node.id in squared, exchanges.get(node.id, 0.0))

    for element in dict.fromkeys(arc.element for arc in case.arcs):
        block.add_component(element, pyo.Block([arc.id for arc in case.arcs if arc.element == element]))
    block.arc = {arc.id: block.component(arc.element)[arc.id] for arc in case.arcs}
    inflows: dict[str, list[Expression]] = defaultdict(list)
    streams: dict[str, list[Stream]] = defaultdict(list)
    for arc in case.arcs:
        ends = _add_arc(block.arc[arc.id], arc, block.node, setting)
        inflows[arc.start].append(-block.arc[arc.id].mass_flow)
        inflows[arc.end].append(ends.outflow)
        streams[arc.start] += ends.at_start
        streams[arc.end] += ends.at_end
    for node in case.nodes:
        add_balances(block.node[node.id], node, inflows[node.id], streams[node.id], setting)

    if case.switching:
        block.switching = pyo.Block([group.id for group in case.switching])
        for group in case.switching:
            add_switching_group(block.switching[group.id], group, block.arc)
    _add_totals(block)
    units = {
        f"{station.id}.{name}": unit
        for station in case.stations
        for name, unit in getattr(block.arc[station.id], "unit", {}).items()
        if f"{station.id}.{name}" in case.candidates and unit.component("built") is not None
    }
    add_investment(block, block.arc | units, case)


def _add_arc(block: Block, spec: Arc, nodes: Mapping[str, Block], setting: Setting) -> Ends:
    limits, own = setting.flow_limits[spec.id], setting.case.flow_limits(spec)
    size = min(max(map(abs, limits)), setting.greatest_flow)
    block.mass_flow = variable(
        limits, "Flow taken from the start node [kg/s]", setting.flow_starts[spec.id], size=size, within=own
    )
    start, end = nodes[spec.start], nodes[spec.end]
    add_volume_limits(block, spec, start, end, setting)
    if spec.build_cost is not None:
        end = add_candidate_end(block, spec, end, setting)
    replaced = setting.laws.elements
    builder = replaced.get(spec.id) or replaced.get(spec.element) or ELEMENTS[spec.element]
    ends = builder(block, spec, start, end, setting) or Ends(block.mass_flow)
    if spec.build_cost is not None:
        idle_unless_built(block, spec)
    return ends


def _add_totals(block: Block) -> None:
    def total(name: str) -> Expression:
        return sum(part for arc in block.arc.values() if (part := arc.component(name)) is not None)

    block.fuel = pyo.Expression(expr=total("fuel"), doc="Fuel of all stations [kg/s]")
    block.power = pyo.Expression(expr=total("power"), doc="Shaft power of all compressors and fans [W]")
    block.electricity = pyo.Expression(
        expr=total("electricity"), doc="Electricity of all motors and fans [W]"
    )


def _check_law_names(setting: Setting) -> None:
    case = setting.case
    for section, known in (
        ("pipes", [*PIPE_LAWS, *(pipe.id for pipe in case.pipes)]),
        ("elements", [*ELEMENTS, *(arc.id for arc in case.arcs)]),
    ):
        for name in getattr(setting.laws, section):
            if name not in known:
                raise InputError(f"laws.{section}: the case has no '{name}'; {suggest(name, known)}")
