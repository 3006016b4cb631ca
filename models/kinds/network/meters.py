"""The flows that nodes have beside their own: `receipt[id]`, `delivery[id]` and `storage[id]`."""

import math
from collections.abc import Mapping

import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.meters import LISTS, Meter
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression, value, variable

Row = dict[str, str | float]

_ROOM = 1.001  # a derived bound is never to bind


def add_meters(block: Block, setting: Setting, starts: Mapping[str, float]) -> None:
    """Add a block with one flow for each receipt, delivery and field. `starts` are by path."""
    listed = setting.case.listed_meters
    for element in dict.fromkeys(meter.element for meter in listed):
        block.add_component(element, pyo.Block([meter.id for meter in listed if meter.element == element]))
    for meter in listed:
        own, start = block.component(meter.element)[meter.id], starts[meter.path]
        if meter.element == "storage":
            _add_field(own, meter, setting, start)
        else:
            add_exchange(own, meter, setting, start)


def add_exchange(block: Block, meter: Meter, setting: Setting, start: float) -> None:
    """Add the variable `supply` or `demand`."""
    (low, high), contents = meter.limits, setting.case.contents(meter.measure)
    most = max(setting.greatest_flow * contents[1], low)
    doc = f"Gas {'entering' if meter.sign > 0 else 'leaving'} the network [kg/s]"
    if contents != (1.0, 1.0):
        doc = "The default gas that has the demand's energy or volume [kg/s]"
    if setting.pools and meter.sign > 0 and meter.is_free:
        most = min(most, _ROOM * setting.pools.flows[meter].high) or most
    flow = variable((0, most), doc, start, within=(low, high) if meter.is_free else (0, math.inf))
    block.add_component(meter.variable, flow)
    if not meter.is_free:
        flow.fix(low)


def _add_field(block: Block, meter: Meter, setting: Setting, start: float) -> None:
    """One signed flow stands for both ways, so a field never does both and needs no binary."""
    low, high = -setting.greatest_flow, setting.greatest_flow
    if setting.pools:  # they may rest on its direction
        traced = setting.pools.flows[meter]
        low, high = low * (traced.low < 0), high * (traced.high > 0)
    block.net_withdrawal = variable(
        (low, high), "Withdrawal less injection [kg/s]", start, within=meter.limits
    )


def flow_of(network: Block, meter: Meter) -> Expression:
    """Return the meter's variable."""
    return network.component(meter.element)[meter.id].component(meter.variable)


def mass_flow_of(network: Block, meter: Meter) -> Expression:
    """Return the meter's flow by mass, from which a demand's variable differs where gases mix."""
    offtake = network.component(meter.element)[meter.id].component("offtake") if meter.sign < 0 else None
    return flow_of(network, meter) if offtake is None else offtake


def meter_tables(network: Block, case: NetworkCase) -> dict[str, list[Row]]:
    """Return the tables `receipts`, `deliveries` and `storages`, of those lists that the case has."""
    tables: dict[str, list[Row]] = {}
    fields = {field.id: field for field in case.storages}
    for meter in case.listed_meters:
        flow, row = value(mass_flow_of(network, meter)), Row(id=meter.id, node=meter.node)
        if meter.element == "storage":
            held, full = fields[meter.id].inventory.rate, fields[meter.id].capacity.rate
            row |= {"injection_kg_s": max(-flow, 0.0), "withdrawal_kg_s": max(flow, 0.0)}
            row |= {"inventory_kg": held, "fill": held / full}
        else:
            row["mass_flow_kg_s"] = flow
        tables.setdefault(LISTS[meter.element], []).append(row)
    return tables
