"""The flows that nodes have beside their own: `receipt[id]`, `delivery[id]` and `storage[id]`."""

from collections.abc import Mapping

import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.meters import LISTS, Meter
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression, value, variable

Row = dict[str, str | float]


def add_meters(block: Block, setting: Setting, starts: Mapping[str, float]) -> None:
    """Add a block with one flow for each receipt, delivery and field. `starts` are by path."""
    listed = setting.case.listed_meters
    for element in dict.fromkeys(meter.element for meter in listed):
        block.add_component(element, pyo.Block([meter.id for meter in listed if meter.element == element]))
    for meter in listed:
        own, start = block.component(meter.element)[meter.id], starts[meter.path]
        if meter.element == "storage":
            _add_field(own, meter, setting, start)
            continue
        own.add_component(meter.variable, exchange_variable(meter.variable, meter.limits, setting, start))
        if not meter.is_free:
            own.component(meter.variable).fix()


def exchange_variable(side: str, limits: tuple[float, float], setting: Setting, start: float) -> Expression:
    """Return the variable of a supply or a demand."""
    low, high = limits
    most = max(setting.greatest_flow, low)
    doc = f"Gas {'entering' if side == 'supply' else 'leaving'} the network [kg/s]"
    if low == high:
        return variable((0, most), doc, low, within=(0, float("inf")))
    return variable((0, most), doc, start, within=(low, high))


def _add_field(block: Block, meter: Meter, setting: Setting, start: float) -> None:
    """One signed flow stands for both ways, so a field never does both and needs no binary."""
    most = setting.greatest_flow
    block.net_withdrawal = variable(
        (-most, most), "Withdrawal less injection [kg/s]", start, within=meter.limits
    )


def flow_of(network: Block, meter: Meter) -> Expression:
    """Return the meter's variable."""
    return network.component(meter.element)[meter.id].component(meter.variable)


def meter_tables(network: Block, case: NetworkCase) -> dict[str, list[Row]]:
    """Return the tables `receipts`, `deliveries` and `storages`, of those lists that the case has."""
    tables: dict[str, list[Row]] = {}
    fields = {field.id: field for field in case.storages}
    for meter in case.listed_meters:
        flow, row = value(flow_of(network, meter)), Row(id=meter.id, node=meter.node)
        if meter.element == "storage":
            held, full = fields[meter.id].inventory.rate, fields[meter.id].capacity.rate
            row |= {"injection_kg_s": max(-flow, 0.0), "withdrawal_kg_s": max(flow, 0.0)}
            row |= {"inventory_kg": held, "fill": held / full}
        else:
            row["mass_flow_kg_s"] = flow
        tables.setdefault(LISTS[meter.element], []).append(row)
    return tables
