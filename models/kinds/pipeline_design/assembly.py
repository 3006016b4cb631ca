"""The whole pipeline: blocks joined by pressures, flow balances and route lengths."""

import math
from itertools import pairwise

import pyomo.environ as pyo

from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.models.design import refuse_laws
from linepack.models.kinds.pipeline_design.blocks import (
    add_flow_law,
    add_segment,
    add_station,
    decision,
    flow_decision,
    own_flows,
)
from linepack.models.kinds.pipeline_design.ranges import FAR, greatest_flow
from linepack.models.laws import Laws
from linepack.models.objective import minimise
from linepack.models.variables import Block, Expression


def build(model: Block, case: PipelineCase, laws: Laws) -> None:
    refuse_laws(laws, case.kind)
    most_flow, given = greatest_flow(case), case.source.flow
    limits = (case.mass_flow(given), case.mass_flow(given, math.inf))
    model.supply = flow_decision(limits, most_flow, "Flow from the source [kg/s]", most_flow)
    model.node = pyo.Block(case.nodes)
    model.segment = pyo.Block([spec.id for spec in case.segments])
    model.station = pyo.Block([spec.id for spec in case.stations])
    model.delivery = pyo.Block([spec.id for spec in case.deliveries])

    for name, node in model.node.items():
        node.pressure = decision(case.suction_limits(name), "Pressure on arrival, before any station [Pa]")
    for segment in case.segments:
        add_segment(model.segment[segment.id], case, segment)
    for spec in case.stations:
        add_station(model.station[spec.id], case, spec, model.node[spec.id].pressure, inflow(model, spec.id))
    for segment in case.segments:
        ends = outlet_pressure(model, segment.start), model.node[segment.end].pressure
        add_flow_law(model.segment[segment.id], case, segment, *ends)
    for delivery in case.deliveries:
        block = model.delivery[delivery.id]
        block.mass_flow = flow_decision(
            own_flows(case, delivery), FAR * most_flow, "Flow delivered [kg/s]", most_flow
        )
        if delivery.distance:
            length = sum(model.segment[segment.id].length for segment in case.route(delivery.id))
            block.route_length = pyo.Constraint(
                expr=length == float(delivery.distance), doc="The segments add up to the delivery's distance"
            )
    for name, node in model.node.items():
        leaving = [model.segment[segment.id].mass_flow for segment in case.leaving(name)]
        leaving += [model.delivery[name].mass_flow] if name in model.delivery else []
        node.flow_balance = pyo.Constraint(
            expr=throughput(model, name) == sum(leaving), doc="What passes the node leaves it"
        )
    if case.identical_segments:
        _make_segments_identical(model)

    model.power = pyo.Expression(expr=sum(b.power for b in model.station.values()), doc="Shaft power [W]")
    model.fuel = pyo.Expression(expr=sum(b.fuel for b in model.station.values()), doc="Gas burnt [kg/s]")
    model.cost = pyo.Expression(
        expr=sum(b.cost for b in (*model.station.values(), *model.segment.values())),
        doc=f"Yearly cost [{case.cost_unit}]",
    )
    minimise(model, model.cost, "cost", case.cost_unit)


def inflow(model: Block, node: str) -> Expression:
    """Return the flow that arrives at a node."""
    segment = model.case.arriving(node)
    return model.segment[segment.id].mass_flow if segment else model.supply


def throughput(model: Block, node: str) -> Expression:
    """Return the flow after the node's station, if it has one."""
    return model.station[node].mass_flow if node in model.station else inflow(model, node)


def outlet_pressure(model: Block, node: str) -> Expression:
    """Return the pressure that leaves a node, after any station there."""
    return model.station[node].discharge_pressure if node in model.station else model.node[node].pressure


def _make_segments_identical(model: Block) -> None:
    for previous, block in pairwise(model.segment.values()):
        block.same_length = pyo.Constraint(expr=block.length == previous.length, doc="All lengths are equal")
        block.same_diameter = pyo.Constraint(
            expr=block.diameter == previous.diameter, doc="All diameters are equal"
        )
