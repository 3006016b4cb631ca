"""The gas that enters and leaves at a node, simulated.

A node's settings have its own `flow` or its `pressure`, and the flow of each receipt, delivery and field
there, by its path. One that is not given rests.
"""

from collections.abc import Mapping

import numpy as np

from linepack.data.arrays import Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import Controls
from linepack.data.kinds.network.gases import measure_of
from linepack.data.kinds.network.meters import LISTS, Meter
from linepack.data.kinds.network.nodes import Node
from linepack.data.physics.blends import Property
from linepack.data.schema.gas import Gas
from linepack.solvers.simulation.physics.network.plan import Report, Rows, Scope, Settings


def meter_settings(case: NetworkCase, node: Node, controls: Controls) -> Settings:
    """Return the flows that the controls give to the node's receipts, deliveries and fields."""
    given = {meter.path: controls.flow_of(meter) for meter in case.listed_at(node)}
    settings = {path: np.array([case.mass_flow(flow)]) for path, flow in given.items() if flow is not None}
    if case.gases:  # a demand's control may count something else than the demand does
        given["flow"] = controls.nodes[node.id].flow if node.id in controls.nodes else None
        for key, flow in given.items():
            settings |= {f"{key}.measure": np.array([measure_of(flow)])} if flow else {}
    return settings


def follower_at(case: NetworkCase, node: Node, settings: Settings) -> Meter | None:
    """Return the receipt, delivery or field whose flow follows from the pressure that the node holds."""
    return case.swing_at(node) if "pressure" in settings else None


def flows_at(
    case: NetworkCase, node: Node, settings: Settings, exchange: Numbers, gas: Gas
) -> tuple[Numbers, dict[Meter, Numbers]]:
    """Return the node's own flow, and each meter's. `exchange` is set, or follows from the pressure.

    A demand is in its own measure, in which a kilogram of the node's gas may count for more or less.
    """
    flows: dict[Meter, Numbers] = {}
    for meter in case.listed_at(node):
        flows[meter] = settings.get(meter.path, meter.resting)
        if meter.sign < 0 and (measure := settings.get(f"{meter.path}.measure")) is not None:
            flows[meter] = flows[meter] * content(gas, meter.measure) / content(gas, measure.flat[0])
    own = [meter for meter in case.meters_at[node.id] if meter.element == "node"]
    if flows and (follower := follower_at(case, node, settings)):
        flows[follower] = follower.sign * (1 if node.supply else -1) * exchange
        exchange = case.exchange_limits(node)[0]
    elif node.demand and "flow" in settings and "flow.measure" in settings:
        counted = content(gas, own[-1].measure)
        if node.supply:  # its control is by mass
            taken = np.maximum(own[0].limits[0] - exchange, own[1].limits[0] / counted)
            exchange = exchange + taken * (1 - counted)
        else:
            exchange = exchange * counted / content(gas, settings["flow.measure"].flat[0])
    sides = supply_and_demand(case, node, exchange)
    return exchange, {meter: sides[meter.sign < 0] for meter in own} | flows


def content(gas: Gas, measure: Property) -> Numbers:
    """Return what a kilogram of a blend counts for in a measure. An inert one counts for very little."""
    return np.maximum(gas.relative(measure), 1e-6) if gas.blend and measure != "mass" else 1.0


def by_mass(meter: Meter, flow: Numbers, gas: Gas) -> Numbers:
    """Return a meter's flow in kg/s, where its node has this gas."""
    return flow / content(gas, meter.measure) if meter.measure != "mass" else flow


def supply_and_demand(case: NetworkCase, node: Node, flow: Numbers) -> tuple[Numbers, Numbers]:
    """Split a node's own flow, which is the supply less the demand where it has both."""
    if not node.two_way:
        return flow if node.supply else 0.0, flow if node.demand else 0.0
    least_supply, least_demand = (case.limits_of(one)[0] for one in (node.supply, node.demand))
    demand = np.maximum(least_supply - flow, least_demand)
    return flow + demand, demand


def report_meters(report: Report, scope: Scope, flows: Mapping[Meter, Numbers], gas: Gas) -> None:
    """Report the rows and limits of the last node's listed meters, and its supplies and demands in all."""
    node, fields = report.rows["nodes"][-1], {field.id: field for field in scope.case.storages}
    for side in ("supply", "demand"):
        masses = (by_mass(meter, flow, gas) for meter, flow in flows.items() if meter.variable == side)
        node[f"{side}_flow_kg_s"] = sum(masses, start=0.0)
    for meter, flow in ((meter, flow) for meter, flow in flows.items() if meter.element != "node"):
        row = {"id": meter.id, "node": meter.node}
        if meter.element != "storage":
            report.require(meter.path, f"{meter.variable}_flow_kg_s", flow, meter.limits, scope.flow)
            report.add(LISTS[meter.element], **row, mass_flow_kg_s=by_mass(meter, flow, gas))
            continue
        rates = {"injection_kg_s": np.maximum(-flow, 0), "withdrawal_kg_s": np.maximum(flow, 0)}
        for (name, rate), most in zip(rates.items(), meter.limits, strict=True):
            report.require(meter.path, name, rate, (None, abs(most)), scope.flow)
        held, full = fields[meter.id].inventory.rate, fields[meter.id].capacity.rate
        report.add("storages", **row, **rates, inventory_kg=held, fill=held / full)


def metered(case: NetworkCase, rows: Rows) -> dict[Meter, Numbers]:
    """Return each meter's mass flow, from the rows of a result or a report by table and id."""
    flows: dict[Meter, Numbers] = {}
    for meter in case.listed_meters:
        row = rows[LISTS[meter.element]][meter.id]
        is_field = meter.element == "storage"
        flows[meter] = row["withdrawal_kg_s"] - row["injection_kg_s"] if is_field else row["mass_flow_kg_s"]
    for meter in (meter for meter in case.meters if meter.element == "node"):
        beside = (
            one for one in case.meters_at[meter.node] if one in flows and one.variable == meter.variable
        )
        flows[meter] = rows["nodes"][meter.id][f"{meter.variable}_flow_kg_s"] - sum(
            map(flows.__getitem__, beside)
        )
    return flows
