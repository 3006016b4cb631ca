"""The gas that enters and leaves at a node, simulated.

A node's settings have its own `flow` or its `pressure`, and the flow of each receipt, delivery and field
there, by its path. One that is not given rests.
"""

from collections.abc import Mapping

import numpy as np

from linepack.data.arrays import Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import Controls
from linepack.data.kinds.network.meters import LISTS, Meter
from linepack.data.kinds.network.nodes import Node
from linepack.solvers.simulation.physics.network.plan import Report, Scope, Settings


def meter_settings(case: NetworkCase, node: Node, controls: Controls) -> Settings:
    """Return the flows that the controls give to the node's receipts, deliveries and fields."""
    given = ((meter, controls.flow_of(meter)) for meter in case.listed_at(node))
    return {meter.path: np.array([case.mass_flow(flow)]) for meter, flow in given if flow is not None}


def follower_at(case: NetworkCase, node: Node, settings: Settings) -> Meter | None:
    """Return the receipt, delivery or field whose flow follows from the pressure that the node holds."""
    return case.swing_at(node) if "pressure" in settings else None


def flows_at(
    case: NetworkCase, node: Node, settings: Settings, exchange: Numbers
) -> tuple[Numbers, dict[Meter, Numbers]]:
    """Return the node's own flow and its listed meters'. `exchange` is set, or follows from its pressure."""
    flows: dict[Meter, Numbers] = {one: settings.get(one.path, one.resting) for one in case.listed_at(node)}
    if flows and (follower := follower_at(case, node, settings)):
        flows[follower] = follower.sign * (1 if node.supply else -1) * exchange
        return case.exchange_limits(node)[0], flows
    return exchange, flows


def supply_and_demand(case: NetworkCase, node: Node, flow: Numbers) -> tuple[Numbers, Numbers]:
    """Split a node's own flow, which is the supply less the demand where it has both."""
    if not node.two_way:
        return flow if node.supply else 0.0, flow if node.demand else 0.0
    least_supply, least_demand = (case.limits_of(one)[0] for one in (node.supply, node.demand))
    demand = np.maximum(least_supply - flow, least_demand)
    return flow + demand, demand


def report_meters(report: Report, scope: Scope, flows: Mapping[Meter, Numbers]) -> None:
    """Report the rows and limits of the last node's listed meters, and count the market's in its row."""
    node, fields = report.rows["nodes"][-1], {field.id: field for field in scope.case.storages}
    for meter, flow in flows.items():
        row = {"id": meter.id, "node": meter.node}
        if meter.element != "storage":
            column = f"{meter.variable}_flow_kg_s"
            report.require(meter.path, column, flow, meter.limits, scope.flow)
            report.add(LISTS[meter.element], **row, mass_flow_kg_s=flow)
            node[column] = node[column] + flow
            continue
        rates = {"injection_kg_s": np.maximum(-flow, 0), "withdrawal_kg_s": np.maximum(flow, 0)}
        for (name, rate), most in zip(rates.items(), meter.limits, strict=True):
            report.require(meter.path, name, rate, (None, abs(most)), scope.flow)
        held, full = fields[meter.id].inventory.rate, fields[meter.id].capacity.rate
        report.add("storages", **row, **rates, inventory_kg=held, fill=held / full)


def metered(
    case: NetworkCase, rows: Mapping[str, Mapping[str, Mapping[str, Numbers]]]
) -> dict[Meter, Numbers]:
    """Return each meter's flow, from the rows of a result or a report by table and id."""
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
